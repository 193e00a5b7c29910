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
    struct bpf_program filter;
    struct cutoff *cutoff;
    struct buffer relinked;
    uint64_t candidates; /* For sampling. */
};

static bool
compile_filter(struct capture_filter *capture_filter, const char *text,
               struct error *error)
{
    pcap_t *pcap = pcap_open_dead(DLT_EN10MB, CAPTURE_FRAME_MAX);

    if (!pcap) {
        return error_set(error, "no memory for a filter");
    }

    bool ok = !pcap_compile(pcap, &capture_filter->filter, text, true,
                            PCAP_NETMASK_UNKNOWN)
              || error_set(error, "filter '%s': %s; see pcap-filter(7)", text,
                           pcap_geterr(pcap));
    pcap_close(pcap);
    return ok;
}

static bool
passes_filter(const void *capture_filter_, const struct trace_event *packet)
{
    const struct capture_filter *capture_filter = capture_filter_;
    struct pcap_pkthdr header = {.caplen = packet->bytes.size,
                                 .len = packet->packet.length};

    return !capture_filter->filter.bf_insns
           || pcap_offline_filter(&capture_filter->filter, &header,
                                  packet->bytes.data);
}

struct capture_filter *
capture_filter_create(const struct capture_filter_options *options,
                      struct error *error)
{
    struct capture_filter *capture_filter = xcalloc(1, sizeof *capture_filter);
    bool has_filter = options->filter && *options->filter;

    capture_filter->options = *options;
    if (options->flow_cutoff) {
        capture_filter->cutoff = cutoff_create(options->flow_cutoff);
    }
    if (options->key) {
        capture_filter->markers.key = *options->key;
        capture_filter->post_filter = post_filter_create(
            has_filter ? passes_filter : NULL, capture_filter);
    }
    if ((has_filter && !compile_filter(capture_filter, options->filter, error))
        || (options->selection && *options->selection
            && !capture_filter_select(capture_filter, options->selection,
                                      error))) {
        capture_filter_destroy(capture_filter);
        return NULL;
    }
    return capture_filter;
}

void
capture_filter_destroy(struct capture_filter *capture_filter)
{
    if (capture_filter) {
        post_filter_destroy(capture_filter->post_filter);
        pcap_freecode(&capture_filter->filter);
        cutoff_destroy(capture_filter->cutoff);
        buffer_destroy(&capture_filter->relinked);
        free(capture_filter);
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
capture_filter_select(struct capture_filter *capture_filter,
                      const char *selection, struct error *error)
{
    return capture_filter->post_filter
               ? post_filter_select(capture_filter->post_filter, selection,
                                    error)
               : error_set(error, "a selection needs a marker key");
}

static bool
passes_cutoff(struct capture_filter *capture_filter,
              const struct trace_event *packet)
{
    struct capture_frame frame = offload_fixup_frame_of(packet);

    return !capture_filter->cutoff
           || !link_layer_to_ethernet(&frame, &capture_filter->relinked)
           || cutoff_keeps(capture_filter->cutoff, frame.bytes, frame.length,
                           packet->time);
}

static bool
reduce_selected(struct capture_filter *capture_filter,
                struct trace_event *packet)
{
    const struct capture_filter_options *options = &capture_filter->options;

    if (!passes_cutoff(capture_filter, packet)
        || (options->sampling_rate > 1
            && capture_filter->candidates++ % options->sampling_rate)) {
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
capture_filter_reduce(struct capture_filter *capture_filter,
                      struct trace_event *packet)
{
    bool keeps = (capture_filter->post_filter
                      ? post_filter_apply(capture_filter->post_filter, packet)
                      : passes_filter(capture_filter, packet))
                 && reduce_selected(capture_filter, packet);

    capture_filter->counts.left_out += !keeps;
    return keeps;
}

bool
capture_filter_next_released(struct capture_filter *capture_filter,
                             struct trace_event *event)
{
    const struct trace_event *held;

    while (capture_filter->post_filter
           && (held = post_filter_next_released(capture_filter->post_filter))) {
        *event = *held;
        if (reduce_selected(capture_filter, event)) {
            capture_filter->counts.left_out--;
            return true;
        }
    }
    return false;
}

bool
capture_filter_take(struct capture_filter *capture_filter,
                    const struct capture_frame *frame,
                    struct trace_event *event)
{
    struct marker marker;
    enum marker_verdict verdict =
        capture_filter->post_filter
            ? marker_read(&capture_filter->markers, frame->bytes, &marker)
            : MARKER_NONE;

    *event = (struct trace_event){.time = frame->time};
    if (capture_filter->options.dpid) {
        event->connection.dpid = capture_filter->options.dpid;
        event->connection.dpid_state = TRACE_DPID_KNOWN;
    }
    if (verdict == MARKER_AUTHENTIC || verdict == MARKER_STALE) {
        post_filter_hear(capture_filter->post_filter, &marker,
                         verdict == MARKER_STALE);
    }
    if (verdict == MARKER_AUTHENTIC) {
        capture_filter->counts.markers++;
        capture_filter->counts.marker_sequence = marker.stamp.sequence;
        event->kind = TRACE_MARKER;
        event->marker = marker.stamp;
        return true;
    }

    /* A forgery is a host's traffic like any other. */
    capture_filter->counts.forged_markers += verdict == MARKER_FORGED;
    capture_filter->counts.late_markers += verdict == MARKER_STALE;
    event->kind = TRACE_PACKET;
    event->bytes = frame->bytes;
    event->packet.length = frame->length;
    event->packet.link_type = frame->link_type;
    return verdict != MARKER_STALE
           && capture_filter_reduce(capture_filter, event);
}

struct capture_filter_counts
capture_filter_counts(const struct capture_filter *capture_filter)
{
    struct capture_filter_counts counts = capture_filter->counts;

    if (capture_filter->post_filter) {
        counts.tally = post_filter_tally(capture_filter->post_filter);
    }
    return counts;
}
