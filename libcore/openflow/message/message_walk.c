#include "openflow/message/message_walk.h"

#include "openflow/message/message_walk_flow.h"
#include "packet/frame.h"

#define WALK_EACH(WALKER, LIST, FUNCTION)                      \
    for (size_t index_ = 0; index_ < (LIST).count; index_++) { \
        FUNCTION(WALKER, &(LIST).items[index_]);               \
    }

uint16_t
walk_packet_type(const struct match *fields)
{
    uint64_t type = 0;

    if (!match_get(fields, FIELD_PACKET_TYPE, &type, NULL) || !type) {
        return 0;
    }
    return type >> 16 == PACKET_TYPE_ETH_TYPE >> 16 && (uint16_t) type
               ? (uint16_t) type
               : ETH_TYPE_NONE;
}

/* The Ethernet type that tells what a packet's registers may hold. */
static uint16_t
carried_type(const struct walker *walker, const struct match *fields,
             struct bytes frame)
{
    struct header header;

    if (!walker->visitor->constants || fields->word_count < 2
        || walk_packet_type(fields)) {
        return walk_packet_type(fields);
    }
    frame_parse(frame, &header, NULL);
    return header_get(&header, FIELD_ETH_TYPE);
}

static void
walk_packet(const struct walker *walker, uint32_t *in_port,
            struct match *fields, struct bytes *frame)
{
    /* The port is in the fields too, but encoding takes it from 'in_port'. */
    struct message_visitor no_ports = *walker->visitor;

    no_ports.port = NULL;
    walk_port(walker, in_port);
    walk_match(&(struct walker){&no_ports, walker->arena,
                                carried_type(walker, fields, *frame)},
               fields, CONSTANTS_CARRIED);
    if (frame->size && walker->visitor->frame) {
        walker->visitor->frame(walker->visitor->context,
                               WALK_COPY(walker, frame->data, frame->size),
                               frame->size, walk_packet_type(fields));
    }
}

/* Returns the walker for what concerns the packets of a match. */
static struct walker
narrow(const struct walker *walker, const struct match *match)
{
    uint64_t eth_type;

    match_get(match, FIELD_ETH_TYPE, &eth_type, NULL);
    return (struct walker){walker->visitor, walker->arena, eth_type};
}

static void
walk_rule(const struct walker *walker, struct rule *rule)
{
    struct walker within = narrow(walker, &rule->match);

    walk_cookie(walker, &rule->cookie);
    walk_match(&within, &rule->match, CONSTANTS_MATCHED);
    walk_actions(&within, &rule->actions);
}

static void
walk_flow(const struct walker *walker, struct flow_stats *flow)
{
    walk_rule(walker, &flow->rule);
}

static void
walk_update(const struct walker *walker, struct flow_update *update)
{
    walk_rule(walker, &update->rule);
}

static void
walk_request(const struct walker *walker, struct flow_request *request)
{
    struct walker within = narrow(walker, &request->match);

    walk_match(&within, &request->match, CONSTANTS_MATCHED);
    walk_cookie(walker, &request->cookie.value);
    walk_id(walker, &request->out_group);
    walk_port(walker, &request->out_port);
}

static void
walk_monitor(const struct walker *walker, struct flow_monitor_request *monitor)
{
    walk_request(walker, &monitor->request);
}

static void
walk_group(const struct walker *walker, struct group *group)
{
    struct bucket *buckets =
        WALK_COPY(walker, group->buckets, group->bucket_count);

    walk_id(walker, &group->id);
    for (size_t i = 0; i < group->bucket_count; i++) {
        walk_id(walker, &buckets[i].id);
        walk_id(walker, &buckets[i].watch_group);
        walk_port(walker, &buckets[i].watch_port);
        walk_actions(walker, &buckets[i].actions);
    }
}

static void
walk_usage(const struct walker *walker, struct usage_stats *usage)
{
    walk_id(walker, &usage->id);
}

static void
walk_meter(const struct walker *walker, struct meter *meter)
{
    walk_id(walker, &meter->id);
}

static void
walk_description(const struct walker *walker, struct port_description *port)
{
    walk_port(walker, &port->number);
    walk_address(walker, port->address, sizeof port->address);
}

static void
walk_port_stats(const struct walker *walker, struct port_stats *stats)
{
    walk_port(walker, &stats->port);
}

static void
walk_queue_stats(const struct walker *walker, struct queue_stats *stats)
{
    walk_id(walker, &stats->queue);
    walk_port(walker, &stats->port);
}

static void
walk_queue(const struct walker *walker, struct queue_description *queue)
{
    walk_id(walker, &queue->queue);
    walk_port(walker, &queue->port);
}

static void
walk_tuple(const struct walker *walker, struct ct_tuple *tuple)
{
    for (size_t i = 0; i < ARRAY_SIZE(tuple->addresses); i++) {
        size_t skip =
            ct_address_is_ipv4(tuple->addresses[i]) ? CT_IPV4_OFFSET : 0;

        if (tuple->present >> i & 1) {
            walk_address(walker, tuple->addresses[i] + skip,
                         IPV6_ADDRESS_SIZE - skip);
        }
    }
}

/* Each of the next four passes over the types that the others deal with. */

static void
walk_flow_message(const struct walker *walker, struct message *message)
{
    enum message_type type = message->type;

    if (type == MESSAGE_FLOW_MOD) {
        walk_rule(walker, &message->flow_mod.rule);
        walk_port(walker, &message->flow_mod.out_port);
        walk_id(walker, &message->flow_mod.out_group);
        walk_cookie(walker, &message->flow_mod.cookie.value);
    } else if (type == MESSAGE_FLOW_REMOVED) {
        walk_rule(walker, &message->flow_removed.rule);
    } else if (type == MESSAGE_FLOW_STATS_REQUEST
               || type == MESSAGE_FLOW_COUNTERS_REQUEST
               || type == MESSAGE_AGGREGATE_STATS_REQUEST) {
        walk_request(walker, &message->flow_request);
    } else if (type == MESSAGE_FLOW_STATS_REPLY
               || type == MESSAGE_FLOW_COUNTERS_REPLY) {
        WALK_EACH(walker, message->flows, walk_flow);
    } else if (type == MESSAGE_FLOW_MONITOR_REQUEST) {
        WALK_EACH(walker, message->monitors, walk_monitor);
    } else if (type == MESSAGE_FLOW_MONITOR_REPLY) {
        WALK_EACH(walker, message->flow_updates, walk_update);
    }
}

static void
walk_group_or_meter_message(const struct walker *walker,
                            struct message *message)
{
    enum message_type type = message->type;

    if (type == MESSAGE_GROUP_MOD) {
        walk_group(walker, &message->group_mod.group);
        walk_id(walker, &message->group_mod.bucket_id);
    } else if (type == MESSAGE_GROUP_DESC_REPLY) {
        WALK_EACH(walker, message->groups, walk_group);
    } else if (type == MESSAGE_METER_MOD) {
        walk_meter(walker, &message->meter_mod.meter);
    } else if (type == MESSAGE_METER_CONFIG_REPLY) {
        WALK_EACH(walker, message->meters, walk_meter);
    } else if (type == MESSAGE_GROUP_STATS_REQUEST
               || type == MESSAGE_GROUP_DESC_REQUEST
               || type == MESSAGE_METER_STATS_REQUEST
               || type == MESSAGE_METER_CONFIG_REQUEST) {
        walk_id(walker, &message->id);
    } else if (type == MESSAGE_GROUP_STATS_REPLY
               || type == MESSAGE_METER_STATS_REPLY) {
        WALK_EACH(walker, message->usage, walk_usage);
    }
}

static void
walk_port_message(const struct walker *walker, struct message *message)
{
    enum message_type type = message->type;

    if (type == MESSAGE_FEATURES_REPLY) {
        WALK_EACH(walker, message->features.ports, walk_description);
    } else if (type == MESSAGE_PORT_DESC_REPLY) {
        WALK_EACH(walker, message->ports, walk_description);
    } else if (type == MESSAGE_PORT_STATUS) {
        walk_description(walker, &message->port_status.port);
    } else if (type == MESSAGE_PORT_MOD) {
        walk_port(walker, &message->port_mod.port);
        walk_address(walker, message->port_mod.address, ETHERNET_ADDRESS_SIZE);
    } else if (type == MESSAGE_PORT_DESC_REQUEST
               || type == MESSAGE_PORT_STATS_REQUEST
               || type == MESSAGE_QUEUE_GET_CONFIG_REQUEST) {
        walk_port(walker, &message->port);
    } else if (type == MESSAGE_PORT_STATS_REPLY) {
        WALK_EACH(walker, message->port_stats, walk_port_stats);
    } else if (type == MESSAGE_QUEUE_STATS_REQUEST
               || type == MESSAGE_QUEUE_DESC_REQUEST) {
        walk_port(walker, &message->queue_request.port);
        walk_id(walker, &message->queue_request.queue);
    } else if (type == MESSAGE_QUEUE_STATS_REPLY) {
        WALK_EACH(walker, message->queue_stats, walk_queue_stats);
    } else if (type == MESSAGE_QUEUE_GET_CONFIG_REPLY) {
        walk_port(walker, &message->queue_config.port);
        WALK_EACH(walker, message->queue_config.queues, walk_queue);
    } else if (type == MESSAGE_QUEUE_DESC_REPLY) {
        WALK_EACH(walker, message->queue_config.queues, walk_queue);
    }
}

static void
walk_packet_message(const struct walker *walker, struct message *message)
{
    struct packet_in *in = &message->packet_in;
    struct packet_out *out = &message->packet_out;
    enum message_type type = message->type;

    if (type == MESSAGE_PACKET_IN || type == MESSAGE_RESUME) {
        walk_packet(walker, &in->in_port, &in->fields, &in->frame);
        walk_opaque(walker, &in->userdata);
        walk_cookie(walker, &in->cookie);
    } else if (type == MESSAGE_PACKET_OUT) {
        walk_packet(walker, &out->in_port, &out->fields, &out->frame);
        walk_actions(walker, &out->actions);
    } else if (type == MESSAGE_CT_FLUSH) {
        walk_tuple(walker, &message->ct_flush.tuples[0]);
        walk_tuple(walker, &message->ct_flush.tuples[1]);
    }
}

void
message_walk(struct message *message, const struct message_visitor *visitor,
             struct arena *arena)
{
    struct walker walker = {visitor, arena, 0};

    message = message_innermost(message);
    if (!message->is_opaque) {
        walk_flow_message(&walker, message);
        walk_group_or_meter_message(&walker, message);
        walk_port_message(&walker, message);
        walk_packet_message(&walker, message);
    }
}
