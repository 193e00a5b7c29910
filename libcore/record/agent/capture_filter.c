#include "record/agent/capture_filter.h"

#include "base/memory.h"
#include "record/agent/cutoff.h"
#include "record/agent/offload_fixup.h"
#include "record/mirror/post_filter.h"
#include "trace/capture/libpcap.h"

/* Enough to find the ports behind tags and IP options. */
enum { HEADERS_LENGTH = 256 };

struct capture_filter {
    struct capture_filter_options options;
    struct capture_filter_counts counts;

    struct marker_reader markers;
    struct post_filter *post_filter; /* NULL unless there is a key. */
    struct bpf_program program;
    struct cutoff *cutoff;
    struct buffer relinked;
    uint64_t candidates; /* For sampling. */
};

static bool
compile_filter(struct capture_filter *filter, const char *text,
               struct error *error)
{
    pcap_t *pcap = pcap_open_dead(DLT_EN10MB, CAPTURE_FRAME_MAX);

    if (!pcap) {
        return error_set(error, "no memory for a filter");
    }

    bool ok =
        !pcap_compile(pcap, &filter->program, text, true, PCAP_NETMASK_UNKNOWN)
        || error_set(error, "filter '%s': %s; see pcap-filter(7)", text,
                     pcap_geterr(pcap));
    pcap_close(pcap);
    return ok;
}

static bool
passes_filter(const void *filter_, const struct trace_event *packet)
{
    const struct capture_filter *filter = filter_;
    struct pcap_pkthdr header = {.caplen = packet->bytes.size,
                                 .len = packet->packet.length};

    return !filter->program.bf_insns
           || pcap_offline_filter(&filter->program, &header,
                                  packet->bytes.data);
}

struct capture_filter *
capture_filter_create(const struct capture_filter_options *options,
                      struct error *error)
{
    struct capture_filter *filter = xcalloc(1, sizeof *filter);
    bool has_filter = options->filter && *options->filter;

    filter->options = *options;
    if (options->flow_cutoff) {
        filter->cutoff = cutoff_create(options->flow_cutoff);
    }
    if (options->key) {
        filter->markers.key = *options->key;
        filter->post_filter =
            post_filter_create(has_filter ? passes_filter : NULL, filter);
    }
    if ((has_filter && !compile_filter(filter, options->filter, error))
        || (options->selection && *options->selection
            && !capture_filter_select(filter, options->selection, error))) {
        capture_filter_destroy(filter);
        return NULL;
    }
    return filter;
}

void
capture_filter_destroy(struct capture_filter *filter)
{
    if (filter) {
        post_filter_destroy(filter->post_filter);
        pcap_freecode(&filter->program);
        cutoff_destroy(filter->cutoff);
        buffer_destroy(&filter->relinked);
        free(filter);
    }
}

uint32_t
capture_filter_capture_length(const struct capture_filter_options *options)
{
    uint32_t length = options->snap_length;

    return length && options->flow_cutoff ? MAX(length, HEADERS_LENGTH)
                                          : length;
}

bool
capture_filter_select(struct capture_filter *filter, const char *selection,
                      struct error *error)
{
    return filter->post_filter
               ? post_filter_select(filter->post_filter, selection, error)
               : error_set(error, "a selection needs a marker key");
}

static bool
passes_cutoff(struct capture_filter *filter, const struct trace_event *packet)
{
    struct capture_frame frame = offload_fixup_frame_of(packet);

    return !filter->cutoff || !link_layer_to_ethernet(&frame, &filter->relinked)
           || cutoff_keeps(filter->cutoff, frame.bytes, frame.length,
                           packet->time);
}

static bool
reduce_selected(struct capture_filter *filter, struct trace_event *packet)
{
    const struct capture_filter_options *options = &filter->options;

    if (!passes_cutoff(filter, packet)
        || (options->sampling_rate > 1
            && filter->candidates++ % options->sampling_rate)) {
        return false;
    }
    if (options->sampling_rate > 1) {
        packet->packet.sampling_rate =
            MIN(MAX(packet->packet.sampling_rate, 1) * options->sampling_rate,
                UINT32_MAX);
    }
    if (options->snap_length) {
        packet->bytes.size = MIN(packet->bytes.size, options->snap_length);
    }
    return true;
}

bool
capture_filter_reduce(struct capture_filter *filter, struct trace_event *packet)
{
    bool keeps =
        (filter->post_filter ? post_filter_apply(filter->post_filter, packet)
                             : passes_filter(filter, packet))
        && reduce_selected(filter, packet);

    filter->counts.left_out += !keeps;
    return keeps;
}

bool
capture_filter_next_released(struct capture_filter *filter,
                             struct trace_event *event)
{
    const struct trace_event *held;

    while (filter->post_filter
           && (held = post_filter_next_released(filter->post_filter))) {
        *event = *held;
        if (reduce_selected(filter, event)) {
            filter->counts.left_out--;
            return true;
        }
    }
    return false;
}

bool
capture_filter_take(struct capture_filter *filter,
                    const struct capture_frame *frame,
                    struct trace_event *event)
{
    struct marker marker;
    enum marker_verdict verdict =
        filter->post_filter
            ? marker_read(&filter->markers, frame->bytes, &marker)
            : MARKER_NONE;

    *event = (struct trace_event){.time = frame->time};
    if (filter->options.dpid) {
        event->connection.dpid = filter->options.dpid;
        event->connection.dpid_state = TRACE_DPID_KNOWN;
    }
    if (verdict == MARKER_AUTHENTIC || verdict == MARKER_STALE) {
        post_filter_hear(filter->post_filter, &marker, verdict == MARKER_STALE);
    }
    if (verdict == MARKER_AUTHENTIC) {
        filter->counts.markers++;
        filter->counts.marker_sequence = marker.stamp.sequence;
        event->kind = TRACE_MARKER;
        event->marker = marker.stamp;
        return true;
    }

    /* A forgery is a host's traffic like any other. */
    filter->counts.forged_markers += verdict == MARKER_FORGED;
    filter->counts.late_markers += verdict == MARKER_STALE;
    event->kind = TRACE_PACKET;
    event->bytes = frame->bytes;
    event->packet.length = frame->length;
    event->packet.link_type = frame->link_type;
    return verdict != MARKER_STALE && capture_filter_reduce(filter, event);
}

struct capture_filter_counts
capture_filter_counts(const struct capture_filter *filter)
{
    struct capture_filter_counts counts = filter->counts;

    if (filter->post_filter) {
        counts.tally = post_filter_tally(filter->post_filter);
    }
    return counts;
}
