/* Replaces the addresses that rules hold as plain numbers.
 *
 * A register holds an address in one table and flags in the next, so each
 * constant is judged by itself, the surest evidence first: it equals a known
 * address; it fills a slot exactly; it covers a slot or a prefix of one. */

#include "inspect/anonymize/scrub.h"

enum {
    WORD_BITS = 32,
    MAX_PARTS = 16,
    MIN_DISTINCT_BYTES = 3, /* For a number to pass for an address anywhere. */
};

static const size_t sizes[] = {IPV6_ADDRESS_SIZE, ETHERNET_ADDRESS_SIZE,
                               IPV4_ADDRESS_SIZE};

struct number_scrubber {
    struct anonymizer *anonymizer;
    struct constants *constants;
    struct header left; /* The mask, less what has been replaced. */
};

/* Bits are numbered as in address_slots.h. */

static bool
bit_at(const void *bytes, unsigned int bit)
{
    return ((const uint8_t *) bytes)[bit / 8] & 0x80 >> bit % 8;
}

static void
copy_bits(void *to, unsigned int to_bit, const void *from,
          unsigned int from_bit, unsigned int count)
{
    if (!((to_bit | from_bit | count) % 8)) {
        memcpy((uint8_t *) to + to_bit / 8,
               (const uint8_t *) from + from_bit / 8, count / 8);
        return;
    }
    for (unsigned int i = 0; i < count; i++) {
        uint8_t *byte = (uint8_t *) to + (to_bit + i) / 8;
        uint8_t weight = 0x80 >> (to_bit + i) % 8;

        *byte = bit_at(from, from_bit + i) ? *byte | weight : *byte & ~weight;
    }
}

static bool
has_any(const void *bytes, unsigned int start, unsigned int bits)
{
    uint8_t part[IPV6_ADDRESS_SIZE] = {0};

    copy_bits(part, 0, bytes, start, bits);
    return !value_is_all(part, sizeof part, 0);
}

/* How many bits from 'start' on, up to 'limit', are still to be judged. */
static unsigned int
count_left(const struct number_scrubber *scrubber, unsigned int start,
           unsigned int limit)
{
    const uint8_t *left = (const uint8_t *) &scrubber->left;
    unsigned int count = 0;

    while (count < limit && bit_at(left, start + count)) {
        unsigned int bit = start + count;

        count += !(bit % 8) && left[bit / 8] == UINT8_MAX ? 8 : 1;
    }
    return MIN(count, limit);
}

/* Whether one piece of the constants ends, or another starts, at a bit. */
static bool
is_edge(const struct constants *constants, unsigned int bit)
{
    return bit == 8 * HEADER_SIZE || !bit_at(&constants->mask, bit)
           || !bit_at(&constants->mask, bit - 1)
           || bit_at(&constants->ends, bit - 1);
}

static bool
is_exact(const struct constants *constants, unsigned int start,
         unsigned int bits)
{
    return is_edge(constants, start) && is_edge(constants, start + bits);
}

static void
store(struct number_scrubber *scrubber, unsigned int start,
      const uint8_t *address, unsigned int offset, unsigned int bits)
{
    static const uint8_t zeros[IPV6_ADDRESS_SIZE];

    copy_bits(&scrubber->constants->value, start, address, offset, bits);
    copy_bits(&scrubber->left, start, zeros, 0, bits);
}

/* Constants that equal a known address */

static void
replace_if_known(struct number_scrubber *scrubber, unsigned int start,
                 unsigned int limit, size_t size)
{
    struct anonymizer *anonymizer = scrubber->anonymizer;
    const struct constants *constants = scrubber->constants;
    unsigned int whole = 8 * size;
    unsigned int bits = count_left(scrubber, start, MIN(whole, limit - start));
    uint8_t address[IPV6_ADDRESS_SIZE] = {0};

    if (bits < whole / 2 || start + whole > limit) {
        return;
    }
    copy_bits(address, 0, &constants->value, start, bits);

    const struct known_address *known =
        address_set_recognize(anonymizer->addresses, address, size);
    if (!known || known->form == ADDRESS_WORD
        || (bits < whole
            && (known->form == ADDRESS_REVERSED
                || !is_exact(constants, start, bits)))) {
        return;
    }

    bool is_placed = is_exact(constants, start, bits) || !(start % WORD_BITS)
                     || !((start + whole) % WORD_BITS);
    if (is_placed
        || address_distinct_bytes(address, size) >= MIN_DISTINCT_BYTES) {
        store(scrubber, start, known->stand_in, 0, bits);
        anonymizer->counts.addresses++;

        /* Other constants in the same bits are then addresses too. */
        if (is_placed && known->form != ADDRESS_REVERSED
            && anonymizer->is_surveying) {
            slots_add(&anonymizer->slots, (struct slot){start, whole, size, 0});
        }
    }
}

static void
replace_known(struct number_scrubber *scrubber, struct number_area area,
              size_t size)
{
    const struct constants *constants = scrubber->constants;
    const uint8_t *left = (const uint8_t *) &scrubber->left;
    const uint8_t *ends = (const uint8_t *) &constants->ends;

    for (unsigned int byte = area.start / 8; byte < area.end / 8; byte++) {
        bool has_edges = left[byte] != UINT8_MAX || ends[byte] > 1;

        for (unsigned int bit = 8 * byte;
             left[byte] && bit < 8 * byte + (has_edges ? 8 : 1); bit++) {
            if (!(bit % 8) || is_edge(constants, bit)) {
                replace_if_known(scrubber, bit, area.end, size);
            }
        }
    }
}

/* What is left of an address whose parts are in several rules. */
static void
replace_words(struct number_scrubber *scrubber, struct number_area area)
{
    for (unsigned int start = area.start; start < area.end;
         start += WORD_BITS) {
        const uint8_t *word =
            (const uint8_t *) &scrubber->constants->value + start / 8;
        const struct known_address *known =
            count_left(scrubber, start, WORD_BITS) == WORD_BITS
                ? address_set_find(scrubber->anonymizer->addresses, word,
                                   WORD_BITS / 8)
                : NULL;

        if (known && known->form == ADDRESS_WORD) {
            store(scrubber, start, known->stand_in, 0, WORD_BITS);
            scrubber->anonymizer->counts.addresses++;
        }
    }
}

/* Constants in slots */

/* An address, or a prefix of one, gathered from one slot or several. */
struct address_candidate {
    uint8_t address[IPV6_ADDRESS_SIZE];
    size_t size;
    unsigned int bits;
    bool is_exact;
    struct slot parts[MAX_PARTS];
    size_t part_count;
};

static bool
add_part(const struct number_scrubber *scrubber,
         struct address_candidate *candidate, struct slot slot)
{
    if (slot.size != candidate->size || slot.offset != candidate->bits) {
        return false;
    }

    unsigned int bits = count_left(scrubber, slot.start, slot.bits);
    if (!bits || candidate->part_count == MAX_PARTS) {
        return false;
    }
    copy_bits(candidate->address, slot.offset, &scrubber->constants->value,
              slot.start, bits);
    candidate->is_exact &=
        bits == slot.bits && is_exact(scrubber->constants, slot.start, bits);
    candidate->bits += bits;
    slot.bits = bits;
    candidate->parts[candidate->part_count++] = slot;
    return true;
}

static bool
is_ipv4_type(uint16_t eth_type)
{
    return eth_type == ETH_TYPE_IPV4 || eth_type == ETH_TYPE_ARP
           || eth_type == ETH_TYPE_RARP;
}

/* 128 bits of registers may as well be four other things. */
static bool
is_like_ipv6(const struct number_scrubber *scrubber,
             const struct address_candidate *candidate)
{
    const struct constants *constants = scrubber->constants;
    const uint8_t *address = candidate->address;
    const struct known_address *first = address_set_find(
        scrubber->anonymizer->addresses, address, IPV4_ADDRESS_SIZE);
    unsigned int whole = 8 * IPV6_ADDRESS_SIZE;

    if (candidate->bits == whole && candidate->part_count == 1
        && !has_any(&constants->ends, candidate->parts[0].start, whole - 1)) {
        return has_any(address, 0, whole - WORD_BITS);
    }
    return *address && candidate->bits >= 8
           && !is_ipv4_type(constants->eth_type)
           && (constants->eth_type == ETH_TYPE_IPV6 || !first
               || first->form != ADDRESS_WHOLE);
}

/* Tells an address from the flags and small numbers that share its slot. */
static bool
is_like_address(const struct number_scrubber *scrubber,
                const struct address_candidate *candidate)
{
    const uint8_t *address = candidate->address;
    size_t size = candidate->size;
    const struct known_address *known =
        address_set_find(scrubber->anonymizer->addresses, address, size);

    if (value_is_all(address, size, 0)) {
        return false;
    }
    if (known && known->form == ADDRESS_WHOLE && candidate->bits == 8 * size) {
        return true;
    }
    if (size == IPV6_ADDRESS_SIZE) {
        return is_like_ipv6(scrubber, candidate);
    }
    if (size == ETHERNET_ADDRESS_SIZE) {
        return candidate->is_exact
               || address_distinct_bytes(address, size) >= MIN_DISTINCT_BYTES;
    }
    return *address && candidate->bits > 1
           && (candidate->bits < WORD_BITS
               || __builtin_popcountll(value_to_uint(address, size)) > 1);
}

/* IPv4 and IPv6 often share a slot, and the packet's type tells which it is. */
static bool
is_sure(const struct number_scrubber *scrubber,
        const struct address_candidate *candidate)
{
    bool is_ipv6_packet = scrubber->constants->eth_type == ETH_TYPE_IPV6;

    if (candidate->size == IPV6_ADDRESS_SIZE) {
        return candidate->is_exact || is_ipv6_packet;
    }
    return candidate->is_exact
           && (candidate->size != IPV4_ADDRESS_SIZE || !is_ipv6_packet);
}

static void
replace_candidate(struct number_scrubber *scrubber,
                  struct address_candidate *candidate)
{
    unsigned int whole = 8 * candidate->size;
    uint8_t mask[IPV6_ADDRESS_SIZE] = {0};

    value_fill_bits(mask, candidate->size, whole - candidate->bits,
                    candidate->bits);
    scrub_address(scrubber->anonymizer, candidate->address,
                  candidate->bits == whole ? NULL : mask, candidate->size);
    for (size_t i = 0; i < candidate->part_count; i++) {
        struct slot part = candidate->parts[i];

        store(scrubber, part.start, candidate->address, part.offset, part.bits);
    }
}

static void
replace_in_slots(struct number_scrubber *scrubber, size_t size, bool only_sure)
{
    const struct slots *slots = &scrubber->anonymizer->slots;

    for (size_t i = 0; i < slots->list.count; i++) {
        struct slot slot = slots->list.items[i];

        if (slot.size != size || slot.start >= 8 * HEADER_SIZE
            || !bit_at(&scrubber->left, slot.start)) {
            continue;
        }

        struct address_candidate candidate = {.size = size, .is_exact = true};
        if (!add_part(scrubber, &candidate, slot)) {
            continue;
        }
        for (size_t j = 0; candidate.bits < 8 * size && j < slots->list.count;
             j++) {
            struct slot next = slots->list.items[j];

            if (next.start < 8 * HEADER_SIZE
                && add_part(scrubber, &candidate, next)) {
                j = SIZE_MAX; /* Starts again. */
            }
        }
        if ((!only_sure || is_sure(scrubber, &candidate))
            && is_like_address(scrubber, &candidate)) {
            replace_candidate(scrubber, &candidate);
        }
    }
}

/* What could not be replaced */

/* Passes over the words that are zero, and notes those in which rules put
 * something other than an address. */
static void
note_plain_words(struct number_scrubber *scrubber, struct number_area area)
{
    static const uint8_t zeros[WORD_BITS / 8];
    const struct constants *constants = scrubber->constants;
    uint8_t *plain = (uint8_t *) &scrubber->anonymizer->plain_words;

    for (unsigned int start = area.start; start < area.end;
         start += WORD_BITS) {
        if (count_left(scrubber, start, WORD_BITS) == WORD_BITS
            && !has_any(&constants->value, start, WORD_BITS)) {
            store(scrubber, start, zeros, 0, WORD_BITS);
        } else if (constants->use == CONSTANTS_WRITTEN
                   && has_any(&scrubber->left, start, WORD_BITS)) {
            memset(plain + start / 8, UINT8_MAX, WORD_BITS / 8);
        }
    }
}

/* The stand-in for the later bits of an address depends on the earlier ones. */
static void
refuse_tails(struct number_scrubber *scrubber)
{
    struct anonymizer *anonymizer = scrubber->anonymizer;
    const struct constants *constants = scrubber->constants;

    for (size_t i = 0; i < anonymizer->slots.list.count; i++) {
        struct slot slot = anonymizer->slots.list.items[i];

        /* The first byte of an Ethernet address stays. */
        unsigned int kept = slot.size == ETHERNET_ADDRESS_SIZE && !slot.offset
                                ? MIN(slot.bits, 8)
                                : 0;
        if (slot.start >= 8 * HEADER_SIZE
            || !has_any(&scrubber->left, slot.start + kept, slot.bits - kept)) {
            continue;
        }

        bool is_tail =
            slot.offset && is_exact(constants, slot.start, slot.bits)
            && count_left(scrubber, slot.start, slot.bits) == slot.bits
            && has_any(&constants->value, slot.start, slot.bits);
        bool tests_tail =
            constants->use == CONSTANTS_MATCHED
            && !bit_at(&constants->mask, slot.start)
            && !has_any(&anonymizer->plain_words, slot.start, slot.bits);
        if (is_tail || tests_tail) {
            anonymizer->inexact_field =
                slots_field_name(slot.start + slot.bits - 1);
        }
    }
}

void
scrub_constants(void *context, struct constants *constants)
{
    struct anonymizer *anonymizer = context;
    struct number_area areas[NUMBER_AREAS];
    const struct header *used = constants->use == CONSTANTS_CARRIED
                                    ? &constants->value
                                    : &constants->mask;
    size_t count = 0;

    /* Most matches have no numbers, and the rest few. */
    for (size_t i = 0; i < NUMBER_AREAS; i++) {
        struct number_area area = number_areas[i];

        if (!value_is_all((const uint8_t *) used + area.start / 8,
                          (area.end - area.start) / 8, 0)) {
            areas[count++] = area;
        }
    }
    if (!count) {
        return;
    }

    struct number_scrubber scrubber = {anonymizer, constants, constants->mask};
    anonymizer->has_numbers = true;
    for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
        for (size_t j = 0; j < count; j++) {
            replace_known(&scrubber, areas[j], sizes[i]);
        }
        replace_in_slots(&scrubber, sizes[i], true);
    }
    for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
        replace_in_slots(&scrubber, sizes[i], false);
    }
    for (size_t i = 0; i < count; i++) {
        replace_words(&scrubber, areas[i]);
        note_plain_words(&scrubber, areas[i]);
    }
    if (!anonymizer->is_surveying && constants->use != CONSTANTS_CARRIED) {
        refuse_tails(&scrubber);
    }
}

void
scrub_identifier(void *context, uint8_t *value, size_t size)
{
    struct anonymizer *anonymizer = context;
    unsigned int replaced = 0; /* A bit for each byte. */

    for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
        for (size_t start = 0; start + sizes[i] <= size; start++) {
            unsigned int bytes = ((1U << sizes[i]) - 1) << start;
            const struct known_address *known =
                replaced & bytes
                    ? NULL
                    : address_set_recognize(anonymizer->addresses,
                                            value + start, sizes[i]);

            if (known
                && (!start || start + sizes[i] == size
                    || address_distinct_bytes(known->bytes, sizes[i])
                           >= MIN_DISTINCT_BYTES)) {
                memcpy(value + start, known->stand_in, sizes[i]);
                anonymizer->counts.addresses++;
                replaced |= bytes;
            }
        }
    }
}
