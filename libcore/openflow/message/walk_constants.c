/* The part of openflow/message/message_walk.h that goes through the values of
 * fields. */

#include "openflow/match/oxm.h"
#include "openflow/message/message_walk_flow.h"

enum { OXM_CLASS_EXPERIMENTER = 0xffff, EXPERIMENTER_ID_SIZE = 4 };

static void
walk_port_value(const struct walker *walker, uint8_t *value, size_t size)
{
    struct cursor cursor = cursor_open(value, size);
    bool is_short = size == sizeof(uint16_t);
    uint32_t port =
        is_short ? port_from_16(cursor_u16(&cursor)) : cursor_u32(&cursor);

    walk_port(walker, &port);
    if (!is_short || port_fits_16(port)) {
        buffer_set_uint(&(struct buffer){.data = value}, 0, port, size);
    }
}

static void
walk_field(const struct walker *walker, const struct field *field,
           struct constants *constants)
{
    const struct message_visitor *visitor = walker->visitor;
    uint8_t *value = (uint8_t *) &constants->value + field->offset;
    const uint8_t *mask = (uint8_t *) &constants->mask + field->offset;
    bool is_whole = value_is_all(mask, field->size, UINT8_MAX);

    if (field->format == FIELD_FORMAT_PORT && is_whole) {
        walk_port_value(walker, value, field->size);
    } else if (field->id == FIELD_CONJ_ID && visitor->identifier) {
        visitor->identifier(visitor->context, value, field->size);
    } else if (field_is_address(field) && visitor->address) {
        visitor->address(visitor->context, value, is_whole ? NULL : mask,
                         field->size);
        for (size_t i = 0; i < field->size; i++) {
            value[i] &= mask[i];
        }
    }
}

static void
walk_constants(const struct walker *walker, struct constants *constants)
{
    bool visited[HEADER_SIZE] = {false};
    size_t end = match_mask_end(&constants->mask);

    for (const struct field *field = field_table;
         field < field_table + FIELD_COUNT; field++) {
        const uint8_t *mask = (uint8_t *) &constants->mask + field->offset;

        /* Several fields share a place, and the first is the widest. */
        if (field->offset < end
            && (field_is_address(field) || field->format == FIELD_FORMAT_PORT
                || field->id == FIELD_CONJ_ID)
            && !visited[field->offset]
            && !value_is_all(mask, field->length, 0)) {
            visited[field->offset] = true;
            walk_field(walker, field, constants);
        }
    }
    if (walker->visitor->constants) {
        walker->visitor->constants(walker->visitor->context, constants);
    }
}

/* Visits the values, and leaves the codes and masks. */
static void
walk_entries(const struct walker *walker, struct bytes *entries)
{
    uint8_t *copy = WALK_COPY(walker, entries->data, entries->size);
    struct cursor cursor = cursor_open(copy, entries->size);

    while (cursor.left) {
        struct bytes entry = oxm_next(&cursor);
        struct cursor body = cursor_open(entry.data, entry.size);
        bool is_experimenter = cursor_u16(&body) == OXM_CLASS_EXPERIMENTER;
        bool has_mask = cursor_u8(&body) & 1;

        cursor_skip(&body, 1 + (is_experimenter ? EXPERIMENTER_ID_SIZE : 0));
        if (body.left) {
            walker->visitor->opaque(walker->visitor->context,
                                    copy + (body.next - copy),
                                    has_mask ? body.left / 2 : body.left);
        }
    }
}

void
walk_match(const struct walker *walker, struct match *match,
           enum constants_use use)
{
    enum { REGISTER_SIZE = 4, REGISTERS = FIELD_REG31 - FIELD_REG0 + 1 };
    struct match_builder builder;

    match_expand(match, &builder);

    struct constants constants = {.value = builder.value,
                                  .mask = builder.mask,
                                  .use = use,
                                  .eth_type = walker->eth_type};
    for (size_t i = 0; i < REGISTERS; i++) {
        constants.ends.registers[i][REGISTER_SIZE - 1] = 1;
    }

    /* A packet's registers are left out if they are zero. */
    if (use == CONSTANTS_CARRIED) {
        memset(constants.mask.registers, UINT8_MAX,
               sizeof constants.mask.registers);
    }
    walk_constants(walker, &constants);
    builder.value = constants.value;
    for (size_t i = 0; use == CONSTANTS_CARRIED && i < REGISTERS; i++) {
        if (!value_is_all(builder.value.registers[i], REGISTER_SIZE, 0)) {
            memset(builder.mask.registers[i], UINT8_MAX, REGISTER_SIZE);
        }
    }
    if (builder.opaque.size && walker->visitor->opaque) {
        walk_entries(walker, &builder.opaque);
    }
    *match = match_build(&builder, walker->arena);
}

/* Writes to fields, gathered so that they are visited together. */

struct write {
    const struct field *field;
    uint8_t *value;      /* The field's size, and zero outside the mask. */
    const uint8_t *mask; /* Or NULL. */
};

/* Returns false if some of the bits are already written. */
static bool
add_write(struct constants *constants, const struct write *write)
{
    uint8_t *mask = (uint8_t *) &constants->mask + write->field->offset;
    uint8_t *ends = (uint8_t *) &constants->ends + write->field->offset;
    struct header_patch patch;

    field_patch(write->field, write->value, write->mask, &patch);
    for (size_t i = 0; i < patch.size; i++) {
        if (mask[i] & patch.mask[i]) {
            return false;
        }
    }
    header_apply(&constants->value, &patch);

    bool ended = false;
    for (size_t i = patch.size; i--;) {
        mask[i] |= patch.mask[i];
        ends[i] |= ended ? 0 : patch.mask[i] & -patch.mask[i];
        ended |= patch.mask[i] != 0;
    }
    return true;
}

static void
read_back(const struct constants *constants, const struct write *write)
{
    field_read(write->field, &constants->value, write->value);
    for (size_t i = 0; write->mask && i < write->field->size; i++) {
        write->value[i] &= write->mask[i];
    }
}

static void
walk_writes(const struct walker *walker, const struct write *writes,
            size_t count, enum constants_use use)
{
    for (size_t done = 0; done < count;) {
        struct constants constants = {.use = use, .eth_type = walker->eth_type};
        size_t end = done;

        while (end < count && add_write(&constants, &writes[end])) {
            end++;
        }
        walk_constants(walker, &constants);
        while (done < end) {
            read_back(&constants, &writes[done++]);
        }
    }
}

/* A tunnel option that a header cannot hold is opaque, and keeps its top bit so
 * as to stay so. */
static void
walk_wide_option(const struct walker *walker, const struct write *write)
{
    size_t size = write->field->size;
    size_t width = value_width(write->value, size);
    size_t used = ROUND_UP(width, 8) / 8;

    if (walker->visitor->opaque && width) {
        walker->visitor->opaque(walker->visitor->context,
                                write->value + size - used, used);
        value_fill_bits(write->value, size, width - 1, 1);
    }
}

/* Deals with a write that is not to be gathered, or else returns false. */
static bool
walk_alone(const struct walker *walker, const struct write *write)
{
    const struct field *field = write->field;

    if (field->format == FIELD_FORMAT_PORT) {
        if (!write->mask || value_is_all(write->mask, field->size, UINT8_MAX)) {
            walk_port_value(walker, write->value, field->size);
        }
        return true;
    }
    if (field_is_tunnel_option(field)) {
        if (field->length && field_holds(field, write->value)) {
            return false;
        }
        walk_wide_option(walker, write);
        return true;
    }
    return field->size < sizeof(uint32_t) || !field_is_plain(field);
}

void
walk_set_fields(const struct walker *walker, struct action *actions,
                size_t count)
{
    struct write *writes = NULL;
    size_t gathered = 0;

    for (struct action *action = actions; action < actions + count; action++) {
        if (action->type == ACTION_SET_FIELD) {
            const struct field *field = field_get(action->set.field);
            struct write write = {
                field, WALK_COPY(walker, action->set.value, field->size),
                action->set.mask};

            if (!walk_alone(walker, &write)) {
                writes = arena_extend(walker->arena, writes, gathered,
                                      sizeof *writes);
                writes[gathered++] = write;
            }
        } else if (action->type == ACTION_WRITE_METADATA) {
            uint8_t value[sizeof action->metadata.value];
            uint8_t mask[sizeof value];

            value_from_uint(value, sizeof value, action->metadata.value);
            value_from_uint(mask, sizeof mask, action->metadata.mask);
            walk_writes(walker,
                        &(struct write){field_get(FIELD_METADATA), value, mask},
                        1, CONSTANTS_WRITTEN);
            action->metadata.value = value_to_uint(value, sizeof value);
        }
    }
    walk_writes(walker, writes, gathered, CONSTANTS_WRITTEN);
}

static struct write
write_from_spec(struct arena *arena, const struct learn_spec *spec)
{
    struct subfield place = spec->destination;
    const struct field *field = field_get(place.field);
    uint8_t *value = arena_allocate(arena, field->size);
    uint8_t *mask = arena_allocate(arena, field->size);

    value_copy_bits(value, field->size, place.start, spec->value,
                    learn_value_size(spec), 0, place.bits);
    value_fill_bits(mask, field->size, place.start, place.bits);
    return (struct write){field, value, mask};
}

static void
walk_specs(const struct walker *walker, struct learn_spec *specs, size_t count,
           enum learn_target target, enum constants_use use)
{
    struct write *all = arena_array(walker->arena, count, sizeof *all);
    struct write *writes = arena_array(walker->arena, count, sizeof *writes);
    size_t gathered = 0;

    for (size_t i = 0; i < count; i++) {
        if (specs[i].target == target && specs[i].value) {
            all[i] = write_from_spec(walker->arena, &specs[i]);
            if (!walk_alone(walker, &all[i])) {
                writes[gathered++] = all[i];
            }
        }
    }
    walk_writes(walker, writes, gathered, use);
    for (size_t i = 0; i < count; i++) {
        if (all[i].field) {
            size_t size = learn_value_size(&specs[i]);
            struct subfield place = specs[i].destination;

            value_copy_bits(WALK_COPY(walker, specs[i].value, size), size, 0,
                            all[i].value, all[i].field->size, place.start,
                            place.bits);
        }
    }
}

void
walk_learn_values(const struct walker *walker, struct learn_spec *specs,
                  size_t count)
{
    walk_specs(walker, specs, count, LEARN_MATCH, CONSTANTS_MATCHED);
    walk_specs(walker, specs, count, LEARN_LOAD, CONSTANTS_WRITTEN);
}
