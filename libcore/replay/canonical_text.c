#include "replay/canonical_text.h"

#include "base/hash.h"
#include "openflow/message/message_peek.h"

bool
canonical_is_repeatable(const struct message_class *class, enum trace_side from)
{
    if (class->type == MESSAGE_ERROR) {
        return true;
    }
    if (from == TRACE_FROM_SWITCH) {
        return class->is_reply;
    }
    return !class->is_request || class->type == MESSAGE_ROLE_REQUEST
           || class->type == MESSAGE_BUNDLE_CONTROL;
}

static void
normalize_flow_mod(struct flow_mod *change)
{
    change->buffer_id = BUFFER_ID_NONE;
    if (change->command == FLOW_DELETE
        || change->command == FLOW_DELETE_STRICT) {
        change->rule = (struct rule){
            .match = change->rule.match,
            .table = change->rule.table,
            .priority = change->command == FLOW_DELETE ? RULE_DEFAULT_PRIORITY
                                                       : change->rule.priority,
        };
    } else {
        change->out_port = PORT_ANY;
        change->out_group = GROUP_ANY;
    }
}

static void
normalize(struct message *message)
{
    if (message->type == MESSAGE_BUNDLE_ADD_MESSAGE) {
        message->bundle.id = 0;
        message = message->bundle.message;
    }
    message->xid = 0;
    if (message->is_opaque) {
        return;
    }

    enum message_type type = message->type;
    if (type == MESSAGE_FLOW_MOD) {
        normalize_flow_mod(&message->flow_mod);
    } else if (type == MESSAGE_PACKET_OUT
               && message->packet_out.buffer_id != BUFFER_ID_NONE) {
        message->packet_out.buffer_id = 0;
        message->packet_out.frame = (struct bytes){0};
    } else if (type == MESSAGE_ROLE_REQUEST || type == MESSAGE_ROLE_REPLY) {
        message->role.generation = 0;
    } else if (type == MESSAGE_BUNDLE_CONTROL) {
        message->bundle.id = 0;
    } else if (type == MESSAGE_GET_CONFIG_REPLY) {
        /* The length belongs to the connection, and the replay may set it. */
        message->config.miss_send_length = 0;
    }
}

static void
put_described(struct buffer *out, struct message *message)
{
    struct buffer wire = {0};
    struct error error;

    normalize(message);
    if (message_encode(&wire, message, &error)) {
        if (wire.size >= MESSAGE_HEADER_SIZE) {
            framing_set_xid(&wire, 0, 0);
        }
        message_peek_describe(out, buffer_bytes(&wire));
    } else {
        buffer_put_string(out, message_type_name(message->type, 0));
    }
    buffer_destroy(&wire);

    /* The description shows only a frame's headers. */
    if (message->type == MESSAGE_PACKET_OUT && !message->is_opaque
        && message->packet_out.frame.size) {
        struct bytes frame = message->packet_out.frame;

        buffer_put_string(out, " frame_hash=");
        buffer_put_hex(out, hash_bytes(frame.data, frame.size, 0), 0);
    }
}

/* Switches quote different amounts of what they refuse. */
static void
put_error(struct buffer *out, const struct message *message)
{
    const struct error_report *report = &message->error;

    buffer_printf(out, "ERROR %s (type %u, code %u) for %s",
                  protocol_error_name(report->error), report->code.type,
                  report->code.code,
                  message_type_name(message_classify(report->data).type,
                                    message->version));
}

static void
put_flows(struct buffer *out, const struct message *message)
{
    for (size_t i = 0; i < message->flows.count; i++) {
        struct rule rule = message->flows.items[i].rule;

        rule.flags &= ~RULE_RESET_COUNTS;
        buffer_put_string(out, "FLOW_STATS_REPLY ");
        rule_format(out, &rule, NULL);
        buffer_put_char(out, '\n');
    }
}

static void
put_groups(struct buffer *out, const struct message *message)
{
    for (size_t i = 0; i < message->groups.count; i++) {
        buffer_put_string(out, "GROUP_DESC_REPLY ");
        group_format(out, &message->groups.items[i], message->version, NULL);
        buffer_put_char(out, '\n');
    }
}

/* Whether a reply tells of state that a replay sets, as opposed to the switch's
 * identity or traffic. */
static bool
tells_of_state(enum message_type type)
{
    return type == MESSAGE_ROLE_REPLY || type == MESSAGE_GET_CONFIG_REPLY
           || type == MESSAGE_BUNDLE_CONTROL;
}

void
canonical_put(struct buffer *out, struct bytes wire, struct arena *arena)
{
    struct message_class class = message_classify(wire);
    struct message message;
    bool is_decoded = message_peek_decode(wire, arena, &message);

    if (is_decoded && class.type == MESSAGE_FLOW_STATS_REPLY) {
        put_flows(out, &message);
    } else if (is_decoded && class.type == MESSAGE_GROUP_DESC_REPLY) {
        put_groups(out, &message);
    }
    if (class.more) {
        return;
    }

    if (is_decoded && class.type == MESSAGE_ERROR) {
        put_error(out, &message);
    } else if (class.is_reply && !tells_of_state(class.type)) {
        buffer_put_string(out, message_type_name(class.type, message.version));
    } else {
        put_described(out, &message);
    }
    buffer_put_char(out, '\n');
}

static bool
is_strict(const struct flow_mod *change)
{
    return change->command != FLOW_MODIFY && change->command != FLOW_DELETE;
}

static bool
is_delete(const struct flow_mod *change)
{
    return change->command == FLOW_DELETE
           || change->command == FLOW_DELETE_STRICT;
}

static bool
flow_mods_conflict(const struct flow_mod *a, const struct flow_mod *b)
{
    const struct rule *first = &a->rule, *second = &b->rule;

    if ((is_delete(a) && is_delete(b))
        || (first->table != second->table && first->table != TABLE_NONE
            && second->table != TABLE_NONE)) {
        return false;
    }
    if (is_strict(a) && is_strict(b)) {
        return first->priority == second->priority
               && match_equal(&first->match, &second->match);
    }
    if (!is_strict(a) && !is_strict(b)) {
        return match_overlaps(&first->match, &second->match);
    }

    const struct flow_mod *wide = is_strict(a) ? b : a;
    const struct flow_mod *narrow = is_strict(a) ? a : b;
    return match_subsumes(&wide->rule.match, &narrow->rule.match)
           && (narrow->command != FLOW_ADD
               || !((narrow->rule.cookie ^ wide->cookie.value)
                    & wide->cookie.mask));
}

static bool
flow_needs_group(const struct message *flow, const struct message *group)
{
    return flow->type == MESSAGE_FLOW_MOD && group->type == MESSAGE_GROUP_MOD
           && group->group_mod.command != GROUP_MODIFY
           && actions_output_to_group(&flow->flow_mod.rule.actions,
                                      group->group_mod.group.id);
}

static bool
decode_change(struct bytes wire, struct arena *arena, struct message *message)
{
    struct bytes inner = message_inner(wire);

    return message_peek_decode(inner.size ? inner : wire, arena, message);
}

bool
canonical_conflicts(struct bytes first, struct bytes second,
                    struct arena *arena)
{
    struct message a, b;

    if (!decode_change(first, arena, &a) || !decode_change(second, arena, &b)) {
        return false;
    }
    if (a.type != b.type) {
        return flow_needs_group(&a, &b) || flow_needs_group(&b, &a);
    }
    if (a.type == MESSAGE_GROUP_MOD) {
        uint32_t x = a.group_mod.group.id, y = b.group_mod.group.id;

        return x == y || x == GROUP_ALL || y == GROUP_ALL;
    }
    if (a.type == MESSAGE_METER_MOD) {
        uint32_t x = a.meter_mod.meter.id, y = b.meter_mod.meter.id;

        return x == y || x == METER_ALL || y == METER_ALL;
    }
    return a.type == MESSAGE_FLOW_MOD
           && flow_mods_conflict(&a.flow_mod, &b.flow_mod);
}
