#include "unit/trace/capture/tap.h"

#include <inttypes.h>

#include "base/timestamp.h"
#include "openflow/message/message_type.h"

void
tap_destroy(struct tap *tap)
{
    arena_destroy(&tap->arena);
    free(tap->frames.items);
    buffer_destroy(&tap->transcript);
    buffer_destroy(&tap->from_switch);
    buffer_destroy(&tap->from_controller);
}

struct tap_connection
tap_connection(uint16_t server_port)
{
    return (struct tap_connection){
        .ends = {{{198, 51, 100, 1}, ENDPOINT_IPV4_SIZE, 50000},
                 {{198, 51, 100, 2}, ENDPOINT_IPV4_SIZE, server_port}},
        .next = {1000, 700000},
    };
}

void
tap_keep(struct tap *tap, struct capture_frame frame)
{
    frame.bytes.data =
        arena_copy(&tap->arena, frame.bytes.data, frame.bytes.size);
    VECTOR_PUSH(&tap->frames, frame);
}

void
tap_add(struct tap *tap, const struct tcp_segment *segment)
{
    struct buffer built = {0};

    tcp_segment_build(&built, segment);
    struct capture_frame frame = {
        .time = SECOND + (int64_t) tap->frames.count * MILLISECOND,
        .link_type = LINK_LAYER_ETHERNET,
        .length = built.size,
        .bytes = buffer_bytes(&built),
    };
    tap_keep(tap, frame);
    buffer_destroy(&built);
}

static void
send_segment(struct tap *tap, struct tap_connection *connection, int side,
             uint8_t flags, struct bytes payload)
{
    tap_add(tap, &(struct tcp_segment){
                     .source = connection->ends[side],
                     .destination = connection->ends[!side],
                     .sequence = connection->next[side],
                     .acknowledgment = connection->next[!side],
                     .flags = flags,
                     .payload = payload,
                 });
    connection->next[side] +=
        payload.size + !!(flags & (TCP_SEGMENT_SYN | TCP_SEGMENT_FIN));
}

void
tap_send_flags(struct tap *tap, struct tap_connection *connection, int side,
               uint8_t flags)
{
    send_segment(tap, connection, side, flags, (struct bytes){0});
}

void
tap_handshake(struct tap *tap, struct tap_connection *connection)
{
    tap_send_flags(tap, connection, CLIENT, TCP_SEGMENT_SYN);
    tap_send_flags(tap, connection, SERVER, TCP_SEGMENT_SYN | TCP_SEGMENT_ACK);
    tap_send_flags(tap, connection, CLIENT, TCP_SEGMENT_ACK);
}

void
tap_send_bytes(struct tap *tap, struct tap_connection *connection, int side,
               struct bytes payload)
{
    send_segment(tap, connection, side, TCP_SEGMENT_ACK, payload);
}

void
tap_send(struct tap *tap, struct tap_connection *connection, int side,
         const char *hex)
{
    tap_send_bytes(tap, connection, side, unit_hex(hex));
}

void
tap_miss(struct tap_connection *connection, int side, const char *hex)
{
    connection->next[side] += unit_hex(hex).size;
}

const char *
tap_drain(struct tap *tap, struct sniffer *sniffer)
{
    struct buffer *out = &tap->transcript;
    struct sniffer_event event;

    while (sniffer_next(sniffer, &event)) {
        char sender = event.from_switch ? 's' : 'c';

        buffer_printf(out, "%s%" PRIu64 ":", out->size ? " " : "",
                      event.connection->number);
        switch (event.kind) {
        case SNIFFER_OPEN:
            buffer_put_string(out, "open");
            break;
        case SNIFFER_MESSAGE:
            buffer_printf(out, "%c:%s", sender,
                          message_header_name(event.message));
            buffer_put(event.from_switch ? &tap->from_switch
                                         : &tap->from_controller,
                       event.message.data, event.message.size);
            break;
        case SNIFFER_GAP:
            buffer_printf(out, "%c:gap=%" PRIu64, sender, event.lost_bytes);
            break;
        case SNIFFER_CLOSE:
            buffer_printf(out, "%c:%s", sender, event.reason);
            break;
        }
    }
    return buffer_string(out);
}

const char *
tap_sniff(struct tap *tap)
{
    struct sniffer *sniffer = sniffer_create();

    for (size_t i = 0; i < tap->frames.count; i++) {
        sniffer_feed(sniffer, &tap->frames.items[i]);
        tap_drain(tap, sniffer);
    }
    sniffer_finish(sniffer);
    tap_drain(tap, sniffer);
    sniffer_found_messages(sniffer, &tap->explanation);
    sniffer_destroy(sniffer);
    return buffer_string(&tap->transcript);
}
