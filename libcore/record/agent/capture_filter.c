#include "record/agent/capture_filter.h"

#include "base/memory.h"
#include "record/agent/cutoff.h"
#include "record/mirror/post_filter.h"
#include "trace/capture/libpcap.h"

/* Enough to find the ports behind tags and IP options. */
enum { HEADERS_LENGTH = 256 };

struct intake {
    struct intake_options options;
    struct intake_counts counts;

    struct marker_reader markers;
    struct sieve *sieve; /* NULL unless there is a key. */
    struct bpf_program filter;
    struct cutoff *cutoff;
    struct buffer relinked;
    uint64_t candidates; /* For sampling. */
};

static bool
compile_filter(struct intake *intake, const char *text, struct error *error)
{
    pcap_t *pcap = pcap_open_dead(DLT_EN10MB, CAPTURE_FRAME_MAX);

    if (!pcap) {
        return error_set(error, "no memory for a filter");
    }

    bool ok =
        !pcap_compile(pcap, &intake->filter, text, true, PCAP_NETMASK_UNKNOWN)
        || error_set(error, "filter '%s': %s; see pcap-filter(7)", text,
                     pcap_geterr(pcap));
    pcap_close(pcap);
    return ok;
}

static bool
passes_filter(const void *intake_, const struct trace_event *packet)
{
    const struct intake *intake = intake_;
    struct pcap_pkthdr header = {.caplen = packet->bytes.size,
                                 .len = packet->packet.length};

    return !intake->filter.bf_insns
           || pcap_offline_filter(&intake->filter, &header, packet->bytes.data);
}

struct intake *
intake_create(const struct intake_options *options, struct error *error)
{
    struct intake *intake = xcalloc(1, sizeof *intake);
    bool has_filter = options->filter && *options->filter;

    intake->options = *options;
    if (options->flow_cutoff) {
        intake->cutoff = cutoff_create(options->flow_cutoff);
    }
    if (options->key) {
        intake->markers.key = *options->key;
        intake->sieve = sieve_create(has_filter ? passes_filter : NULL, intake);
    }
    if ((has_filter && !compile_filter(intake, options->filter, error))
        || (options->selection && *options->selection
            && !intake_select(intake, options->selection, error))) {
        intake_destroy(intake);
        return NULL;
    }
    return intake;
}

void
intake_destroy(struct intake *intake)
{
    if (intake) {
        sieve_destroy(intake->sieve);
        pcap_freecode(&intake->filter);
        cutoff_destroy(intake->cutoff);
        buffer_destroy(&intake->relinked);
        free(intake);
    }
}

uint32_t
intake_capture_length(const struct intake_options *options)
{
    uint32_t length = options->snap_length;

    return length && options->flow_cutoff ? MAX(length, HEADERS_LENGTH)
                                          : length;
}

bool
intake_select(struct intake *intake, const char *selection, struct error *error)
{
    return intake->sieve ? sieve_select(intake->sieve, selection, error)
                         : error_set(error, "a selection needs a marker key");
}

static bool
passes_cutoff(struct intake *intake, const struct trace_event *packet)
{
    struct capture_frame frame = {
        .link_type = packet->packet.link_type,
        .length = packet->packet.length,
        .bytes = packet->bytes,
    };

    return !intake->cutoff || !link_to_ethernet(&frame, &intake->relinked)
           || cutoff_keeps(intake->cutoff, frame.bytes, frame.length,
                           packet->time);
}

static bool
reduce_selected(struct intake *intake, struct trace_event *packet)
{
    const struct intake_options *options = &intake->options;

    if (!passes_cutoff(intake, packet)
        || (options->sampling_rate > 1
            && intake->candidates++ % options->sampling_rate)) {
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
intake_reduce(struct intake *intake, struct trace_event *packet)
{
    bool keeps = (intake->sieve ? sieve_apply(intake->sieve, packet)
                                : passes_filter(intake, packet))
                 && reduce_selected(intake, packet);

    intake->counts.left_out += !keeps;
    return keeps;
}

bool
intake_next_released(struct intake *intake, struct trace_event *event)
{
    const struct trace_event *held;

    while (intake->sieve && (held = sieve_next_released(intake->sieve))) {
        *event = *held;
        if (reduce_selected(intake, event)) {
            intake->counts.left_out--;
            return true;
        }
    }
    return false;
}

bool
intake_take(struct intake *intake, const struct capture_frame *frame,
            struct trace_event *event)
{
    struct marker marker;
    enum marker_verdict verdict =
        intake->sieve ? marker_read(&intake->markers, frame->bytes, &marker)
                      : MARKER_NONE;

    *event = (struct trace_event){.time = frame->time};
    if (intake->options.dpid) {
        event->connection.dpid = intake->options.dpid;
        event->connection.dpid_state = TRACE_DPID_KNOWN;
    }
    if (verdict == MARKER_AUTHENTIC || verdict == MARKER_STALE) {
        sieve_hear(intake->sieve, &marker, verdict == MARKER_STALE);
    }
    if (verdict == MARKER_AUTHENTIC) {
        intake->counts.markers++;
        intake->counts.marker_sequence = marker.stamp.sequence;
        event->kind = TRACE_MARKER;
        event->marker = marker.stamp;
        return true;
    }

    /* A forgery is a host's traffic like any other. */
    intake->counts.forged_markers += verdict == MARKER_FORGED;
    intake->counts.late_markers += verdict == MARKER_STALE;
    event->kind = TRACE_PACKET;
    event->bytes = frame->bytes;
    event->packet.length = frame->length;
    event->packet.link_type = frame->link_type;
    return verdict != MARKER_STALE && intake_reduce(intake, event);
}

struct intake_counts
intake_counts(const struct intake *intake)
{
    struct intake_counts counts = intake->counts;

    if (intake->sieve) {
        counts.tally = sieve_tally(intake->sieve);
    }
    return counts;
}
