#include "record/mirror/mirror_requests.h"

#include "channel/dump_request.h"

bool
mirror_requests_put(struct buffer *out, const struct copier *copier,
                    struct message message)
{
    struct error error;

    message.version = copier->version;
    message.xid = 0;
    return message_encode(out, &message, &error);
}

static struct message
flow_mod(enum flow_command command, struct rule rule)
{
    return (struct message){
        .type = MESSAGE_FLOW_MOD,
        .flow_mod = {.command = command,
                     .rule = rule,
                     .buffer_id = BUFFER_ID_NONE,
                     .out_port = PORT_ANY,
                     .out_group = GROUP_ANY},
    };
}

void
mirror_requests_barrier(struct buffer *out, const struct copier *copier)
{
    mirror_requests_put(out, copier,
                        (struct message){.type = MESSAGE_BARRIER_REQUEST});
}

void
mirror_requests_identify(struct buffer *out, const struct copier *copier)
{
    mirror_requests_put(out, copier,
                        (struct message){.type = MESSAGE_FEATURES_REQUEST});
    mirror_requests_put(out, copier,
                        (struct message){.type = MESSAGE_DESC_REQUEST});
    if (copier->version != OPENFLOW_1_0) {
        mirror_requests_put(out, copier, dump_request_ports(copier->version));
    }
}

static void
put_dump(struct buffer *out, const struct copier *copier, uint8_t table,
         struct cookie_filter cookie, enum message_dialect dialect)
{
    struct message request = dump_request(MESSAGE_FLOW_STATS_REQUEST, dialect);

    request.flow_request.table = table;
    request.flow_request.cookie = cookie;
    mirror_requests_put(out, copier, request);
}

void
mirror_requests_dump(struct buffer *out, const struct copier *copier,
                     uint8_t table, enum message_dialect dialect)
{
    bool has_one_table = copier->version == OPENFLOW_1_0 && !dialect;

    put_dump(out, copier, has_one_table ? TABLE_NONE : table,
             (struct cookie_filter){0}, dialect);
}

static struct cookie_filter
only_cookie(uint64_t cookie)
{
    return (struct cookie_filter){.value = cookie, .mask = UINT64_MAX};
}

void
mirror_requests_dump_own_rules(struct buffer *out, const struct copier *copier,
                               enum message_dialect dialect)
{
    if (copier->version != OPENFLOW_1_0 || dialect) {
        put_dump(out, copier, TABLE_NONE, only_cookie(COPIER_COOKIE), dialect);
    }
}

void
mirror_requests_count_port(struct buffer *out, const struct copier *copier,
                           uint32_t port)
{
    mirror_requests_put(
        out, copier,
        (struct message){.type = MESSAGE_PORT_STATS_REQUEST, .port = port});
}

void
mirror_requests_probe(struct buffer *out, struct copier *copier)
{
    struct match_builder builder = {0};
    struct arena arena = {0};

    /* No rule of the controller's is for a port that it does not know. */
    match_builder_set(&builder, FIELD_IN_PORT, copier->ports[0]);

    struct rule rule = {
        .match = match_build(&builder, &arena),
        .actions = copier->method == COPIER_TABLE
                       ? *copier_table_actions(copier)
                       : *copier_actions(copier, (struct copier_source){0}),
        .hard_timeout = 1,
    };
    mirror_requests_put(out, copier, flow_mod(FLOW_ADD, rule));
    mirror_requests_barrier(out, copier);
    rule.actions = (struct actions){0};
    mirror_requests_put(out, copier, flow_mod(FLOW_DELETE_STRICT, rule));
    arena_destroy(&arena);
}

void
mirror_requests_set_flooding(struct buffer *out, const struct copier *copier,
                             const struct port_description *port, bool floods)
{
    struct message message = {
        .type = MESSAGE_PORT_MOD,
        .port_mod = {.port = port->number,
                     .config = floods ? 0 : PORT_CONFIG_NO_FLOOD,
                     .mask = PORT_CONFIG_NO_FLOOD},
    };

    memcpy(message.port_mod.address, port->address, sizeof port->address);
    mirror_requests_put(out, copier, message);
}

void
mirror_requests_send_marker(struct buffer *out, const struct copier *copier,
                            struct bytes frame)
{
    struct action outputs[MIRROR_MAX_PORTS];

    for (size_t i = 0; i < copier->port_count; i++) {
        outputs[i] = (struct action){.type = ACTION_OUTPUT,
                                     .output.port = copier->ports[i]};
    }
    mirror_requests_put(
        out, copier,
        (struct message){
            .type = MESSAGE_PACKET_OUT,
            .packet_out = {.buffer_id = BUFFER_ID_NONE,
                           .in_port = PORT_CONTROLLER,
                           .actions = {outputs, copier->port_count},
                           .frame = frame}});
}

static size_t
count_table_matches(const struct mirror_filter *filter)
{
    return filter->matches.count + filter->fragments.count;
}

static const struct match *
table_match(const struct mirror_filter *filter, size_t i)
{
    return i < filter->matches.count
               ? &filter->matches.items[i]
               : &filter->fragments.items[i - filter->matches.count];
}

void
mirror_requests_fill_table(struct buffer *out, struct copier *copier)
{
    struct rule rule = {
        .actions = *copier_table_actions(copier),
        .cookie = COPIER_COOKIE,
        .priority = RULE_HIGHEST_PRIORITY,
        .table = copier->table,
    };

    for (size_t i = 0; i < count_table_matches(copier->filter); i++) {
        rule.match = *table_match(copier->filter, i);
        mirror_requests_put(out, copier, flow_mod(FLOW_ADD, rule));
    }
}

void
mirror_requests_clear_table(struct buffer *out, const struct copier *copier)
{
    struct message message =
        flow_mod(FLOW_DELETE, (struct rule){.table = copier->table});

    message.flow_mod.cookie = only_cookie(COPIER_COOKIE);
    mirror_requests_put(out, copier, message);
}

void
mirror_requests_prune_table(struct buffer *out, const struct copier *copier,
                            const struct rule *rule)
{
    for (size_t i = 0; i < count_table_matches(copier->filter); i++) {
        if (copier_has_table(copier, rule->table)
            && match_equal(table_match(copier->filter, i), &rule->match)) {
            return;
        }
    }
    mirror_requests_put(
        out, copier,
        flow_mod(FLOW_DELETE_STRICT, (struct rule){.match = rule->match,
                                                   .priority = rule->priority,
                                                   .table = rule->table}));
}

static struct actions
prepend(struct actions first, struct actions rest, uint8_t version,
        struct arena *arena)
{
    size_t start = version < OPENFLOW_1_5 && rest.count
                   && rest.items[0].type == ACTION_METER;
    size_t count = first.count + rest.count;
    struct action *items = arena_array(arena, count, sizeof *items);

    for (size_t i = 0; i < rest.count; i++) {
        items[i < start ? i : i + first.count] = rest.items[i];
    }
    for (size_t i = 0; i < first.count; i++) {
        items[start + i] = first.items[i];
    }
    return (struct actions){items, count};
}

/* A MODIFY restarts the hard timeout in Open vSwitch, and in plain 1.0 it would
 * bring back a rule that has just expired. */
bool
mirror_requests_may_modify(const struct copier *copier, const struct rule *rule,
                           enum message_dialect dialect)
{
    return !rule->hard_timeout
           && (copier->version != OPENFLOW_1_0 || dialect
               || !rule->idle_timeout);
}

bool
mirror_requests_update_rule(struct buffer *out, struct copier *copier,
                            const struct rule *rule,
                            enum message_dialect dialect, struct arena *arena)
{
    struct actions present;
    struct actions own = copier_strip(copier, rule->actions, &present, arena);
    enum copier_verdict verdict = copier_judge_rule(copier, &rule->match, &own);
    struct actions wanted = {0};

    if (verdict == VERDICT_COPY) {
        wanted = *copier_actions(copier, copier_source_of_match(&rule->match));
    }
    if (actions_equal(&present, &wanted)) {
        return verdict != VERDICT_UNSAFE;
    }

    /* Unwanted copying is removed even if that restarts a timeout. */
    if (!present.count && !mirror_requests_may_modify(copier, rule, dialect)) {
        return false;
    }

    /* The cookie spares a rule that someone has replaced since the dump. */
    struct message message = flow_mod(FLOW_MODIFY_STRICT, *rule);
    message.dialect = dialect;
    if (copier->version == OPENFLOW_1_0 && !dialect) {
        message.flow_mod.sets_cookie = true;
    } else {
        message.flow_mod.cookie = only_cookie(rule->cookie);
    }
    message.flow_mod.rule.table = 0;
    message.flow_mod.rule.flags &= ~(RULE_RESET_COUNTS | RULE_CHECK_OVERLAP);
    message.flow_mod.rule.actions =
        prepend(wanted, own, copier->version, arena);
    return mirror_requests_put(out, copier, message)
           && verdict != VERDICT_UNSAFE;
}
