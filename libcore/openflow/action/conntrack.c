#include "openflow/action/conntrack.h"

#include <strings.h>

#include "packet/address.h"

#define TRACKED(BITS) (CT_STATE_TRACKED | (BITS))

const uint8_t connection_valid_states[CONNTRACK_VALID_STATES] = {
    TRACKED(CT_STATE_NEW),
    TRACKED(CT_STATE_ESTABLISHED),
    TRACKED(CT_STATE_ESTABLISHED | CT_STATE_REPLY),
    TRACKED(CT_STATE_INVALID),
    TRACKED(CT_STATE_NEW | CT_STATE_RELATED),
    TRACKED(CT_STATE_RELATED),
    TRACKED(CT_STATE_RELATED | CT_STATE_REPLY),
    TRACKED(CT_STATE_ESTABLISHED | CT_STATE_RELATED),
    TRACKED(CT_STATE_ESTABLISHED | CT_STATE_RELATED | CT_STATE_REPLY),
};

#define TUPLE_MEMBER(NAME)                                                 \
    {                                                                      \
        offsetof(struct header, NAME), offsetof(struct header, ct_##NAME), \
            sizeof((struct header *) NULL)->NAME                           \
    }

const struct tuple_member connection_tuple[CONNTRACK_TUPLE_MEMBERS] = {
    TUPLE_MEMBER(nw_proto), TUPLE_MEMBER(nw_src),   TUPLE_MEMBER(nw_dst),
    TUPLE_MEMBER(ipv6_src), TUPLE_MEMBER(ipv6_dst), TUPLE_MEMBER(tp_src),
    TUPLE_MEMBER(tp_dst),
};

static const struct {
    const char *name;
    uint8_t bit;
} flags[] = {
    {"trk", CT_STATE_TRACKED},     {"new", CT_STATE_NEW},
    {"est", CT_STATE_ESTABLISHED}, {"rel", CT_STATE_RELATED},
    {"rpl", CT_STATE_REPLY},       {"inv", CT_STATE_INVALID},
    {"snat", CT_STATE_SOURCE_NAT}, {"dnat", CT_STATE_DESTINATION_NAT},
};

static uint8_t
find_flag(const char *name, size_t length)
{
    for (size_t i = 0; i < ARRAY_SIZE(flags); i++) {
        if (strlen(flags[i].name) == length
            && !strncasecmp(flags[i].name, name, length)) {
            return flags[i].bit;
        }
    }
    return 0;
}

static bool
check_state(uint8_t state, struct error *error)
{
    if (state & CT_STATE_INVALID && state != TRACKED(CT_STATE_INVALID)) {
        return error_set(error, "inv goes with no other flag but trk");
    }
    if (state & CT_STATE_NEW
        && state & (CT_STATE_ESTABLISHED | CT_STATE_REPLY)) {
        return error_set(error, "a new connection is neither est nor rpl");
    }
    return true;
}

bool
conntrack_state_parse(const char *text, uint8_t *state, struct error *error)
{
    static const char separators[] = ",|+ ";

    *state = CT_STATE_TRACKED;
    text += strspn(text, separators);
    do {
        size_t length = strcspn(text, separators);
        uint8_t bit = find_flag(text, length);

        if (!bit) {
            return error_set(error,
                             "'%.*s' is not a connection state; the flags are "
                             "trk, new, est, rel, rpl, inv, snat and dnat",
                             (int) length, text);
        }
        *state |= bit;
        text += length + strspn(text + length, separators);
    } while (*text);
    return check_state(*state, error);
}

void
conntrack_state_format(struct buffer *out, uint8_t state)
{
    const char *separator = "";

    for (size_t i = 0; i < ARRAY_SIZE(flags); i++) {
        if (state & flags[i].bit) {
            buffer_printf(out, "%s%s", separator, flags[i].name);
            separator = ",";
        }
    }
}

const struct action_nat *
ct_find_nat(const struct action_ct *ct)
{
    ACTIONS_FOR_EACH (action, &ct->nested) {
        if (action->type == ACTION_NAT) {
            return action->nat;
        }
    }
    return NULL;
}

bool
nat_address_field(const struct action_nat *nat, enum field_id *field)
{
    static const uint8_t zeros[IPV6_ADDRESS_SIZE];
    bool source = nat->flags & NAT_SOURCE;

    if (nat->address_size == IPV4_ADDRESS_SIZE) {
        *field = source ? FIELD_IP_SRC : FIELD_IP_DST;
    } else {
        *field = source ? FIELD_IPV6_SRC : FIELD_IPV6_DST;
    }
    return memcmp(nat->addresses[0], zeros, nat->address_size) != 0;
}

bool
nat_has_range(const struct action_nat *nat)
{
    enum field_id field;

    return nat->ports[0] || nat_address_field(nat, &field);
}

static bool
is_in_tuple(enum field_id id)
{
    for (size_t i = 0; i < CONNTRACK_TUPLE_MEMBERS; i++) {
        if (field_get(id)->offset >= connection_tuple[i].own
            && field_get(id)->offset
                   < connection_tuple[i].own + connection_tuple[i].size) {
            return true;
        }
    }
    return false;
}

static bool
uses_tuple(const struct action *action)
{
    struct action_operands has = action_operands(action);

    return (has.reads.bits && is_in_tuple(has.reads.field))
           || (has.writes.bits && is_in_tuple(has.writes.field));
}

enum translation
translation_after(enum translation before, const struct action *action)
{
    return before && uses_tuple(action) ? TRANSLATION_MIXED : before;
}

bool
actions_translate(const struct actions *actions)
{
    ACTIONS_FOR_EACH (action, actions) {
        const struct actions *nested = action_nested(action);

        if (nested ? actions_translate(nested)
                   : action->type == ACTION_NAT && nat_has_range(action->nat)) {
            return true;
        }
    }
    return false;
}

static void
add_marks_byte(struct conntrack_marks *marks, unsigned int offset, uint8_t ones)
{
    if (offset >= CONNTRACK_MARKS_OFFSET
        && offset < CONNTRACK_MARKS_OFFSET + CONNTRACK_MARKS_SIZE) {
        marks->bytes[offset - CONNTRACK_MARKS_OFFSET] |= ones;
    }
}

static void
add_exec(struct conntrack_marks *marks, const struct action *action)
{
    struct header_patch patch;

    if (action->type == ACTION_SET_FIELD) {
        field_patch(field_get(action->set.field), action->set.value,
                    action->set.mask, &patch);
        for (unsigned int i = 0; i < patch.size; i++) {
            add_marks_byte(marks, patch.offset + i, patch.value[i]);
        }
    } else if (action->type == ACTION_MOVE) {
        for (unsigned int i = 0; i < action->move.destination.bits; i++) {
            unsigned int bit = subfield_locate(action->move.destination, i);

            add_marks_byte(marks, bit / 8, 1U << bit % 8);
        }
    }
}

void
conntrack_marks_add_ct(struct conntrack_marks *marks,
                       const struct action_ct *ct)
{
    ACTIONS_FOR_EACH (exec, &ct->nested) {
        add_exec(marks, exec);
    }
}

void
conntrack_marks_add(struct conntrack_marks *marks,
                    const struct actions *actions)
{
    ACTIONS_FOR_EACH (action, actions) {
        if (action->type == ACTION_CT) {
            conntrack_marks_add_ct(marks, action->ct);
        } else if (action_nested(action)) {
            conntrack_marks_add(marks, action_nested(action));
        }
    }
}
