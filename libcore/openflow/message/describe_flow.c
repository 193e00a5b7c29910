/* Describes the messages about packets and flows. */

#include "openflow/message/body_codecs.h"
#include "openflow/message/describe.h"
#include "openflow/message/describe_values.h"

static const char *const removal_reasons[] = {
    "idle_timeout", "hard_timeout", "delete",
    "group_delete", "meter_delete", "eviction",
};

static void
describe_cookie(struct emitter *emitter, const char *key, uint64_t cookie)
{
    if (cookie || emitter->json) {
        emit_hex(emitter, key, cookie);
    }
}

/* Returns the packet's type, which is 0 for Ethernet. */
static uint64_t
describe_pipeline(struct emitter *emitter, uint32_t in_port,
                  const struct match *fields)
{
    uint64_t packet_type = 0;

    emit_port(emitter, "in_port", in_port);
    if (fields->word_count > 1 || fields->opaque_size) {
        emit_match(emitter, "fields", fields);
        match_get(fields, FIELD_PACKET_TYPE, &packet_type, NULL);
    }
    return packet_type;
}

static void
describe_packet(struct emitter *emitter, struct bytes frame,
                uint64_t packet_type)
{
    if (packet_type) {
        emit_uint(emitter, "frame_length", frame.size);
        emit_null(emitter, "frame");
    } else {
        describe_frame(emitter, frame);
    }
}

void
describe_packet_in(struct emitter *emitter, const struct message *message)
{
    static const char *const reasons[] = {"no_match",   "action", "invalid_ttl",
                                          "action_set", "group",  "packet_out"};
    const struct packet_in *packet = &message->packet_in;
    uint64_t packet_type =
        describe_pipeline(emitter, packet->in_port, &packet->fields);

    emit_name(emitter, "reason", NAMES(reasons), packet->reason);
    emit_nonzero(emitter, "table", packet->table);
    if (packet->cookie != COOKIE_NONE) {
        describe_cookie(emitter, "cookie", packet->cookie);
    } else if (emitter->json) {
        emit_null(emitter, "cookie");
    }
    emit_unless(emitter, "buffer_id", packet->buffer_id, BUFFER_ID_NONE);
    if (emitter->json || packet->total_length != packet->frame.size) {
        emit_uint(emitter, "total_length", packet->total_length);
    }
    emit_opaque(emitter, "userdata", packet->userdata);
    emit_opaque(emitter, "continuation", packet->continuation);
    emit_opaque(emitter, "properties", packet->opaque);
    describe_packet(emitter, packet->frame, packet_type);
}

void
describe_packet_out(struct emitter *emitter, const struct message *message)
{
    const struct packet_out *packet = &message->packet_out;
    uint64_t packet_type =
        describe_pipeline(emitter, packet->in_port, &packet->fields);

    emit_unless(emitter, "buffer_id", packet->buffer_id, BUFFER_ID_NONE);
    emit_actions(emitter, &packet->actions);
    describe_packet(emitter, packet->frame, packet_type);
}

/* All of a rule but its actions. */
static void
describe_rule(struct emitter *emitter, const struct rule *rule)
{
    static const char *const flags[] = {
        "send_flow_rem",    "check_overlap",  "reset_counts",
        "no_packet_counts", "no_byte_counts", [15] = "emerg",
    };

    emit_unless(emitter, "table", rule->table, TABLE_NONE);
    describe_cookie(emitter, "cookie", rule->cookie);
    emit_nonzero(emitter, "idle_timeout", rule->idle_timeout);
    emit_nonzero(emitter, "hard_timeout", rule->hard_timeout);
    emit_nonzero(emitter, "importance", rule->importance);
    emit_flags(emitter, "flags", NAMES(flags), rule->flags);
    emit_uint(emitter, "priority", rule->priority);
    emit_match(emitter, "match", &rule->match);
}

static void
describe_filters(struct emitter *emitter, struct cookie_filter cookie,
                 uint32_t out_port, uint32_t out_group)
{
    if (cookie.mask) {
        emit_hex(emitter, "cookie_filter", cookie.value);
        emit_hex(emitter, "cookie_mask", cookie.mask);
    }
    if (out_port != PORT_ANY) {
        emit_port(emitter, "out_port", out_port);
    }
    if (out_group != GROUP_ANY) {
        emit_uint(emitter, "out_group", out_group);
    }
}

static void
format_flow_mod(struct buffer *out, const struct message *message)
{
    struct flow_mod mod = message->flow_mod;

    /* As in ovs-ofctl, a table that the message has no room for is not shown.
     */
    if (message->version == OPENFLOW_1_0 && !message->table_in_command) {
        mod.rule.table = 0;
    }
    flow_mod_format(out, &mod, NULL);
}

void
describe_flow_mod(struct emitter *emitter, const struct message *message)
{
    static const char *const commands[] = {"add", "modify", "modify_strict",
                                           "delete", "delete_strict"};
    const struct flow_mod *mod = &message->flow_mod;

    /* Text readers know this form, and it needs no quotes: with no port
     * names, it holds nothing but keywords and numbers. */
    if (!emitter->json) {
        emit_formatted_begin(emitter, NULL);
        format_flow_mod(emitter->out, message);
        return;
    }
    emit_name(emitter, "command", NAMES(commands), mod->command);
    describe_rule(emitter, &mod->rule);
    emit_actions(emitter, &mod->rule.actions);
    emit_unless(emitter, "buffer_id", mod->buffer_id, BUFFER_ID_NONE);
    describe_filters(emitter, mod->cookie, mod->out_port, mod->out_group);

    size_t start = emit_formatted_begin(emitter, "text");
    format_flow_mod(emitter->out, message);
    emit_formatted_end(emitter, start);
}

static void
describe_traffic(struct emitter *emitter, const struct flow_counts *counts)
{
    emit_unless(emitter, "packet_count", counts->packets, COUNT_UNKNOWN);
    emit_unless(emitter, "byte_count", counts->bytes, COUNT_UNKNOWN);
}

static void
describe_counts(struct emitter *emitter, const struct flow_counts *counts)
{
    emit_duration(emitter, counts->duration);
    describe_traffic(emitter, counts);
    if (counts->idle_age) {
        emit_uint(emitter, "idle_age", counts->idle_age - 1);
    }
    if (counts->hard_age) {
        emit_uint(emitter, "hard_age", counts->hard_age - 1);
    }
}

void
describe_flow_removed(struct emitter *emitter, const struct message *message)
{
    const struct flow_removed *removed = &message->flow_removed;

    emit_name(emitter, "reason", NAMES(removal_reasons), removed->reason);
    describe_counts(emitter, &removed->counts);
    describe_rule(emitter, &removed->rule);
}

static void
describe_request(struct emitter *emitter, const struct flow_request *request)
{
    emit_unless(emitter, "table", request->table, TABLE_NONE);
    describe_filters(emitter, request->cookie, request->out_port,
                     request->out_group);
    emit_match(emitter, "match", &request->match);
}

void
describe_flow_request(struct emitter *emitter, const struct message *message)
{
    describe_request(emitter, &message->flow_request);
}

static void
describe_flow(struct emitter *emitter, const struct flow_stats *flow)
{
    describe_counts(emitter, &flow->counts);
    describe_rule(emitter, &flow->rule);
    emit_actions(emitter, &flow->rule.actions);
}

void
describe_flows(struct emitter *emitter, const struct message *message)
{
    EMIT_OBJECTS(emitter, "flows", message->flows, describe_flow);
}

static void
describe_flow_counter(struct emitter *emitter, const struct flow_stats *flow)
{
    static const char *const reasons[] = {"stats_request", "stat_trigger"};

    emit_name(emitter, "reason", NAMES(reasons), flow->reason);
    describe_counts(emitter, &flow->counts);
    emit_uint(emitter, "table", flow->rule.table);
    emit_uint(emitter, "priority", flow->rule.priority);
    emit_match(emitter, "match", &flow->rule.match);
}

void
describe_flow_counters(struct emitter *emitter, const struct message *message)
{
    EMIT_OBJECTS(emitter, "flows", message->flows, describe_flow_counter);
}

void
describe_aggregate(struct emitter *emitter, const struct message *message)
{
    emit_uint(emitter, "flow_count", message->aggregate.flows);
    describe_traffic(emitter, &message->aggregate);
}

static void
describe_monitor(struct emitter *emitter,
                 const struct flow_monitor_request *monitor)
{
    static const char *const commands[] = {"add", "modify", "delete"};
    static const char *const flags[] = {"initial", "add",     "removed",
                                        "modify",  "actions", "no_abbrev",
                                        "only_own"};

    emit_name(emitter, "command", NAMES(commands), monitor->command);
    emit_uint(emitter, "monitor", monitor->id);
    emit_flags(emitter, "flags", NAMES(flags), monitor->flags);
    describe_request(emitter, &monitor->request);
}

void
describe_monitors(struct emitter *emitter, const struct message *message)
{
    EMIT_OBJECTS(emitter, "monitors", message->monitors, describe_monitor);
}

void
describe_monitor_cancel(struct emitter *emitter, const struct message *message)
{
    emit_uint(emitter, "monitor", message->id);
}

static void
describe_flow_update(struct emitter *emitter, const struct flow_update *update)
{
    static const char *const events[] = {"initial",  "added",       "removed",
                                         "modified", "abbreviated", "paused",
                                         "resumed"};

    emit_name(emitter, "event", NAMES(events), update->event);
    if (update->event == FLOW_UPDATE_REMOVED) {
        emit_name(emitter, "reason", NAMES(removal_reasons), update->reason);
    }
    if (update->event <= FLOW_UPDATE_MODIFIED) {
        describe_rule(emitter, &update->rule);
        emit_actions(emitter, &update->rule.actions);
    } else if (update->event == FLOW_UPDATE_ABBREVIATED) {
        emit_uint(emitter, "request_xid", update->xid);
    }
}

void
describe_flow_updates(struct emitter *emitter, const struct message *message)
{
    EMIT_OBJECTS(emitter, "updates", message->flow_updates,
                 describe_flow_update);
}
