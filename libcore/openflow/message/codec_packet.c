/* Reads and writes packet-ins and packet-outs. */

#include "openflow/message/body_codecs.h"

/* The properties of NXT_PACKET_IN2 and NXT_RESUME. */
enum {
    PROPERTY_FRAME,
    PROPERTY_TOTAL_LENGTH,
    PROPERTY_BUFFER_ID,
    PROPERTY_TABLE,
    PROPERTY_COOKIE,
    PROPERTY_REASON,
    PROPERTY_FIELDS,
    PROPERTY_USERDATA,
    PROPERTY_CONTINUATION,
    PROPERTY_COUNT
};

static uint32_t
port_in(const struct match *fields)
{
    uint64_t port;

    return match_get(fields, FIELD_IN_PORT, &port, NULL) ? port : PORT_ANY;
}

/* Returns the fields to encode. */
static struct match
with_port(const struct match *fields, uint32_t in_port, struct arena *arena)
{
    struct match_builder builder;

    if (port_in(fields) == in_port) {
        return *fields;
    }
    match_expand(fields, &builder);
    match_builder_set(&builder, FIELD_IN_PORT, in_port);
    return match_build(&builder, arena);
}

/* Most packet-ins have no field but the port, and most messages are those. */
static bool
read_lone_port(struct codec *codec, struct match *fields)
{
    /* An ofp_match of 12 bytes, and the code of OXM_OF_IN_PORT. */
    const uint64_t heading = UINT64_C(0x0001000c80000004);
    struct cursor ahead = cursor_open(codec->in->next, codec->in->left);

    if (cursor_u64(&ahead) != heading) {
        return false;
    }

    struct match_word *word = arena_allocate(codec->arena, sizeof *word);
    word->offset = offsetof(struct header, in_port);
    memset(word->mask, UINT8_MAX, sizeof word->mask);
    codec_pad(codec, sizeof heading);
    codec_array(codec, word->value, sizeof word->value);
    codec_pad(codec, 4);
    *fields = (struct match){.words = word, .word_count = 1};
    return true;
}

static void
layout_packet_in_property(struct codec *codec, unsigned int type, void *object)
{
    struct packet_in *packet = object;

    switch (type) {
    case PROPERTY_FRAME:
        codec_rest(codec, &packet->frame);
        break;
    case PROPERTY_TOTAL_LENGTH:
        CODEC_UINT(codec, 4, packet->total_length);
        break;
    case PROPERTY_BUFFER_ID:
        CODEC_UINT(codec, 4, packet->buffer_id);
        break;
    case PROPERTY_TABLE:
        CODEC_UINT(codec, 1, packet->table);
        break;
    case PROPERTY_COOKIE:
        codec_pad(codec, 4);
        CODEC_UINT(codec, 8, packet->cookie);
        break;
    case PROPERTY_REASON:
        CODEC_UINT(codec, 1, packet->reason);
        break;
    case PROPERTY_FIELDS:
        codec_match_entries(codec, &packet->fields, NULL);
        break;
    case PROPERTY_USERDATA:
        codec_rest(codec, &packet->userdata);
        break;
    default:
        codec_payload(codec, &packet->continuation);
        break;
    }
}

static void
layout_packet_in_properties(struct codec *codec, struct packet_in *packet)
{
    const bool left_out[PROPERTY_COUNT] = {
        [PROPERTY_TOTAL_LENGTH] = packet->total_length == packet->frame.size,
        [PROPERTY_BUFFER_ID] = packet->buffer_id == BUFFER_ID_NONE,
        [PROPERTY_COOKIE] = packet->cookie == COOKIE_NONE,
        [PROPERTY_USERDATA] = !packet->userdata.size,
        [PROPERTY_CONTINUATION] = !packet->continuation.size,
    };
    struct properties properties = {PROPERTY_BIT(PROPERTY_COUNT) - 1, 0,
                                    layout_packet_in_property, packet};

    for (unsigned int type = 0; type < PROPERTY_COUNT; type++) {
        properties.present |= left_out[type] ? 0 : PROPERTY_BIT(type);
    }
    CODEC_DEFAULT(codec, packet->buffer_id, BUFFER_ID_NONE);
    codec_properties(codec, &properties, &packet->opaque);
    if (!(properties.present & PROPERTY_BIT(PROPERTY_TOTAL_LENGTH))) {
        CODEC_DEFAULT(codec, packet->total_length, packet->frame.size);
    }
}

static void
layout_packet_in_1_0(struct codec *codec, struct packet_in *packet)
{
    CODEC_UINT(codec, 4, packet->buffer_id);
    CODEC_UINT(codec, 2, packet->total_length);
    codec_port_16(codec, &packet->in_port);
    CODEC_UINT(codec, 1, packet->reason);
    codec_pad(codec, 1);
    codec_rest(codec, &packet->frame);
}

static void
layout_packet_in_1_3(struct codec *codec, struct packet_in *packet)
{
    CODEC_UINT(codec, 4, packet->buffer_id);
    CODEC_UINT(codec, 2, packet->total_length);
    CODEC_UINT(codec, 1, packet->reason);
    CODEC_UINT(codec, 1, packet->table);
    CODEC_UINT(codec, 8, packet->cookie);
    if (codec_is_nicira(codec)) {
        struct span match;

        span_length(codec, &match);
        codec_pad(codec, 6);
        codec_nicira_match(codec, &match, &packet->fields, NULL);
    } else if (!codec_reads(codec) || !read_lone_port(codec, &packet->fields)) {
        codec_match(codec, &packet->fields);
    }
    codec_pad(codec, 2);
    codec_rest(codec, &packet->frame);
}

void
layout_packet_in(struct codec *codec, struct message *message)
{
    struct packet_in *packet = &message->packet_in;
    struct packet_in copy;

    CODEC_DEFAULT(codec, packet->cookie, COOKIE_NONE);
    if (codec_is_1_0(codec) && codec->row->dialect == DIALECT_STANDARD) {
        layout_packet_in_1_0(codec, packet);
        return;
    }
    if (!codec_reads(codec)) {
        copy = *packet;
        copy.fields = with_port(&packet->fields, packet->in_port, codec->arena);
        packet = &copy;
    }
    if (codec->row->dialect == DIALECT_NICIRA2
        || message->type == MESSAGE_RESUME) {
        layout_packet_in_properties(codec, packet);
    } else {
        layout_packet_in_1_3(codec, packet);
    }
    CODEC_DEFAULT(codec, packet->in_port, port_in(&packet->fields));
}

void
layout_packet_out(struct codec *codec, struct message *message)
{
    struct packet_out *packet = &message->packet_out;
    struct span actions;

    CODEC_UINT(codec, 4, packet->buffer_id);
    if (codec->version < OPENFLOW_1_5) {
        codec_port(codec, &packet->in_port);
        span_length(codec, &actions);
        codec_pad(codec, codec_is_1_0(codec) ? 0 : 6);
    } else {
        struct match fields =
            codec_reads(codec)
                ? packet->fields
                : with_port(&packet->fields, packet->in_port, codec->arena);

        span_length(codec, &actions);
        codec_pad(codec, 2);
        codec_match(codec, &fields);
        CODEC_DEFAULT(codec, packet->fields, fields);
        CODEC_DEFAULT(codec, packet->in_port, port_in(&fields));
    }
    span_open(codec, &actions);
    codec_actions(codec, &packet->actions);
    span_close(codec, &actions);
    codec_rest(codec, &packet->frame);
}
