#include "replay/buffer_ids.h"

#include "openflow/message/message_peek.h"

enum {
    RECORDED_SIZE = 8 << 20,
    LIVE_SIZE = 1 << 20,
    COMPARED_SIZE = 64, /* Switches send different amounts of a packet. */
    MAX_FRAME_LENGTH = 9216,
};

void
buffer_ids_init(struct buffer_ids *buffers)
{
    *buffers = (struct buffer_ids){.recorded.max_size = RECORDED_SIZE,
                                   .live.max_size = LIVE_SIZE};
}

void
buffer_ids_destroy(struct buffer_ids *buffers)
{
    lru_cache_destroy(&buffers->recorded);
    lru_cache_destroy(&buffers->live);
    arena_destroy(&buffers->arena);
    buffer_destroy(&buffers->wire);
    buffer_destroy(&buffers->key);
}

/* The key has no connection, since an auxiliary connection may use a buffer
 * that the main one was told of. */
static struct bytes
recorded_key(struct buffer_ids *buffers, const struct replay_step *step,
             uint32_t buffer_id)
{
    const uint64_t key[] = {step->recorded->recorded_dpid, buffer_id};

    buffer_clear(&buffers->key);
    buffer_put(&buffers->key, key, sizeof key);
    return buffer_bytes(&buffers->key);
}

static struct bytes
live_key(struct buffer_ids *buffers, const struct live_connection *live,
         const struct packet_in *packet)
{
    const uint32_t place[] = {live->number, packet->in_port};

    buffer_clear(&buffers->key);
    buffer_put(&buffers->key, place, sizeof place);
    buffer_put(&buffers->key, packet->frame.data,
               MIN(packet->frame.size, COMPARED_SIZE));
    return buffer_bytes(&buffers->key);
}

void
buffer_ids_note_recorded(struct buffer_ids *buffers,
                         const struct replay_step *step)
{
    arena_reset(&buffers->arena);

    uint32_t id =
        message_peek_at(step->event.bytes, &step->class, &buffers->arena)
            .buffer_id;
    if (id != BUFFER_ID_NONE) {
        lru_cache_put(&buffers->recorded, recorded_key(buffers, step, id),
                      step->event.bytes);
    }
}

void
buffer_ids_note_live(struct buffer_ids *buffers,
                     const struct live_connection *live, struct bytes wire)
{
    struct message message;

    arena_reset(&buffers->arena);
    if (message_peek_decode(wire, &buffers->arena, &message)
        && message.packet_in.buffer_id != BUFFER_ID_NONE) {
        const uint32_t *id = &message.packet_in.buffer_id;

        lru_cache_put(&buffers->live,
                      live_key(buffers, live, &message.packet_in),
                      (struct bytes){(const uint8_t *) id, sizeof *id});
    }
}

/* Returns the packet that a recorded buffer held, and empties the buffer. */
static const struct packet_in *
take_packet(struct buffer_ids *buffers, const struct replay_step *step,
            uint32_t id)
{
    struct bytes wire =
        lru_cache_get(&buffers->recorded, recorded_key(buffers, step, id));
    struct message *message = arena_allocate(&buffers->arena, sizeof *message);

    if (!wire.size) {
        return NULL;
    }
    wire.data = arena_copy(&buffers->arena, wire.data, wire.size);
    lru_cache_remove(&buffers->recorded, recorded_key(buffers, step, id));
    return message_peek_decode(wire, &buffers->arena, message)
                   && message->packet_in.frame.size
               ? &message->packet_in
               : NULL;
}

/* Zeros stand for what only the buffer held, since a switch would drop a packet
 * that is shorter than its headers say. */
static struct bytes
whole_frame(struct buffer_ids *buffers, const struct packet_in *packet)
{
    size_t size =
        MAX(packet->frame.size, MIN(packet->total_length, MAX_FRAME_LENGTH));
    uint8_t *frame = arena_allocate(&buffers->arena, size);

    memcpy(frame, packet->frame.data, packet->frame.size);
    return (struct bytes){frame, size};
}

/* Sends a frame through the tables, as a flow-mod does with its buffer. */
static void
send_to_table(struct buffer_ids *buffers, struct live_connection *live,
              uint32_t xid, const struct packet_in *packet)
{
    struct action output = {.type = ACTION_OUTPUT, .output.port = PORT_TABLE};

    live_connection_send_message(
        live, (struct message){
                  .type = MESSAGE_PACKET_OUT,
                  .xid = xid,
                  .packet_out =
                      {
                          .buffer_id = BUFFER_ID_NONE,
                          .in_port = packet->in_port,
                          .actions = {&output, 1},
                          .frame = whole_frame(buffers, packet),
                      },
              });
}

static uint32_t
take_live_id(struct buffer_ids *buffers, const struct live_connection *live,
             const struct packet_in *packet)
{
    struct bytes key = live_key(buffers, live, packet);
    struct bytes found = lru_cache_get(&buffers->live, key);
    uint32_t id = BUFFER_ID_NONE;

    if (found.size) {
        memcpy(&id, found.data, sizeof id);
        lru_cache_remove(&buffers->live, key);
    }
    return id;
}

/* Copies the message with another buffer id.  No decoding is needed for
 * that. */
static void
put_with_id(struct buffer_ids *buffers, const struct replay_step *step,
            const struct message_peek *peek, uint32_t id)
{
    buffer_put(&buffers->wire, step->event.bytes.data, step->event.bytes.size);
    buffer_set_uint(&buffers->wire, peek->buffer_id_offset, id, sizeof id);
}

void
buffer_ids_play(struct buffer_ids *buffers, struct replay *replay,
                const struct replay_step *step)
{
    struct live_connection *live = step->recorded->live;
    struct replay_counts *counts = &replay->outcome.counts;
    bool is_packet_out = step->class.type == MESSAGE_PACKET_OUT;

    arena_reset(&buffers->arena);
    buffer_clear(&buffers->wire);

    struct message_peek peek =
        message_peek_at(step->event.bytes, &step->class, &buffers->arena);
    const struct packet_in *packet = take_packet(buffers, step, peek.buffer_id);
    uint32_t live_id =
        packet ? take_live_id(buffers, live, packet) : BUFFER_ID_NONE;
    bool replaces = packet && live_id == BUFFER_ID_NONE;
    put_with_id(buffers, step, &peek, live_id);

    if (is_packet_out && replaces) {
        struct bytes frame = whole_frame(buffers, packet);

        buffers->wire.size -= peek.frame.size;
        buffer_put(&buffers->wire, frame.data, frame.size);
        packet = framing_end(&buffers->wire, 0) ? packet : NULL;
    }
    if (is_packet_out && !packet && (replaces || !peek.frame.size)) {
        engine_skip(replay, step, REPLAY_SKIP_UNKNOWN_BUFFER);
        return;
    }

    engine_send(replay, step, live, buffer_bytes(&buffers->wire));
    if (!is_packet_out && replaces) {
        send_to_table(buffers, live, framing_header(step->event.bytes).xid,
                      packet);
    }
    counts->buffers_mapped += live_id != BUFFER_ID_NONE;
    counts->buffers_replaced += replaces;
}
