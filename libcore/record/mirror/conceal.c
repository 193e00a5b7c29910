#include "record/mirror/conceal.h"

/* The last port number that every version can express. */
enum { ABSENT_PORT = 0xfeff };

/* Drops from LIST each 'item' for which CONDITION holds, and sets CHANGED. */
#define REMOVE_IF(LIST, TYPE, CONDITION, CHANGED)   \
    do {                                            \
        size_t kept = 0;                            \
                                                    \
        for (size_t i = 0; i < (LIST).count; i++) { \
            const TYPE *item = &(LIST).items[i];    \
                                                    \
            if (!(CONDITION)) {                     \
                (LIST).items[kept++] = *item;       \
            }                                       \
        }                                           \
        (CHANGED) |= kept != (LIST).count;          \
        (LIST).count = kept;                        \
    } while (0)

static bool
strip_rule(const struct copier *copier, struct rule *rule, struct arena *arena)
{
    size_t count = rule->actions.count;

    rule->actions = copier_strip(copier, rule->actions, NULL, arena);
    return rule->actions.count != count;
}

static bool
is_hidden(const struct copier *copier, const struct rule *rule)
{
    return copier_has_table(copier, rule->table) || copier_owns_rule(rule);
}

static bool
conceal_flows(const struct copier *copier, struct message *reply,
              struct arena *arena)
{
    bool changed = false;

    REMOVE_IF(reply->flows, struct flow_stats, is_hidden(copier, &item->rule),
              changed);
    for (size_t i = 0; i < reply->flows.count; i++) {
        changed |= strip_rule(copier, &reply->flows.items[i].rule, arena);
    }
    return changed;
}

static bool
conceal_updates(const struct copier *copier, struct message *reply,
                struct arena *arena)
{
    bool changed = false;

    REMOVE_IF(reply->flow_updates, struct flow_update,
              is_hidden(copier, &item->rule), changed);
    for (size_t i = 0; i < reply->flow_updates.count; i++) {
        changed |=
            strip_rule(copier, &reply->flow_updates.items[i].rule, arena);
    }
    return changed;
}

static bool
conceal_table(const struct copier *copier, struct message *reply,
              struct arena *arena UNUSED)
{
    for (size_t i = 0; i < reply->table_stats.count; i++) {
        struct table_stats *stats = &reply->table_stats.items[i];

        if (copier_has_table(copier, stats->table)) {
            stats->lookups = stats->matches = stats->active = 0;
            return true;
        }
    }
    return false;
}

/* Removes the DataStores' ports from a reply that lists ports or queues. */
static bool
conceal_ports(const struct copier *copier, struct message *reply,
              struct arena *arena UNUSED)
{
    bool changed = false;

    if (reply->type == MESSAGE_FEATURES_REPLY) {
        REMOVE_IF(reply->features.ports, struct port_description,
                  copier_has_port(copier, item->number), changed);
    } else if (reply->type == MESSAGE_PORT_DESC_REPLY) {
        REMOVE_IF(reply->ports, struct port_description,
                  copier_has_port(copier, item->number), changed);
    } else if (reply->type == MESSAGE_PORT_STATS_REPLY) {
        REMOVE_IF(reply->port_stats, struct port_stats,
                  copier_has_port(copier, item->port), changed);
    } else if (reply->type == MESSAGE_QUEUE_STATS_REPLY) {
        REMOVE_IF(reply->queue_stats, struct queue_stats,
                  copier_has_port(copier, item->port), changed);
    } else {
        REMOVE_IF(reply->queue_config.queues, struct queue_description,
                  copier_has_port(copier, item->port), changed);
    }
    return changed;
}

/* Each returns whether it has changed the reply. */
static bool (*const reply_editors[MESSAGE_TYPE_COUNT])(const struct copier *,
                                                       struct message *,
                                                       struct arena *) = {
    [MESSAGE_FLOW_STATS_REPLY] = conceal_flows,
    [MESSAGE_FLOW_COUNTERS_REPLY] = conceal_flows,
    [MESSAGE_FLOW_MONITOR_REPLY] = conceal_updates,
    [MESSAGE_TABLE_STATS_REPLY] = conceal_table,
    [MESSAGE_FEATURES_REPLY] = conceal_ports,
    [MESSAGE_PORT_DESC_REPLY] = conceal_ports,
    [MESSAGE_PORT_STATS_REPLY] = conceal_ports,
    [MESSAGE_QUEUE_STATS_REPLY] = conceal_ports,
    [MESSAGE_QUEUE_GET_CONFIG_REPLY] = conceal_ports,
    [MESSAGE_QUEUE_DESC_REPLY] = conceal_ports,
};

bool
conceal_applies_to(enum message_type type)
{
    return type == MESSAGE_PACKET_IN || type == MESSAGE_PORT_STATUS
           || reply_editors[type];
}

enum conceal_result
conceal_message(const struct copier *copier, struct message *message,
                struct arena *arena)
{
    if ((message->type == MESSAGE_PACKET_IN
         && copier_has_port(copier, message->packet_in.in_port))
        || (message->type == MESSAGE_PORT_STATUS
            && copier_has_port(copier, message->port_status.port.number))) {
        return CONCEAL_WITHHELD;
    }
    if (!reply_editors[message->type]
        || !reply_editors[message->type](copier, message, arena)) {
        return CONCEAL_UNCHANGED;
    }

    /* An update that nobody asked for has an xid of 0. */
    return message->type == MESSAGE_FLOW_MONITOR_REPLY && !message->xid
                   && !message->flow_updates.count
               ? CONCEAL_WITHHELD
               : CONCEAL_CHANGED;
}

static void
subtract(uint64_t *count, uint64_t part)
{
    if (*count != COUNT_UNKNOWN && part != COUNT_UNKNOWN) {
        *count -= MIN(*count, part);
    }
}

bool
conceal_finds_leftovers(struct bytes answer)
{
    const struct copier stranger = {.method = COPIER_NONE};
    struct arena arena = {0};
    struct message reply;
    struct error error;
    bool found =
        message_classify(answer).type == MESSAGE_FLOW_STATS_REPLY
        && copier_may_show_in(answer)
        && message_decode(answer, NULL, &arena, &reply, &error) == DECODE_OK
        && conceal_flows(&stranger, &reply, &arena);

    arena_destroy(&arena);
    return found;
}

void
conceal_aggregate(struct flow_counts *counts, const struct flow_counts *ours)
{
    subtract(&counts->packets, ours->packets);
    subtract(&counts->bytes, ours->bytes);
    counts->flows -= MIN(counts->flows, ours->flows);
}

static uint32_t *
port_named_by(struct message *request)
{
    enum message_type type = request->type;

    if (type == MESSAGE_FLOW_MOD && request->flow_mod.command >= FLOW_DELETE) {
        return &request->flow_mod.out_port;
    }
    if (type == MESSAGE_FLOW_STATS_REQUEST
        || type == MESSAGE_FLOW_COUNTERS_REQUEST
        || type == MESSAGE_AGGREGATE_STATS_REQUEST) {
        return &request->flow_request.out_port;
    }
    if (type == MESSAGE_PORT_STATS_REQUEST || type == MESSAGE_PORT_DESC_REQUEST
        || type == MESSAGE_QUEUE_GET_CONFIG_REQUEST) {
        return &request->port;
    }
    if (type == MESSAGE_QUEUE_STATS_REQUEST
        || type == MESSAGE_QUEUE_DESC_REQUEST) {
        return &request->queue_request.port;
    }
    return type == MESSAGE_PORT_MOD ? &request->port_mod.port : NULL;
}

static bool
redirect(const struct copier *copier, uint32_t *port)
{
    if (!port || !copier_has_port(copier, *port)) {
        return false;
    }
    *port = ABSENT_PORT;
    return true;
}

bool
conceal_redirect(const struct copier *copier, struct message *request)
{
    bool changed = false;

    if (request->type != MESSAGE_FLOW_MONITOR_REQUEST) {
        return redirect(copier, port_named_by(request));
    }
    for (size_t i = 0; i < request->monitors.count; i++) {
        changed |=
            redirect(copier, &request->monitors.items[i].request.out_port);
    }
    return changed;
}
