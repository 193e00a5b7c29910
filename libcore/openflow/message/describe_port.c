/* Describes the messages about ports and their queues. */

#include "openflow/message/body_codecs.h"
#include "openflow/message/describe_values.h"

static const char *const configs[] = {
    "port_down", "no_stp", "no_recv",      "no_recv_stp",
    "no_flood",  "no_fwd", "no_packet_in",
};

static const char *const link_features[] = {
    "10mb_hd", "10mb_fd", "100mb_hd", "100mb_fd",   "1gb_hd", "1gb_fd",
    "10gb_fd", "40gb_fd", "100gb_fd", "1tb_fd",     "other",  "copper",
    "fiber",   "autoneg", "pause",    "pause_asym",
};

static void
describe_port(struct emitter *emitter, const struct port_description *port)
{
    static const char *const states[] = {"link_down", "blocked", "live"};

    emit_port(emitter, "port", port->number);
    emit_string(emitter, "name", port->name);
    emit_ethernet(emitter, "address", port->address);
    emit_flags(emitter, "config", NAMES(configs), port->config);
    emit_flags(emitter, "state", NAMES(states), port->state);
    emit_flags(emitter, "current", NAMES(link_features), port->current);
    emit_flags(emitter, "advertised", NAMES(link_features), port->advertised);
    emit_flags(emitter, "supported", NAMES(link_features), port->supported);
    emit_flags(emitter, "peer", NAMES(link_features), port->peer);
    emit_nonzero(emitter, "current_kbps", port->current_speed);
    emit_nonzero(emitter, "max_kbps", port->max_speed);
    emit_opaque(emitter, "properties", port->opaque);
}

void
describe_port_list(struct emitter *emitter, const port_descriptions *ports)
{
    EMIT_OBJECTS(emitter, "ports", *ports, describe_port);
}

void
describe_ports(struct emitter *emitter, const struct message *message)
{
    describe_port_list(emitter, &message->ports);
}

void
describe_port_status(struct emitter *emitter, const struct message *message)
{
    static const char *const reasons[] = {"add", "delete", "modify"};

    emit_name(emitter, "reason", NAMES(reasons), message->port_status.reason);
    describe_port(emitter, &message->port_status.port);
}

void
describe_port_mod(struct emitter *emitter, const struct message *message)
{
    const struct port_mod *mod = &message->port_mod;

    emit_port(emitter, "port", mod->port);
    emit_ethernet(emitter, "address", mod->address);
    emit_flags(emitter, "set", NAMES(configs), mod->config & mod->mask);
    emit_flags(emitter, "clear", NAMES(configs), ~mod->config & mod->mask);
    emit_flags(emitter, "advertise", NAMES(link_features), mod->advertise);
    emit_opaque(emitter, "properties", mod->opaque);
}

void
describe_port_request(struct emitter *emitter, const struct message *message)
{
    emit_port(emitter, "port", message->port);
}

static void
describe_port_counters(struct emitter *emitter, const struct port_stats *stats)
{
    static const char *const keys[PORT_COUNTERS] = {
        "rx_packets",      "tx_packets",     "rx_bytes",      "tx_bytes",
        "rx_dropped",      "tx_dropped",     "rx_errors",     "tx_errors",
        "rx_frame_errors", "rx_over_errors", "rx_crc_errors", "collisions",
    };

    emit_port(emitter, "port", stats->port);
    emit_duration(emitter, stats->duration);
    for (size_t i = 0; i < PORT_COUNTERS; i++) {
        if (emitter->json || stats->counters[i] || i < PORT_RX_DROPPED) {
            emit_unless(emitter, keys[i], stats->counters[i], COUNT_UNKNOWN);
        }
    }
    emit_opaque(emitter, "properties", stats->opaque);
}

void
describe_port_stats(struct emitter *emitter, const struct message *message)
{
    EMIT_OBJECTS(emitter, "ports", message->port_stats, describe_port_counters);
}

void
describe_queue_request(struct emitter *emitter, const struct message *message)
{
    emit_port(emitter, "port", message->queue_request.port);
    emit_unless(emitter, "queue", message->queue_request.queue, QUEUE_ALL);
}

static void
describe_queue(struct emitter *emitter, const struct queue_description *queue)
{
    static const char *const keys[] = {"min_rate", "max_rate"};

    emit_port(emitter, "port", queue->port);
    emit_uint(emitter, "queue", queue->queue);
    for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
        emit_unless(emitter, keys[i],
                    queue->has_rate[i] ? queue->rates[i] : UINT16_MAX,
                    UINT16_MAX);
    }
    emit_opaque(emitter, "properties", queue->opaque);
}

void
describe_queues(struct emitter *emitter, const struct message *message)
{
    EMIT_OBJECTS(emitter, "queues", message->queue_config.queues,
                 describe_queue);
}

void
describe_queue_config(struct emitter *emitter, const struct message *message)
{
    emit_port(emitter, "port", message->queue_config.port);
    describe_queues(emitter, message);
}

static void
describe_queue_counters(struct emitter *emitter,
                        const struct queue_stats *stats)
{
    emit_port(emitter, "port", stats->port);
    emit_uint(emitter, "queue", stats->queue);
    emit_duration(emitter, stats->duration);
    emit_unless(emitter, "tx_packets", stats->tx_packets, COUNT_UNKNOWN);
    emit_unless(emitter, "tx_bytes", stats->tx_bytes, COUNT_UNKNOWN);
    emit_unless(emitter, "tx_errors", stats->tx_errors, COUNT_UNKNOWN);
    emit_opaque(emitter, "properties", stats->opaque);
}

void
describe_queue_stats(struct emitter *emitter, const struct message *message)
{
    EMIT_OBJECTS(emitter, "queues", message->queue_stats,
                 describe_queue_counters);
}
