#include "inspect/traffic.h"

#include "base/timestamp.h"
#include "inspect/egress.h"
#include "inspect/latency.h"
#include "inspect/traffic_ports.h"
#include "packet/frame.h"

enum {
    BITS_PER_BYTE = 8,

    /* The odds that this many times the sampling rate passes with no sample
     * are 1 in 10**13. */
    MAX_DROUGHT_LENGTH = 30,
    USUAL_FRAME_SIZE = 1514,

    /* Loss and retransmission move a sequence number by up to a window. */
    USUAL_WINDOW = 32 * 1024 * 1024,
};

/* A flow that lasts less than this gives no rate. */
#define SHORTEST_DURATION (10 * MILLISECOND)

struct traffic_tally {
    const struct tracker *tracker;
    struct map flows;
    struct traffic_summary summary;
    struct traffic_names names;
    uint64_t gaps;

    struct egress exits;
    struct buffer relinked;
};

struct traffic_tally *
traffic_create(const struct tracker *tracker)
{
    struct traffic_tally *tally = xcalloc(1, sizeof *tally);

    tally->tracker = tracker;
    return tally;
}

void
traffic_destroy(struct traffic_tally *tally)
{
    MAP_FOR_EACH (struct traffic_flow, flow, &tally->flows) {
        free(flow->exits.items);
    }
    map_destroy(&tally->flows);
    free(tally->summary.flows.items);
    free(tally->summary.ports.items);
    traffic_names_destroy(&tally->names);
    egress_destroy(&tally->exits);
    buffer_destroy(&tally->relinked);
    free(tally);
}

static void
set_addresses(struct traffic_key *key, const uint8_t *source,
              const uint8_t *destination, size_t size)
{
    memcpy(key->source, source, size);
    memcpy(key->destination, destination, size);
}

static void
fill_key(struct traffic_key *key, const struct header *header,
         const struct frame_layout *layout)
{
    key->eth_type = header_get(header, FIELD_ETH_TYPE);
    key->vlan =
        header_get(header, FIELD_VLAN_TCI) & (VLAN_PRESENT | VLAN_VID_MASK);
    key->has_network = layout->has_network && !layout->label_count
                       && key->eth_type != ETH_TYPE_NSH;
    if (!key->has_network) {
        set_addresses(key, header->eth_src, header->eth_dst,
                      ETHERNET_ADDRESS_SIZE);
        return;
    }
    if (key->eth_type == ETH_TYPE_IPV6) {
        set_addresses(key, header->ipv6_src, header->ipv6_dst,
                      IPV6_ADDRESS_SIZE);
    } else {
        set_addresses(key, header->nw_src, header->nw_dst, IPV4_ADDRESS_SIZE);
    }
    key->protocol = header->nw_proto[0];
    key->has_ports = layout->has_transport;
    key->source_port = header_get(header, FIELD_TP_SRC);
    key->destination_port = header_get(header, FIELD_TP_DST);
}

static struct traffic_flow *
get_flow(struct traffic_tally *tally, struct traffic_key key,
         const struct trace_event *event)
{
    if (map_count(&tally->flows) >= TRAFFIC_MAX_FLOWS
        && !map_find_bytes(&tally->flows, &key, sizeof key)) {
        tally->summary.is_overfull = true;
        key = (struct traffic_key){.in = key.in, .is_rest = true};
    }

    bool added;
    struct traffic_flow *flow =
        map_insert_bytes(&tally->flows, &key, sizeof key, sizeof *flow, &added);
    if (added) {
        flow->key = key;
        flow->clock = event->clock;
        flow->first = flow->last = event->time;
        VECTOR_PUSH(&tally->summary.flows, flow);
    }
    return flow;
}

static void
follow_tcp(const struct traffic_tally *tally, struct traffic_flow *flow,
           const struct capture_frame *frame, uint64_t weight)
{
    struct tcp_segment segment;

    if (flow->key.protocol != IP_PROTOCOL_TCP
        || tcp_segment_parse(frame, &segment) != TCP_SEGMENT_FOUND) {
        return;
    }

    uint64_t size =
        MIN(MAX(frame->length, USUAL_FRAME_SIZE), CAPTURE_FRAME_MAX);
    tcp_progress_add(&flow->progress, &segment,
                     flow->gaps == tally->gaps
                         ? USUAL_WINDOW + MAX_DROUGHT_LENGTH * weight * size
                         : UINT64_MAX);
    flow->gaps = tally->gaps;
    flow->header_bytes +=
        (double) weight
        * (double) (frame->length - segment.payload.size - segment.cut);
}

static void
add_exit(struct traffic_flow *flow, uint32_t port, struct traffic_amount amount)
{
    struct traffic_exit exit = {flow->key.in, amount};

    for (size_t i = 0; i < flow->exits.count; i++) {
        if (flow->exits.items[i].place.port == port) {
            traffic_amount_add(&flow->exits.items[i].amount, amount);
            return;
        }
    }
    exit.place.port = port;
    VECTOR_PUSH(&flow->exits, exit);
}

static void
follow_exits(struct traffic_tally *tally, struct traffic_flow *flow,
             const struct trace_packet *packet, const struct header *header,
             struct traffic_amount amount)
{
    const struct traffic_place *in = &flow->key.in;
    uint32_t port =
        in->kind == PLACE_SFLOW ? packet->out_interface : packet->out_port;

    if (port) {
        add_exit(flow, port, amount);
    } else if (tally->tracker && in->kind == PLACE_OPENFLOW && in->port
               && !flow->key.is_opaque) {
        egress_predict(&tally->exits, tally->tracker, in->device, in->port,
                       header);
        for (size_t i = 0; i < tally->exits.ports.count; i++) {
            add_exit(flow, tally->exits.ports.items[i], amount);
            flow->exits_are_predicted = true;
        }
    }
}

static void
add_packet(struct traffic_tally *tally, const struct trace_event *event)
{
    const struct trace_packet *packet = &event->packet;
    struct capture_frame frame = {
        .link_type = packet->link_type,
        .length = MAX(packet->length, event->bytes.size),
        .bytes = event->bytes,
    };
    struct traffic_key key = {.in = traffic_locate(&tally->names, event)};
    struct frame_layout layout;
    struct header header;

    key.is_opaque = !link_layer_to_ethernet(&frame, &tally->relinked)
                    || frame.bytes.size < FRAME_ETHERNET_SIZE;
    frame_parse(key.is_opaque ? (struct bytes){0} : frame.bytes, &header,
                &layout);
    fill_key(&key, &header, &layout);

    uint32_t weight = MAX(packet->sampling_rate, 1);
    struct traffic_amount amount = {weight, (double) weight * frame.length};
    struct traffic_flow *flow = get_flow(tally, key, event);
    flow->first = MIN(flow->first, event->time);
    flow->last = MAX(flow->last, event->time);
    flow->samples++;
    traffic_amount_add(&flow->amount, amount);
    if (weight > 1) {
        flow->method = TRAFFIC_SCALED;
    }
    follow_tcp(tally, flow, &frame, weight);
    follow_exits(tally, flow, packet, &header, amount);
    if (flow->first == flow->last) {
        flow->opening_bytes = flow->amount.bytes;
        flow->opening_progress = flow->progress.bytes;
    }
}

void
traffic_add(struct traffic_tally *tally, const struct trace_event *event)
{
    if (event->kind == TRACE_PACKET) {
        add_packet(tally, event);
    } else if (event->kind == TRACE_GAP) {
        tally->gaps++;
    }
}

double
traffic_bit_rate(double bytes, int64_t duration)
{
    return duration < SHORTEST_DURATION
               ? 0
               : bytes * BITS_PER_BYTE * SECOND / (double) duration;
}

/* What arrived at the first moment was sent before it, so it is no part of the
 * rate.  With sFlow that is a whole datagram of samples. */
static void
conclude(struct traffic_flow *flow)
{
    double later_share =
        flow->amount.bytes ? 1 - flow->opening_bytes / flow->amount.bytes : 0;
    double later_bytes = flow->amount.bytes - flow->opening_bytes;

    if (flow->method == TRAFFIC_SCALED && flow->progress.segments > 1) {
        double bytes = (double) flow->progress.bytes + flow->header_bytes;

        for (size_t i = 0; i < flow->exits.count; i++) {
            flow->exits.items[i].amount.bytes *= bytes / flow->amount.bytes;
        }
        flow->method = TRAFFIC_SEQUENCE;
        flow->amount.bytes = bytes;
        later_bytes = (double) (flow->progress.bytes - flow->opening_progress)
                      + flow->header_bytes * later_share;
    }
    flow->bit_rate =
        traffic_bit_rate(later_bytes, latency_between(flow->first, flow->last));
}

static int
compare_flows(const void *left, const void *right)
{
    const struct traffic_flow *a = *(struct traffic_flow *const *) left;
    const struct traffic_flow *b = *(struct traffic_flow *const *) right;

    if (a->amount.bytes != b->amount.bytes) {
        return a->amount.bytes > b->amount.bytes ? -1 : 1;
    }
    return (a->clock > b->clock) - (a->clock < b->clock);
}

const struct traffic_summary *
traffic_finish(struct traffic_tally *tally)
{
    struct traffic_summary *summary = &tally->summary;
    int64_t first = INT64_MAX, last = INT64_MIN;

    if (!summary->flows.count) {
        return summary;
    }
    for (size_t i = 0; i < summary->flows.count; i++) {
        struct traffic_flow *flow = summary->flows.items[i];

        conclude(flow);
        summary->without_exit += !flow->exits.count;
        first = MIN(first, flow->first);
        last = MAX(last, flow->last);
    }
    summary->duration = latency_between(first, last);
    qsort(summary->flows.items, summary->flows.count,
          sizeof(struct traffic_flow *), compare_flows);
    traffic_sum_ports(summary, &tally->names);
    return summary;
}
