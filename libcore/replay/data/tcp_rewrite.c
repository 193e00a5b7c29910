#include "replay/data/tcp_rewrite.h"

#include "base/hash.h"
#include "packet/checksum.h"
#include "packet/frame_edit.h"
#include "trace/capture/tcp_segment.h"

enum {
    OPTION_END = 0,
    OPTION_NOTHING = 1,
    OPTION_SACK = 5,
    OPTION_TIMESTAMP = 8,
    OPTION_HEADER_SIZE = 2,

    CONNECTIONS = 1 << 16, /* A newer one takes an older one's slot. */
    WAYS = 4,
};

struct connection {
    uint64_t key;
    uint64_t age; /* When it was last used; 0 for a free slot. */
    enum { AWAITED, GIVEN_UP, ANSWERED, ALIGNED } state;

    /* The live host's, until it is ALIGNED; then what to add. */
    uint32_t sequence;
    uint32_t timestamp;
};

struct tcp_rewriter {
    const live_hosts *hosts;
    uint64_t uses;
    struct connection sets[CONNECTIONS / WAYS][WAYS];
};

/* A frame's headers. */
struct view {
    struct header header;
    struct frame_layout layout;
    struct bytes source, destination; /* IP addresses. */
    uint8_t flags;
    bool is_tcp;
};

static void
view_frame(struct view *view, struct bytes frame)
{
    const struct header *header = &view->header;

    frame_parse(frame, &view->header, &view->layout);

    uint16_t type = header->eth_type[0] << 8 | header->eth_type[1];
    bool is_ipv6 = type == ETH_TYPE_IPV6;
    size_t size = is_ipv6 ? IPV6_ADDRESS_SIZE : IPV4_ADDRESS_SIZE;
    view->source =
        (struct bytes){is_ipv6 ? header->ipv6_src : header->nw_src, size};
    view->destination =
        (struct bytes){is_ipv6 ? header->ipv6_dst : header->nw_dst, size};
    view->flags = header->tcp_flags[1];
    view->is_tcp = view->layout.has_transport && !view->layout.truncated
                   && header->nw_proto[0] == IP_PROTOCOL_TCP;
}

bool
live_hosts_add(live_hosts *hosts, const char *address, struct error *error)
{
    struct live_host host = {0};

    host.size = ipv4_parse(address, host.address)   ? IPV4_ADDRESS_SIZE
                : ipv6_parse(address, host.address) ? IPV6_ADDRESS_SIZE
                                                    : 0;
    if (!host.size) {
        return error_set(error, "'%.80s' is not an IP address", address);
    }
    VECTOR_PUSH(hosts, host);
    return true;
}

static bool
is_live(const live_hosts *hosts, struct bytes address)
{
    for (size_t i = 0; i < hosts->count; i++) {
        if (hosts->items[i].size == address.size
            && !memcmp(hosts->items[i].address, address.data, address.size)) {
            return true;
        }
    }
    return false;
}

bool
live_hosts_sent(const live_hosts *hosts, struct bytes frame)
{
    struct view view;

    if (!hosts->count) {
        return false;
    }
    view_frame(&view, frame);
    return is_live(hosts, view.source);
}

struct tcp_rewriter *
tcp_rewriter_create(const live_hosts *hosts)
{
    struct tcp_rewriter *rewriter = xcalloc(1, sizeof *rewriter);

    rewriter->hosts = hosts;
    return rewriter;
}

void
tcp_rewriter_destroy(struct tcp_rewriter *rewriter)
{
    free(rewriter);
}

/* Both directions find the same connection.  Returns NULL if there is none,
 * unless it 'creates' one. */
static struct connection *
find_connection(struct tcp_rewriter *rewriter, const struct view *view,
                bool creates)
{
    const struct header *header = &view->header;
    uint64_t key =
        hash_bytes(view->source.data, view->source.size,
                   hash_bytes(header->tp_src, sizeof header->tp_src, 0))
        + hash_bytes(view->destination.data, view->destination.size,
                     hash_bytes(header->tp_dst, sizeof header->tp_dst, 0));
    struct connection *set = rewriter->sets[key % ARRAY_SIZE(rewriter->sets)];
    struct connection *oldest = set;

    for (struct connection *slot = set; slot < set + WAYS; slot++) {
        if (slot->age && slot->key == key) {
            slot->age = ++rewriter->uses;
            return slot;
        }
        oldest = slot->age < oldest->age ? slot : oldest;
    }
    if (creates) {
        *oldest = (struct connection){.key = key, .age = ++rewriter->uses};
    }
    return creates ? oldest : NULL;
}

static uint32_t
number_at(struct bytes frame, size_t offset)
{
    struct cursor cursor = cursor_open(frame.data, frame.size);

    cursor_skip(&cursor, offset);
    return cursor_u32(&cursor);
}

/* Returns the value of a TCP option, or no bytes. */
static struct bytes
find_option(struct bytes frame, const struct view *view, uint8_t wanted)
{
    struct cursor options = cursor_open(frame.data, view->layout.payload);

    cursor_skip(&options, view->layout.transport + TCP_SIZE);
    for (uint8_t kind; (kind = cursor_u8(&options)) != OPTION_END;) {
        if (kind != OPTION_NOTHING) {
            size_t size = cursor_u8(&options);
            struct bytes value =
                cursor_bytes(&options, size - OPTION_HEADER_SIZE);

            if (kind == wanted) {
                return value;
            }
        }
    }
    return (struct bytes){0};
}

void
tcp_rewriter_hear(struct tcp_rewriter *rewriter, struct bytes frame)
{
    const uint8_t both = TCP_SEGMENT_SYN | TCP_SEGMENT_ACK;
    struct view view;

    view_frame(&view, frame);
    if (!view.is_tcp || (view.flags & both) != both
        || !is_live(rewriter->hosts, view.source)) {
        return;
    }

    struct connection *connection = find_connection(rewriter, &view, false);
    if (connection && connection->state == AWAITED) {
        connection->state = ANSWERED;
        connection->sequence =
            number_at(frame, view.layout.transport + TCP_SEQUENCE_OFFSET);
        connection->timestamp =
            number_at(find_option(frame, &view, OPTION_TIMESTAMP), 0);
    }
}

/* Adjusts the checksum rather than computing it, so a wrong one stays wrong. */
static void
shift_segment(struct buffer *frame, const struct view *view,
              struct connection *connection)
{
    const size_t word = sizeof(uint32_t);
    size_t start = view->layout.transport, end = view->layout.payload;
    struct bytes bytes = buffer_bytes(frame);
    struct bytes blocks = find_option(bytes, view, OPTION_SACK);
    struct bytes times = find_option(bytes, view, OPTION_TIMESTAMP);

    /* The first segment after the handshake acknowledges just the SYN-ACK. */
    if (connection->state == ANSWERED) {
        connection->state = ALIGNED;
        connection->sequence -=
            number_at(bytes, start + TCP_ACKNOWLEDGMENT_OFFSET) - 1;
        connection->timestamp -= number_at(times, word);
    }

    struct bytes tcp = {frame->data + start, end - start};
    uint64_t before = checksum_sum(tcp);

    frame_add_to_number(frame, start + TCP_ACKNOWLEDGMENT_OFFSET, word,
                        connection->sequence);
    for (size_t i = 0; i + word <= blocks.size; i += word) {
        frame_add_to_number(frame, blocks.data - frame->data + i, word,
                            connection->sequence);
    }
    if (times.size == 2 * word) {
        frame_add_to_number(frame, times.data - frame->data + word, word,
                            connection->timestamp);
    }
    checksum_adjust(frame, start + TCP_CHECKSUM_OFFSET, before,
                    checksum_sum(tcp));
}

enum shift_result
tcp_rewriter_apply(struct tcp_rewriter *rewriter, struct buffer *frame,
                   bool gives_up)
{
    struct view view;

    view_frame(&view, buffer_bytes(frame));
    if (!view.is_tcp || !is_live(rewriter->hosts, view.destination)) {
        return SHIFT_UNAFFECTED;
    }

    bool opens =
        (view.flags & (TCP_SEGMENT_SYN | TCP_SEGMENT_ACK)) == TCP_SEGMENT_SYN;
    struct connection *connection = find_connection(rewriter, &view, opens);
    if (opens && connection->state != ANSWERED) {
        connection->state = AWAITED;
    }
    if (!connection || !(view.flags & TCP_SEGMENT_ACK)) {
        return SHIFT_UNAFFECTED;
    }
    if (connection->state == AWAITED && !gives_up) {
        return SHIFT_WAITS;
    }
    if (connection->state < ANSWERED) {
        connection->state = GIVEN_UP;
        return SHIFT_UNANSWERED;
    }
    shift_segment(frame, &view, connection);
    return SHIFT_DONE;
}
