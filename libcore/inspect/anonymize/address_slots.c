#include "inspect/anonymize/address_slots.h"

#include "openflow/message/message_walk.h"

/* The top of the stack is numbered as if it followed the header. */
enum {
    STACK_START = 8 * HEADER_SIZE,
    STACK_END = STACK_START + 8 * FIELD_LARGEST_STORED,
};

#define AREA(FIRST, LAST)                                  \
    {                                                      \
        8 * offsetof(struct header, FIRST),                \
            8                                              \
                * (offsetof(struct header, LAST)           \
                   + sizeof((struct header *) NULL)->LAST) \
    }

const struct number_area number_areas[NUMBER_AREAS] = {
    AREA(nsh_context, nsh_context), AREA(metadata, registers),
    AREA(pkt_mark, skb_priority),   AREA(ct_mark, ct_label),
    AREA(tun_id, tun_id),           AREA(tun_metadata, tun_metadata),
};

void
slots_destroy(struct slots *slots)
{
    free(slots->list.items);
    free(slots->copies.items);
}

static bool
holds_numbers(unsigned int bit)
{
    for (size_t i = 0; i < NUMBER_AREAS; i++) {
        if (bit >= number_areas[i].start && bit < number_areas[i].end) {
            return true;
        }
    }
    return bit >= STACK_START;
}

static const struct field *
field_at(unsigned int bit)
{
    for (const struct field *field = field_table;
         field < field_table + FIELD_COUNT; field++) {
        if (bit / 8 >= field->offset
            && bit / 8 < field->offset + field->length) {
            return field;
        }
    }
    return NULL;
}

const char *
slots_field_name(unsigned int bit)
{
    return field_at(bit) ? field_at(bit)->name : "the stack";
}

/* Returns the number of the bit after a subfield's lowest, and lowers 'bits' to
 * what a header keeps of it. */
static unsigned int
locate_end(struct subfield subfield, unsigned int *bits)
{
    if (subfield.field == WALK_STACK) {
        *bits = MIN(*bits, STACK_END - STACK_START);
        return STACK_END;
    }

    const struct field *field = field_get(subfield.field);
    unsigned int start = MIN(subfield.start, field->stored_bits);
    *bits = MIN(*bits, MIN(subfield.bits, field->stored_bits - start));
    return 8 * (field->offset + field->length) - field->shift - start;
}

/* Whether two copies are parts of one, as the halves of an IPv6 address are. */
static bool
are_joined(const struct copied_bits *a, const struct copied_bits *b)
{
    const struct copied_bits *first = a->from <= b->from ? a : b;
    const struct copied_bits *second = first == a ? b : a;

    if (a->to - a->from != b->to - b->from
        || second->from > first->from + first->bits) {
        return false;
    }
    return (holds_numbers(a->from) ? holds_numbers(b->from)
                                   : field_at(a->from) == field_at(b->from))
           && (holds_numbers(a->to) ? holds_numbers(b->to)
                                    : field_at(a->to) == field_at(b->to));
}

void
slots_add_copy(struct slots *slots, struct subfield from, struct subfield to)
{
    unsigned int bits = from.bits;
    unsigned int from_end = locate_end(from, &bits);
    unsigned int to_end = locate_end(to, &bits);
    struct copied_bits copy = {from_end - bits, to_end - bits, bits};

    if (!bits || copy.from == copy.to) {
        return;
    }
    for (size_t i = 0; i < slots->copies.count;) {
        struct copied_bits *other = &slots->copies.items[i];

        if (!memcmp(&copy, other, sizeof copy)) {
            return;
        }
        if (are_joined(&copy, other)) {
            unsigned int start = MIN(copy.from, other->from);

            copy.bits =
                MAX(copy.from + copy.bits, other->from + other->bits) - start;
            copy.to -= copy.from - start;
            copy.from = start;
            *other = slots->copies.items[--slots->copies.count];
        } else {
            i++;
        }
    }
    VECTOR_PUSH(&slots->copies, copy);
}

void
slots_add(struct slots *slots, struct slot slot)
{
    for (size_t i = 0; i < slots->list.count; i++) {
        if (!memcmp(&slots->list.items[i], &slot, sizeof slot)) {
            return;
        }
    }
    VECTOR_PUSH(&slots->list, slot);
}

/* Describes bits of an address field, or else gives a size of 0.  The first
 * byte of an Ethernet address stays, and so is as good as any number. */
static struct slot
address_at(unsigned int start, unsigned int bits)
{
    const struct field *field = field_at(start);

    if (!field || !field_is_address(field)) {
        return (struct slot){0};
    }

    unsigned int offset = start - 8 * field->offset;
    bool stays = field->format == FIELD_FORMAT_ETHERNET && offset + bits <= 8;
    return (struct slot){start, bits, stays ? 0 : field->size, offset};
}

/* A slot goes along only whole: a copy of some of its bits is of a flag or a
 * number that lives there at other times. */
static void
spread_one_way(struct slots *slots, unsigned int from, unsigned int to,
               unsigned int bits)
{
    struct slot address = address_at(from, bits);

    if (!holds_numbers(to)) {
        return;
    }
    if (address.size) {
        address.start = to;
        slots_add(slots, address);
    }
    for (size_t i = 0; i < slots->list.count; i++) {
        struct slot slot = slots->list.items[i];

        if (slot.start >= from && slot.start + slot.bits <= from + bits) {
            slot.start += to - from;
            slots_add(slots, slot);
        }
    }
}

void
slots_spread(struct slots *slots)
{
    for (size_t before = SIZE_MAX; before != slots->list.count;) {
        before = slots->list.count;
        for (size_t i = 0; i < slots->copies.count; i++) {
            struct copied_bits copy = slots->copies.items[i];

            spread_one_way(slots, copy.from, copy.to, copy.bits);
            spread_one_way(slots, copy.to, copy.from, copy.bits);
        }
    }
}

/* Whether the bits of an address that come before a part have a slot too. */
static bool
has_head(const struct slots *slots, struct slot part)
{
    for (size_t i = 0; part.offset && i < slots->list.count; i++) {
        struct slot other = slots->list.items[i];

        if (other.size == part.size && other.offset + other.bits == part.offset
            && has_head(slots, other)) {
            return true;
        }
    }
    return !part.offset;
}

static bool
is_mappable(const struct slots *slots, struct copied_bits copy)
{
    struct slot from = address_at(copy.from, copy.bits);
    struct slot to = address_at(copy.to, copy.bits);

    if (!from.size == !to.size) {
        return !from.size
               || (from.size == to.size && !from.offset && !to.offset);
    }
    return holds_numbers(from.size ? copy.to : copy.from)
           && has_head(slots, from.size ? from : to);
}

bool
slots_check(const struct slots *slots, struct error *error)
{
    for (size_t i = 0; i < slots->copies.count; i++) {
        struct copied_bits copy = slots->copies.items[i];

        if (!is_mappable(slots, copy)) {
            return error_set(error,
                             "an action copies %u bits from %s to %s, and no "
                             "stand-ins keep the meaning of that",
                             copy.bits, slots_field_name(copy.from),
                             slots_field_name(copy.to));
        }
    }
    return true;
}
