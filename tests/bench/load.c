/* A load generator in the manner of cbench, for loopback only.
 *
 * Each switch keeps a number of packet-ins in flight, and the controller
 * answers each with a flow-mod.  The frames vary as a real network's would, so
 * that they compress no better than those. */

#include <event2/event.h>
#include <inttypes.h>

#include "base/random.h"
#include "base/timestamp.h"
#include "channel/framer.h"
#include "channel/listener.h"
#include "channel/privileges.h"
#include "common/cli.h"
#include "common/output.h"
#include "openflow/message/framing.h"

/* OpenFlow 1.3. */
enum { VERSION = 4 };
enum {
    HELLO = 0,
    FEATURES_REQUEST = 5,
    FEATURES_REPLY = 6,
    PACKET_IN = 10,
    FLOW_MOD = 14,
};

enum { HOSTS = 250, PORTS = 48, FRAME_SIZE = 64 };

/* Where things are in the two messages below. */
enum {
    PACKET_IN_PORT = 32,
    PACKET_IN_DESTINATION = 42,
    PACKET_IN_SOURCE = 48,
    PACKET_IN_IP_ID = 60,
    PACKET_IN_IP_CHECKSUM = 66,
    PACKET_IN_IP_SOURCE = 68,
    PACKET_IN_IP_DESTINATION = 72,
    PACKET_IN_UDP_SOURCE = 76,
    FLOW_MOD_IN_PORT = 56,
    FLOW_MOD_DESTINATION = 64,
    FLOW_MOD_OUTPUT = 84,
    MAC_SIZE = 6,
};

/* clang-format off */
static const uint8_t packet_in[PACKET_IN_DESTINATION + FRAME_SIZE] = {
    VERSION, PACKET_IN, 0, sizeof packet_in, 0, 0, 0, 0,
    0xff, 0xff, 0xff, 0xff, 0, FRAME_SIZE, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
    0, 1, 0, 12, 0x80, 0, 0, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,   /* in_port */
    2, 0, 0, 0, 0, 0, 2, 0, 0, 0, 0, 0, 8, 0,                   /* Ethernet */
    0x45, 0, 0, 50, 0, 0, 0, 0, 64, 17, 0, 0,                   /* IPv4 */
    198, 51, 100, 0, 198, 51, 100, 0,
    0, 0, 0, 53, 0, 30,                                         /* UDP */
};
static const uint8_t flow_mod[96] = {
    VERSION, FLOW_MOD, 0, sizeof flow_mod, 0, 0, 0, 0,
    0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,             /* Cookie */
    0, 0, 0, 0, 0, 0, 0, 1, 0xff, 0xff, 0xff, 0xff,             /* Add */
    0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0,
    0, 1, 0, 22, 0x80, 0, 0, 4, 0, 0, 0, 0,                     /* in_port */
    0x80, 0, 6, 6, 0, 0, 0, 0, 0, 0, 0, 0,                      /* eth_dst */
    0, 4, 0, 24, 0, 0, 0, 0,                                    /* Apply */
    0, 0, 0, 16,                                                /* Output */
};
/* clang-format on */

struct load {
    bool is_controller;
    uint64_t port, switches, window, requests;
    int64_t duration;

    struct event_base *base;
    struct buffer output;
    struct random random;
    VECTOR(struct peer *) ready; /* Traffic starts when all switches are. */
    uint64_t peers, sent, answered;
    int64_t start;
};

struct peer {
    struct load *load;
    struct stream *stream;
    struct framer framer;
    uint64_t dpid;
    uint32_t xid;
};

static void
put_empty(struct buffer *output, uint8_t type, uint32_t xid)
{
    framing_end(output, framing_begin(output, VERSION, type, xid));
}

static void
put_packet_in(struct load *load)
{
    struct buffer *output = &load->output;
    size_t start = output->size;
    uint64_t random = random_next(&load->random);
    uint8_t source = 1 + (uint16_t) random % HOSTS;
    uint8_t destination = 1 + (uint16_t) (random >> 16) % HOSTS;
    uint16_t id = (uint16_t) load->sent;

    if (load->requests && load->sent == load->requests) {
        return;
    }
    load->sent++;
    buffer_put(output, packet_in, sizeof packet_in);
    buffer_set_uint(output, start + PACKET_IN_PORT, 1 + source % PORTS, 4);
    output->data[start + PACKET_IN_DESTINATION + MAC_SIZE - 1] = destination;
    output->data[start + PACKET_IN_SOURCE + MAC_SIZE - 1] = source;
    output->data[start + PACKET_IN_IP_SOURCE + 3] = source;
    output->data[start + PACKET_IN_IP_DESTINATION + 3] = destination;
    buffer_set_uint(output, start + PACKET_IN_IP_ID, id, 2);
    buffer_set_uint(output, start + PACKET_IN_UDP_SOURCE, random >> 32, 2);

    /* The sum of the header's fixed words, and then of those that vary. */
    uint32_t sum = 0x2d9a9 + id + source + destination;
    buffer_set_uint(output, start + PACKET_IN_IP_CHECKSUM,
                    ~(1 + (sum - 1) % UINT16_MAX), 2);
}

static void
put_flow_mod(struct peer *peer, const uint8_t *request)
{
    struct buffer *output = &peer->load->output;
    size_t start = output->size;
    uint8_t destination = request[PACKET_IN_DESTINATION + MAC_SIZE - 1];

    buffer_put(output, flow_mod, sizeof flow_mod);
    buffer_set_uint(output, start + 4, ++peer->xid, 4);
    memcpy(output->data + start + FLOW_MOD_IN_PORT, request + PACKET_IN_PORT,
           4);
    memcpy(output->data + start + FLOW_MOD_DESTINATION,
           request + PACKET_IN_DESTINATION, MAC_SIZE);
    buffer_set_uint(output, start + FLOW_MOD_OUTPUT, 1 + destination % PORTS,
                    4);
}

static void
send_output(struct peer *peer)
{
    stream_write(peer->stream, buffer_bytes(&peer->load->output));
    buffer_clear(&peer->load->output);
}

static void
start_traffic(struct load *load)
{
    struct timeval duration = timestamp_to_timeval(load->duration);

    load->start = timestamp_monotonic();
    event_base_loopexit(load->base, &duration);
    for (size_t i = 0; i < load->ready.count; i++) {
        for (uint64_t j = 0; j < load->window; j++) {
            put_packet_in(load);
        }
        send_output(load->ready.items[i]);
    }
}

static void
finish_handshake(struct peer *peer, uint32_t xid)
{
    struct load *load = peer->load;
    size_t start = framing_begin(&load->output, VERSION, FEATURES_REPLY, xid);

    buffer_put_u64(&load->output, peer->dpid);
    buffer_put_u32(&load->output, 0);
    buffer_put_u8(&load->output, UINT8_MAX - 1); /* Tables. */
    buffer_put_zeros(&load->output, 11);
    framing_end(&load->output, start);
    send_output(peer);
    if (xid) {
        return; /* A recorder asked, and the controller will too. */
    }
    VECTOR_PUSH(&load->ready, peer);
    if (load->ready.count == load->switches) {
        start_traffic(load);
    }
}

static void
handle_message(struct peer *peer, struct bytes message)
{
    struct message_header header = framing_header(message);
    struct load *load = peer->load;

    if (header.wire_type == PACKET_IN && message.size == sizeof packet_in) {
        put_flow_mod(peer, message.data);
    } else if (header.wire_type == FLOW_MOD) {
        if (header.xid != ++peer->xid) {
            output_fatal("an answer was lost or is out of order");
        }
        if (++load->answered == load->requests) {
            event_base_loopbreak(load->base);
        }
        put_packet_in(load);
    } else if (header.wire_type == FEATURES_REQUEST) {
        finish_handshake(peer, header.xid);
    }
}

static void
received(void *peer_, struct bytes bytes)
{
    struct peer *peer = peer_;
    struct bytes rest = framer_begin(&peer->framer, bytes);
    struct bytes message;

    while (framing_next(&rest, &message) == FRAMING_WHOLE) {
        handle_message(peer, message);
    }
    framer_end(&peer->framer, rest);
    send_output(peer);
}

static void
failed(void *peer_, const struct error *error)
{
    struct peer *peer = peer_;

    if (!peer->load->is_controller) {
        output_fatal("switch %" PRIu64 ": %s", peer->dpid,
                     error ? error->message : "the connection was closed");
    }
    stream_close(peer->stream);
    framer_destroy(&peer->framer);
    free(peer);
}

static void
ended(void *peer)
{
    failed(peer, NULL);
}

static void
start_peer(void *load_, struct stream *stream)
{
    static const struct stream_callbacks callbacks = {
        .received = received, .ended = ended, .failed = failed};
    struct load *load = load_;
    struct peer *peer = xmalloc(sizeof *peer);

    *peer = (struct peer){load, stream, .dpid = ++load->peers};
    stream_start(stream, &callbacks, peer);
    put_empty(&load->output, HELLO, 0);
    if (load->is_controller) {
        put_empty(&load->output, FEATURES_REQUEST, 0);
    }
    send_output(peer);
}

static struct channel_address
loopback(const struct load *load)
{
    char *text = load->is_controller
                     ? xasprintf("ptcp:%" PRIu64 ":127.0.0.1", load->port)
                     : xasprintf("tcp:127.0.0.1:%" PRIu64, load->port);
    struct channel_address address;
    struct error error;

    if (!channel_address_parse(
            text, load->is_controller ? CHANNEL_LISTEN : CHANNEL_DIAL, &address,
            &error)) {
        output_fatal("%s", error.message);
    }
    free(text);
    return address;
}

static void
run_controller(struct load *load)
{
    const struct channel_address address = loopback(load);
    const struct listener_options options = {&address, NULL, output_warnings,
                                             start_peer, load};
    struct error error;
    struct listener *listener = listener_open(load->base, &options, &error);

    if (!listener) {
        output_fatal("%s", error.message);
    }
    output_note("listening on %s", listener_name(listener));
    event_base_dispatch(load->base);
}

static void
run_switches(struct load *load)
{
    const struct channel_address address = loopback(load);

    for (uint64_t i = 0; i < load->switches; i++) {
        start_peer(load, stream_dial(load->base, &address, NULL));
    }
    event_base_dispatch(load->base);

    double seconds = (double) (timestamp_monotonic() - load->start) / SECOND;
    printf("%.0f %" PRIu64 "\n", (double) load->answered / seconds,
           load->answered);
}

int
main(int argc, char *argv[])
{
    static const struct cli_command command = {
        .name = "load",
        .synopsis = "[OPTION]...",
        .summary = "Play a controller, or switches, on 127.0.0.1.",
        .details = "Switches print their answers a second, and in all.",
    };
    static const struct option_spec options[] = {
        {"controller", 0, NULL, "listen and answer, until killed",
         option_set_flag, offsetof(struct load, is_controller)},
        {"port", 0, "PORT", "to dial or listen on", option_set_uint,
         offsetof(struct load, port)},
        {"switches", 0, "N", "connections", option_set_uint,
         offsetof(struct load, switches)},
        {"window", 0, "N", "packet-ins in flight for each; 0 stays idle",
         option_set_uint, offsetof(struct load, window)},
        {"requests", 0, "N", "stop after this many in all", option_set_uint,
         offsetof(struct load, requests)},
        {"seconds", 0, "TIME", "stop this long after the handshakes",
         option_set_seconds, offsetof(struct load, duration)},
        {0},
    };
    struct load load = {.switches = 1, .window = 1, .duration = 60 * SECOND};

    cli_parse(&command,
              (struct option_group[]){{"Options", options, &load}, {0}}, argc,
              argv);
    privileges_raise_descriptor_limit();
    load.base = event_base_new();
    if (load.is_controller) {
        run_controller(&load);
    } else {
        run_switches(&load);
    }

    /* The connections end with the process. */
    _Exit(output_finish(STATUS_CLEAN));
}
