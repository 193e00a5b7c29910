#include "openflow/walk_flow.h"

#include "flow/oxm.h"

enum {
    OXM_CLASS_EXPERIMENTER = 0xffff,
    ACTION_TYPE_EXPERIMENTER = 0xffff,
    EXPERIMENTER_ID_SIZE = 4,
};

void
walk_port(const struct walker *walker, uint32_t *port)
{
    if (walker->visitor->port) {
        walker->visitor->port(walker->visitor->context, port);
    }
}

void
walk_address(const struct walker *walker, uint8_t *address, size_t size)
{
    if (walker->visitor->address) {
        walker->visitor->address(walker->visitor->context, address, NULL, size);
    }
}

void
walk_opaque(const struct walker *walker, struct bytes *bytes)
{
    if (walker->visitor->opaque && bytes->size) {
        walker->visitor->opaque(walker->visitor->context,
                                WALK_COPY(walker, bytes->data, bytes->size),
                                bytes->size);
    }
}

static bool
is_address(const struct field *field)
{
    return field->format == FIELD_FORMAT_ETHERNET
           || field->format == FIELD_FORMAT_IPV4
           || field->format == FIELD_FORMAT_IPV6;
}

static bool
is_all(const uint8_t *bytes, size_t size, uint8_t value)
{
    while (size && bytes[size - 1] == value) {
        size--;
    }
    return !size;
}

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

/* Visits a value of a field.  'mask' may be NULL. */
static void
walk_value(const struct walker *walker, const struct field *field,
           uint8_t *value, const uint8_t *mask)
{
    const struct message_visitor *visitor = walker->visitor;

    if (mask && is_all(mask, field->size, UINT8_MAX)) {
        mask = NULL;
    }
    if (field->format == FIELD_FORMAT_PORT && !mask) {
        walk_port_value(walker, value, field->size);
    } else if (is_address(field) && visitor->address) {
        visitor->address(visitor->context, value, mask, field->size);
        for (size_t i = 0; mask && i < field->size; i++) {
            value[i] &= mask[i];
        }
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
walk_match(const struct walker *walker, struct match *match)
{
    struct match_builder builder;
    bool visited[HEADER_SIZE] = {false};

    match_expand(match, &builder);
    for (size_t id = 0; id < FIELD_COUNT; id++) {
        const struct field *field = field_get(id);
        uint8_t *value = (uint8_t *) &builder.value + field->offset;
        const uint8_t *mask = (uint8_t *) &builder.mask + field->offset;

        /* Several fields share a place, and the first is the widest. */
        if ((is_address(field) || field->format == FIELD_FORMAT_PORT)
            && !visited[field->offset] && !is_all(mask, field->size, 0)) {
            visited[field->offset] = true;
            walk_value(walker, field, value, mask);
        }
    }
    if (builder.opaque.size && walker->visitor->opaque) {
        walk_entries(walker, &builder.opaque);
    }
    *match = match_build(&builder, walker->arena);
}

static void
walk_copy_between(const struct walker *walker, struct subfield from,
                  struct subfield to)
{
    if (walker->visitor->indirect_address && to.bits
        && is_address(field_get(from.field))
               != is_address(field_get(to.field))) {
        walker->visitor->indirect_address(walker->visitor->context);
    }
}

/* Copies 'count' bits between big-endian numbers, counting from their ends. */
static void
copy_bits(const uint8_t *from_end, size_t from, uint8_t *to_end, size_t to,
          size_t count)
{
    for (size_t last = to + count; to < last; from++, to++) {
        unsigned int bit = *(from_end - 1 - from / 8) >> from % 8 & 1;
        uint8_t *byte = to_end - 1 - to / 8;

        *byte = (*byte & ~(1U << to % 8)) | bit << to % 8;
    }
}

static void
walk_learn_spec(const struct walker *walker, struct learn_spec *spec)
{
    struct subfield place = spec->destination;

    if (!spec->value) {
        walk_copy_between(walker, spec->source, place);
        return;
    }
    if (!place.bits) {
        return;
    }

    const struct field *field = field_get(place.field);
    size_t size = ROUND_UP(place.bits, 8) / 8;
    uint8_t *end = (uint8_t *) WALK_COPY(walker, spec->value, size) + size;
    uint8_t value[FIELD_LARGEST] = {0};
    uint8_t mask[FIELD_LARGEST] = {0};
    uint8_t ones[FIELD_LARGEST];

    memset(ones, UINT8_MAX, sizeof ones);
    copy_bits(ones + size, 0, mask + field->size, place.start, place.bits);
    copy_bits(end, 0, value + field->size, place.start, place.bits);
    walk_value(walker, field, value, mask);
    copy_bits(value + field->size, place.start, end, 0, place.bits);
}

static void
walk_learn(const struct walker *walker, struct action_learn *learn)
{
    struct learn_spec *specs =
        WALK_COPY(walker, learn->specs, learn->spec_count);

    for (size_t i = 0; i < learn->spec_count; i++) {
        walk_learn_spec(walker, &specs[i]);
    }
}

static void
walk_bundle(const struct walker *walker, struct action_bundle *bundle)
{
    uint32_t *ports = WALK_COPY(walker, bundle->ports, bundle->port_count);

    for (size_t i = 0; i < bundle->port_count; i++) {
        walk_port(walker, &ports[i]);
    }
}

static void
walk_nat(const struct walker *walker, struct action_nat *nat)
{
    uint8_t(*range)[IPV6_ADDRESS_SIZE] = nat->addresses;
    size_t size = nat->address_size;

    if (size) {
        walk_address(walker, range[0], size);
    }
    if (is_all(range[1], size, 0)) {
        return;
    }
    walk_address(walker, range[1], size);

    /* A switch refuses a range whose ends have changed places. */
    if (memcmp(range[0], range[1], size) > 0) {
        for (size_t i = 0; i < size; i++) {
            uint8_t byte = range[0][i];

            range[0][i] = range[1][i];
            range[1][i] = byte;
        }
    }
}

static void
walk_set(const struct walker *walker, struct action_set *set)
{
    const struct field *field = field_get(set->field);

    walk_value(walker, field, WALK_COPY(walker, set->value, field->size),
               set->mask);
}

/* An action may be unknown only for its arguments, and with others would be
 * malformed or mean something.  So unless it is another vendor's, it becomes
 * that of experimenter 0. */
static void
walk_unknown(const struct walker *walker, struct bytes *bytes)
{
    enum { HEADER_SIZE_WITH_ID = 8, ID_OFFSET = 4 };
    struct cursor cursor = cursor_open(bytes->data, bytes->size);
    bool is_experimenter = cursor_u16(&cursor) == ACTION_TYPE_EXPERIMENTER;

    cursor_skip(&cursor, 2);

    uint32_t experimenter = cursor_u32(&cursor);
    if (!walker->visitor->opaque || cursor.failed) {
        return;
    }

    struct buffer copy = {.data = WALK_COPY(walker, bytes->data, bytes->size)};
    if (!is_experimenter || experimenter == EXPERIMENTER_NICIRA
        || experimenter == EXPERIMENTER_ONF) {
        buffer_set_uint(&copy, 0, ACTION_TYPE_EXPERIMENTER, 2);
        buffer_set_uint(&copy, ID_OFFSET, 0, EXPERIMENTER_ID_SIZE);
    }
    walker->visitor->opaque(walker->visitor->context,
                            copy.data + HEADER_SIZE_WITH_ID,
                            bytes->size - HEADER_SIZE_WITH_ID);
}

/* Visits the data of NSH's TLVs. */
static void
walk_encap(const struct walker *walker, struct bytes *properties)
{
    enum { LENGTH_OFFSET = 3, HEADER = 8 };
    uint8_t *copy = WALK_COPY(walker, properties->data, properties->size);
    struct cursor cursor = cursor_open(copy, properties->size);

    while (cursor.left && walker->visitor->opaque) {
        cursor_skip(&cursor, LENGTH_OFFSET);

        size_t length = cursor_u8(&cursor);
        length = ROUND_UP(MAX(length, HEADER), HEADER);
        cursor_skip(&cursor, HEADER - LENGTH_OFFSET - 1);

        struct bytes data =
            cursor_bytes(&cursor, MIN(length - HEADER, cursor.left));
        walker->visitor->opaque(walker->visitor->context,
                                copy + (data.data - copy), data.size);
    }
}

/* The actions that keep their arguments elsewhere. */
static void
walk_large_action(const struct walker *walker, struct action *action)
{
    if (action->type == ACTION_CONTROLLER) {
        struct action_controller *controller =
            WALK_COPY(walker, action->controller, 1);

        walk_opaque(walker, &controller->userdata);
    } else if (action->type == ACTION_CT) {
        struct action_ct *ct = WALK_COPY(walker, action->ct, 1);

        walk_actions(walker, &ct->nested);
    } else if (action->type == ACTION_SAMPLE) {
        struct action_sample *sample = WALK_COPY(walker, action->sample, 1);

        walk_port(walker, &sample->port);
    } else if (action->type == ACTION_BUNDLE) {
        walk_bundle(walker, WALK_COPY(walker, action->bundle, 1));
    } else if (action->type == ACTION_NAT) {
        walk_nat(walker, WALK_COPY(walker, action->nat, 1));
    } else if (action->type == ACTION_LEARN) {
        walk_learn(walker, WALK_COPY(walker, action->learn, 1));
    }
}

static void
walk_action(const struct walker *walker, struct action *action)
{
    switch (action->type) {
    case ACTION_OUTPUT:
    case ACTION_OUTPUT_TRUNCATE:
    case ACTION_ENQUEUE:
        walk_port(walker, &action->output.port);
        break;
    case ACTION_RESUBMIT:
        walk_port(walker, &action->resubmit.port);
        break;
    case ACTION_SET_FIELD:
        walk_set(walker, &action->set);
        break;
    case ACTION_MOVE:
        walk_copy_between(walker, action->move.source,
                          action->move.destination);
        break;
    case ACTION_CLONE:
    case ACTION_WRITE_ACTIONS:
        walk_actions(walker, &action->nested);
        break;
    case ACTION_NOTE:
        walk_opaque(walker, &action->bytes);
        break;
    case ACTION_ENCAP:
        walk_encap(walker, &action->encap.properties);
        break;
    case ACTION_UNKNOWN:
    case ACTION_UNKNOWN_INSTRUCTION:
        walk_unknown(walker, &action->unknown.bytes);
        break;
    default:
        walk_large_action(walker, action);
        break;
    }
}

void
walk_actions(const struct walker *walker, struct actions *actions)
{
    struct action *items = WALK_COPY(walker, actions->items, actions->count);

    for (size_t i = 0; i < actions->count; i++) {
        walk_action(walker, &items[i]);
    }
}
