#include "openflow/message/message_walk_flow.h"

#include "base/memory.h"
#include "openflow/match/version.h"

enum {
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

static uint64_t
walk_identifier(const struct walker *walker, uint64_t number, size_t size)
{
    uint8_t value[sizeof number];

    if (!walker->visitor->identifier) {
        return number;
    }
    value_from_uint(value, size, number);
    walker->visitor->identifier(walker->visitor->context, value, size);
    return value_to_uint(value, size);
}

void
walk_id(const struct walker *walker, uint32_t *id)
{
    *id = walk_identifier(walker, *id, sizeof *id);
}

void
walk_cookie(const struct walker *walker, uint64_t *cookie)
{
    *cookie = walk_identifier(walker, *cookie, sizeof *cookie);
}

static void
walk_copy(const struct walker *walker, struct subfield from, struct subfield to)
{
    if (walker->visitor->copy && from.bits && to.bits) {
        walker->visitor->copy(walker->visitor->context, from, to);
    }
}

/* Pairs each pop with its push.  The others meet on WALK_STACK. */
static void
walk_stack(const struct walker *walker, const struct actions *actions)
{
    VECTOR(struct subfield) pushed = {0};

    ACTIONS_FOR_EACH (action, actions) {
        if (action->type == ACTION_STACK_PUSH) {
            VECTOR_PUSH(&pushed, action->subfield);
        } else if (action->type == ACTION_STACK_POP) {
            struct subfield top = {WALK_STACK, 0, action->subfield.bits};

            walk_copy(walker, pushed.count ? pushed.items[--pushed.count] : top,
                      action->subfield);
        }
    }
    for (size_t i = 0; i < pushed.count; i++) {
        walk_copy(walker, pushed.items[i],
                  (struct subfield){WALK_STACK, 0, pushed.items[i].bits});
    }
    free(pushed.items);
}

static void
walk_learn(const struct walker *walker, struct action_learn *learn)
{
    struct learn_spec *specs =
        WALK_COPY(walker, learn->specs, learn->spec_count);

    walk_cookie(walker, &learn->cookie);
    walk_learn_values(walker, specs, learn->spec_count);
    for (size_t i = 0; i < learn->spec_count; i++) {
        if (!specs[i].value) {
            walk_copy(walker, specs[i].source, specs[i].destination);
        }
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
    if (value_is_all(range[1], size, 0)) {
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
        walk_id(walker, &controller->meter);
    } else if (action->type == ACTION_CT) {
        struct action_ct *ct = WALK_COPY(walker, action->ct, 1);

        walk_actions(walker, &ct->nested);
    } else if (action->type == ACTION_SAMPLE) {
        struct action_sample *sample = WALK_COPY(walker, action->sample, 1);

        walk_port(walker, &sample->port);
        walk_id(walker, &sample->collector_set);
        walk_id(walker, &sample->domain.value);
        walk_id(walker, &sample->point.value);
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
    case ACTION_ENQUEUE:
        walk_id(walker, &action->output.queue);
        /* Fall through. */
    case ACTION_OUTPUT:
    case ACTION_OUTPUT_TRUNCATE:
        walk_port(walker, &action->output.port);
        break;
    case ACTION_RESUBMIT:
        walk_port(walker, &action->resubmit.port);
        break;
    case ACTION_GROUP:
    case ACTION_METER:
    case ACTION_SET_QUEUE:
        walk_id(walker, &action->id);
        break;
    case ACTION_CONJUNCTION:
        walk_id(walker, &action->conjunction.id);
        break;
    case ACTION_MOVE:
        walk_copy(walker, action->move.source, action->move.destination);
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
    case ACTION_CONTROLLER:
    case ACTION_BUNDLE:
    case ACTION_CT:
    case ACTION_NAT:
    case ACTION_SAMPLE:
    case ACTION_LEARN:
        walk_large_action(walker, action);
        break;
        /* clang-format off */
    /* Nothing to visit, but what walk_actions() does for the whole list. */
    case ACTION_OUTPUT_FIELD: case ACTION_POP_QUEUE: case ACTION_SET_FIELD:
    case ACTION_STACK_PUSH: case ACTION_STACK_POP: case ACTION_DELETE_FIELD:
    case ACTION_MULTIPATH: case ACTION_DEC_TTL: case ACTION_DEC_MPLS_TTL:
    case ACTION_DEC_NSH_TTL: case ACTION_COPY_TTL_OUT: case ACTION_COPY_TTL_IN:
    case ACTION_PUSH_VLAN: case ACTION_POP_VLAN: case ACTION_STRIP_VLAN:
    case ACTION_PUSH_MPLS: case ACTION_POP_MPLS: case ACTION_PUSH_PBB:
    case ACTION_POP_PBB: case ACTION_DECAP: case ACTION_EXIT:
    case ACTION_CT_CLEAR: case ACTION_FIN_TIMEOUT:
    case ACTION_CHECK_PACKET_LARGER: case ACTION_CLEAR_ACTIONS:
    case ACTION_WRITE_METADATA: case ACTION_GOTO_TABLE: case ACTION_TYPE_COUNT:
        /* clang-format on */
        break;
    }
}

void
walk_actions(const struct walker *walker, struct actions *actions)
{
    struct action *items = WALK_COPY(walker, actions->items, actions->count);

    walk_set_fields(walker, items, actions->count);
    if (walker->visitor->copy) {
        walk_stack(walker, actions);
    }
    for (size_t i = 0; i < actions->count; i++) {
        walk_action(walker, &items[i]);
    }
}
