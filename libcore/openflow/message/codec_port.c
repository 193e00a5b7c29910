/* Reads and writes the messages about ports and their queues. */

#include "openflow/message/body_codecs.h"

enum { PROPERTY_ETHERNET = 0 };
enum { PROPERTY_MIN_RATE = 1, PROPERTY_MAX_RATE = 2 };

/* 1.1 put four more speeds between the speeds and the media of 1.0. */
enum { SPEEDS_1_0 = 0x7f, MEDIA_1_0 = 0xf80, MEDIA_SHIFT = 4 };

static void
layout_link_features(struct codec *codec, uint32_t *features)
{
    if (codec_is_1_0(codec)) {
        uint32_t old =
            (*features & SPEEDS_1_0) | (*features >> MEDIA_SHIFT & MEDIA_1_0);

        CODEC_UINT(codec, 4, old);
        CODEC_DEFAULT(codec, *features,
                      (old & SPEEDS_1_0) | (old & MEDIA_1_0) << MEDIA_SHIFT);
    } else {
        CODEC_UINT(codec, 4, *features);
    }
}

static void
layout_address(struct codec *codec, uint8_t *address)
{
    codec_array(codec, address, ETHERNET_ADDRESS_SIZE);
    codec_pad(codec, codec_is_1_0(codec) ? 0 : 2);
}

/* From 1.4 on, what is particular to Ethernet is a property. */
static void
layout_ethernet(struct codec *codec,
                void (*layout)(struct codec *, unsigned int type, void *),
                void *object, struct bytes *opaque)
{
    uint32_t bit = PROPERTY_BIT(PROPERTY_ETHERNET);

    if (codec->version >= OPENFLOW_1_4) {
        codec_properties(codec, &(struct properties){bit, bit, layout, object},
                         opaque);
    } else {
        layout(codec, PROPERTY_ETHERNET, object);
    }
}

static void
layout_link(struct codec *codec, UNUSED unsigned int type, void *object)
{
    struct port_description *port = object;

    codec_pad(codec, codec->version >= OPENFLOW_1_4 ? 4 : 0);
    layout_link_features(codec, &port->current);
    layout_link_features(codec, &port->advertised);
    layout_link_features(codec, &port->supported);
    layout_link_features(codec, &port->peer);
    if (!codec_is_1_0(codec)) {
        CODEC_UINT(codec, 4, port->current_speed);
        CODEC_UINT(codec, 4, port->max_speed);
    }
}

static void
layout_port(struct codec *codec, struct port_description *port)
{
    bool is_record = codec->version >= OPENFLOW_1_4;
    struct span record;

    record_begin(codec, &record);
    codec_port(codec, &port->number);
    if (is_record) {
        record_length(codec, &record);
        codec_pad(codec, 2);
    } else if (!codec_is_1_0(codec)) {
        codec_pad(codec, 4);
    }
    layout_address(codec, port->address);
    codec_text(codec, port->name, PORT_NAME_SIZE);
    CODEC_UINT(codec, 4, port->config);
    CODEC_UINT(codec, 4, port->state);
    layout_ethernet(codec, layout_link, port, &port->opaque);
    if (is_record) {
        span_close(codec, &record);
    }
}

void
layout_port_list(struct codec *codec, port_descriptions *ports)
{
    CODEC_LIST(codec, *ports, layout_port);
}

void
layout_ports(struct codec *codec, struct message *message)
{
    layout_port_list(codec, &message->ports);
}

void
layout_port_status(struct codec *codec, struct message *message)
{
    struct port_status *status = &message->port_status;

    CODEC_UINT(codec, 1, status->reason);
    codec_limit(codec, status->reason, PORT_MODIFIED, NXBRC_BAD_REASON,
                "reason");
    codec_pad(codec, 7);
    layout_port(codec, &status->port);
}

static void
layout_advertise(struct codec *codec, UNUSED unsigned int type, void *features)
{
    layout_link_features(codec, features);
    codec_pad(codec, codec->version < OPENFLOW_1_4 ? 4 : 0);
}

void
layout_port_mod(struct codec *codec, struct message *message)
{
    struct port_mod *mod = &message->port_mod;

    codec_port(codec, &mod->port);
    codec_pad(codec, codec_is_1_0(codec) ? 0 : 4);
    layout_address(codec, mod->address);
    CODEC_UINT(codec, 4, mod->config);
    CODEC_UINT(codec, 4, mod->mask);
    layout_ethernet(codec, layout_advertise, &mod->advertise, &mod->opaque);
}

/* A port, padded to 'size' bytes. */
static void
layout_padded_port(struct codec *codec, uint32_t *port, size_t size)
{
    codec_port(codec, port);
    codec_pad(codec, size - (codec_is_1_0(codec) ? 2 : 4));
}

void
layout_port_request(struct codec *codec, struct message *message)
{
    size_t size = codec->row->min_sizes[message_table_column(codec->version)];

    CODEC_DEFAULT(codec, message->port, PORT_ANY);
    if (size) {
        layout_padded_port(codec, &message->port, size);
    }
}

static void
layout_ethernet_counters(struct codec *codec, UNUSED unsigned int type,
                         void *object)
{
    struct port_stats *stats = object;

    codec_pad(codec, codec->version >= OPENFLOW_1_4 ? 4 : 0);
    for (size_t i = PORT_RX_FRAME_ERRORS; i < PORT_COUNTERS; i++) {
        CODEC_UINT(codec, 8, stats->counters[i]);
    }
}

static void
layout_port_counters(struct codec *codec, struct port_stats *stats)
{
    bool is_record = codec->version >= OPENFLOW_1_4;
    struct span record;

    if (is_record) {
        record_begin(codec, &record);
        record_length(codec, &record);
        codec_pad(codec, 2);
        codec_port(codec, &stats->port);
        codec_duration(codec, &stats->duration);
    } else {
        layout_padded_port(codec, &stats->port, 8);
    }
    for (size_t i = 0; i < PORT_COUNTERS; i++) {
        if (i < PORT_RX_FRAME_ERRORS) {
            CODEC_UINT(codec, 8, stats->counters[i]);
        } else {
            CODEC_DEFAULT(codec, stats->counters[i], COUNT_UNKNOWN);
        }
    }
    layout_ethernet(codec, layout_ethernet_counters, stats, &stats->opaque);
    if (is_record) {
        span_close(codec, &record);
    } else if (!codec_is_1_0(codec)) {
        codec_duration(codec, &stats->duration);
    }
}

void
layout_port_stats(struct codec *codec, struct message *message)
{
    CODEC_LIST(codec, message->port_stats, layout_port_counters);
}

void
layout_queue_request(struct codec *codec, struct message *message)
{
    layout_padded_port(codec, &message->queue_request.port, 4);
    CODEC_UINT(codec, 4, message->queue_request.queue);
}

static void
layout_rate(struct codec *codec, unsigned int type, void *object)
{
    struct queue_description *queue = object;
    size_t padding = codec->version < OPENFLOW_1_4 ? 4 : 0;

    codec_pad(codec, padding);
    CODEC_UINT(codec, 2, queue->rates[type - PROPERTY_MIN_RATE]);
    CODEC_DEFAULT(codec, queue->has_rate[type - PROPERTY_MIN_RATE], true);
    codec_pad(codec, padding + 2);
}

static void
layout_queue(struct codec *codec, struct queue_description *queue)
{
    uint32_t least = PROPERTY_BIT(PROPERTY_MIN_RATE);
    uint32_t greatest = PROPERTY_BIT(PROPERTY_MAX_RATE);
    struct properties properties = {least | greatest,
                                    (queue->has_rate[0] ? least : 0)
                                        | (queue->has_rate[1] ? greatest : 0),
                                    layout_rate, queue};
    struct span record;

    record_begin(codec, &record);
    if (codec->version >= OPENFLOW_1_4) {
        codec_port(codec, &queue->port);
    }
    CODEC_UINT(codec, 4, queue->queue);
    if (codec->version == OPENFLOW_1_3) {
        codec_port(codec, &queue->port);
    }
    record_length(codec, &record);
    codec_pad(codec, codec_is_1_0(codec) ? 2 : 6);
    codec_properties(codec, &properties, &queue->opaque);
    span_close(codec, &record);
}

void
layout_queues(struct codec *codec, struct message *message)
{
    CODEC_LIST(codec, message->queue_config.queues, layout_queue);
}

void
layout_queue_config(struct codec *codec, struct message *message)
{
    struct queue_config *config = &message->queue_config;

    layout_padded_port(codec, &config->port, 8);
    layout_queues(codec, message);
    for (size_t i = 0; codec_is_1_0(codec) && i < config->queues.count; i++) {
        CODEC_DEFAULT(codec, config->queues.items[i].port, config->port);
    }
}

static void
layout_queue_counters(struct codec *codec, struct queue_stats *stats)
{
    bool is_record = codec->version >= OPENFLOW_1_4;
    struct span record;

    if (is_record) {
        record_begin(codec, &record);
        record_length(codec, &record);
        codec_pad(codec, 6);
    }
    layout_padded_port(codec, &stats->port, 4);
    CODEC_UINT(codec, 4, stats->queue);
    CODEC_UINT(codec, 8, stats->tx_bytes);
    CODEC_UINT(codec, 8, stats->tx_packets);
    CODEC_UINT(codec, 8, stats->tx_errors);
    if (!codec_is_1_0(codec)) {
        codec_duration(codec, &stats->duration);
    }
    if (is_record) {
        codec_opaque_properties(codec, &stats->opaque);
        span_close(codec, &record);
    }
}

void
layout_queue_stats(struct codec *codec, struct message *message)
{
    CODEC_LIST(codec, message->queue_stats, layout_queue_counters);
}
