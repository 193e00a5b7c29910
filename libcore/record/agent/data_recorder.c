#include "record/agent/data_recorder.h"

#include <errno.h>
#include <inttypes.h>

#include "base/memory.h"
#include "base/timestamp.h"
#include "channel/privileges.h"
#include "record/agent/capture_writer.h"

/* Frames between turns of the loop, so that signals are heard in a flood. */
enum { BATCH = 4096 };

/* libpcap notices that an interface is gone only when it is asked for more. */
#define POLL_INTERVAL (500 * MILLISECOND)

struct data_recorder {
    struct data_recorder_options options;
    struct capture_live *live; /* Either this or 'collector' is set. */
    struct sflow_collector *collector;
    struct capture_filter *capture_filter;
    struct trace_writer *writer; /* Either this or 'capture_writer'. */
    struct capture_writer *capture_writer;
    char *description; /* Of the interface. */
    struct event *readable;
    struct event *catch_up; /* Ends the wait before a stop or a flush. */
    struct data_recorder_counts counts;

    /* The kernel drops frames when its buffer is full, so their gap belongs
     * after the frames that were waiting when the drops were noticed. */
    uint64_t unrecorded_drops;
    int64_t drops_noticed;

    bool stopping;
    bool finished;
    bool failed;
    struct error error;
};

static void
append(struct data_recorder *recorder, const struct trace_event *event)
{
    if (recorder->writer) {
        trace_writer_append(recorder->writer, event);
    } else {
        capture_writer_append(recorder->capture_writer, event);
    }
}

static struct trace_writer_counts
writer_counts(const struct data_recorder *recorder)
{
    return recorder->writer ? trace_writer_counts(recorder->writer)
                            : capture_writer_counts(recorder->capture_writer);
}

static void
notice_drops(struct data_recorder *recorder)
{
    uint64_t drops = capture_live_take_drops(recorder->live);

    if (drops && !recorder->unrecorded_drops) {
        recorder->drops_noticed = timestamp_now();
    }
    recorder->unrecorded_drops += drops;
    recorder->counts.dropped += drops;
}

static void
record_drops(struct data_recorder *recorder)
{
    struct trace_event gap = {
        .kind = TRACE_GAP,
        .time = recorder->drops_noticed,
        .gap = {TRACE_GAP_KERNEL, .events = recorder->unrecorded_drops},
    };

    if (recorder->unrecorded_drops) {
        append(recorder, &gap);
        recorder->unrecorded_drops = 0;
    }
}

static void
store(struct data_recorder *recorder, const struct trace_event *event)
{
    append(recorder, event);
    if (event->kind == TRACE_PACKET) {
        recorder->counts.packets++;
        recorder->counts.bytes += event->packet.length;
    }
}

/* Records the next frame, and gives its time. */
static enum next
record_frame(struct data_recorder *recorder, int64_t *time)
{
    struct capture_frame frame;
    struct trace_event event;

    enum next next =
        capture_live_next(recorder->live, &frame, &recorder->error);
    if (next == NEXT_ITEM) {
        *time = frame.time;
        if (frame.time > recorder->drops_noticed) {
            record_drops(recorder);
        }

        bool keeps =
            capture_filter_take(recorder->capture_filter, &frame, &event);
        for (struct trace_event held;
             capture_filter_next_released(recorder->capture_filter, &held);) {
            store(recorder, &held);
        }
        if (keeps) {
            store(recorder, &event);
        }
    }
    return next;
}

static enum next
record_sample(struct data_recorder *recorder, int64_t *time)
{
    const struct trace_event *found;

    enum next next =
        sflow_collector_next(recorder->collector, &found, &recorder->error);
    if (next == NEXT_ITEM) {
        struct trace_event event = *found;

        *time = event.time;
        if (event.kind != TRACE_PACKET
            || capture_filter_reduce(recorder->capture_filter, &event)) {
            store(recorder, &event);
        }
    }
    return next;
}

static void
finish(struct data_recorder *recorder)
{
    if (!recorder->finished) {
        recorder->finished = true;
        record_drops(recorder);
        event_del(recorder->readable);
        event_del(recorder->catch_up);
        recorder->options.finished(recorder->options.context);
    }
}

/* Records up to 'max' frames, and stops at the first one after 'until'. */
static void
take_frames(struct data_recorder *recorder, uint64_t max, int64_t until)
{
    enum next next = NEXT_ITEM;
    bool is_full = false;
    int64_t time = 0;

    if (recorder->live) {
        notice_drops(recorder);
    }
    while (next == NEXT_ITEM && max-- && time <= until && !is_full) {
        next = (recorder->live ? record_frame : record_sample)(recorder, &time);
        is_full = recorder->options.packet_limit
                  && recorder->counts.packets == recorder->options.packet_limit;
    }
    if (next == NEXT_END) {
        record_drops(recorder);
    }
    recorder->failed = next == NEXT_ERROR;
    if (recorder->capture_writer) {
        capture_writer_flush(recorder->capture_writer);
    }

    /* A trace outlasts a full disk, and has a gap for it. */
    int failure = writer_counts(recorder).failure;
    if (is_full || recorder->failed || failure == EPIPE
        || (failure && !recorder->writer)) {
        finish(recorder);
    }
}

static void
on_readable(evutil_socket_t fd UNUSED, short what UNUSED, void *recorder)
{
    take_frames(recorder, BATCH, INT64_MAX);
}

static void
on_caught_up(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct data_recorder *recorder = context;

    take_frames(recorder, UINT64_MAX, timestamp_now());
    if (recorder->stopping) {
        finish(recorder);
    } else if (recorder->writer) {
        trace_writer_flush(recorder->writer);
    }
}

static bool
open_trace(struct data_recorder *recorder, struct error *error)
{
    const struct data_recorder_options *options = &recorder->options;

    /* An agent's traces hold markers, whatever they are called. */
    if (!options->live && capture_writer_is_named(options->destination.path)) {
        recorder->capture_writer = capture_writer_open(
            &options->destination,
            recorder->live ? capture_live_link_type(recorder->live)
                           : LINK_LAYER_ETHERNET,
            error);
        return recorder->capture_writer;
    }

    char *source = recorder->live ? xasprintf("datarecord -i %s",
                                              options->capture.interface)
                                  : xstrdup("datarecord --sflow");

    recorder->writer = trace_writer_open(
        &(struct trace_writer_options){
            .destination = options->destination,
            .mode = TRACE_WRITER_BACKGROUND,
            .source = source,
            .warnings = options->warnings,
        },
        error);
    free(source);
    return recorder->writer;
}

static bool
open_interface(struct data_recorder *recorder, struct error *error)
{
    const struct data_recorder_options *options = &recorder->options;
    struct capture_live_options capture = options->capture;

    if (options->sflow) {
        recorder->collector =
            sflow_collector_open(options->sflow, &options->warnings, error);
        return recorder->collector;
    }
    if (options->live) {
        recorder->live = options->live;
        capture_live_discard(recorder->live);
    } else {
        capture.snap_length =
            capture_filter_capture_length(&options->capture_filter);
        recorder->live = capture_live_open(&capture, &options->warnings, error);
    }
    return recorder->live;
}

static void
release(struct data_recorder *recorder)
{
    if (!recorder->options.live) {
        capture_live_close(recorder->live);
    }
    sflow_collector_close(recorder->collector);
    capture_filter_destroy(recorder->capture_filter);
    free(recorder->description);
    free(recorder);
}

struct data_recorder *
data_recorder_open(const struct data_recorder_options *options,
                   struct event_base *base, struct error *error)
{
    struct data_recorder *recorder = xcalloc(1, sizeof *recorder);
    struct timeval interval = timestamp_to_timeval(POLL_INTERVAL);

    recorder->options = *options;
    recorder->capture_filter =
        capture_filter_create(&options->capture_filter, error);
    if (!recorder->capture_filter || !open_interface(recorder, error)
        || (options->user && !privileges_drop(options->user, error))
        || !open_trace(recorder, error)) {
        release(recorder);
        return NULL;
    }

    if (recorder->live) {
        uint32_t snap_length = options->capture_filter.snap_length;

        recorder->description = xasprintf(
            "%s, link type %s, snap length %" PRIu32,
            options->capture.interface,
            link_layer_type_name(capture_live_link_type(recorder->live)),
            snap_length ? snap_length : CAPTURE_FRAME_MAX);
    }
    recorder->readable =
        event_new(base,
                  recorder->live ? capture_live_fd(recorder->live)
                                 : sflow_collector_fd(recorder->collector),
                  EV_READ | EV_PERSIST, on_readable, recorder);
    recorder->catch_up = evtimer_new(base, on_caught_up, recorder);
    event_add(recorder->readable, &interval);
    return recorder;
}

bool
data_recorder_close(struct data_recorder *recorder,
                    struct data_recorder_counts *counts, struct error *error)
{
    *counts = data_recorder_counts(recorder);
    event_free(recorder->readable);
    event_free(recorder->catch_up);

    bool ok = recorder->writer
                  ? trace_writer_close(recorder->writer, &counts->trace, error)
                  : capture_writer_close(recorder->capture_writer,
                                         &counts->trace, error);
    if (ok && recorder->failed) {
        *error = recorder->error;
        ok = false;
    }
    release(recorder);
    return ok;
}

static void
catch_up(struct data_recorder *recorder)
{
    struct timeval delay =
        timestamp_to_timeval(2 * CAPTURE_LIVE_DELAY_MS * MILLISECOND);

    if (!recorder->finished) {
        evtimer_add(recorder->catch_up, &delay);
    }
}

void
data_recorder_stop(struct data_recorder *recorder)
{
    if (!recorder->stopping) {
        recorder->stopping = true;
        catch_up(recorder);
    }
}

void
data_recorder_flush(struct data_recorder *recorder)
{
    if (!evtimer_pending(recorder->catch_up, NULL)) {
        catch_up(recorder);
    }
}

void
data_recorder_add_gap(struct data_recorder *recorder, uint64_t frames,
                      struct bytes text)
{
    store(recorder, &(struct trace_event){
                        .kind = TRACE_GAP,
                        .time = timestamp_now(),
                        .gap = {TRACE_GAP_AGENT, .events = frames},
                        .bytes = text,
                    });
}

bool
data_recorder_select(struct data_recorder *recorder, const char *selection,
                     struct error *error)
{
    return capture_filter_select(recorder->capture_filter, selection, error);
}

const char *
data_recorder_describe(const struct data_recorder *recorder)
{
    return recorder->collector ? sflow_collector_name(recorder->collector)
                               : recorder->description;
}

struct data_recorder_counts
data_recorder_counts(struct data_recorder *recorder)
{
    struct data_recorder_counts counts = recorder->counts;

    if (recorder->collector) {
        counts.sflow = *sflow_collector_counts(recorder->collector);
    }
    counts.capture_filter = capture_filter_counts(recorder->capture_filter);
    counts.interface_failed = recorder->failed;
    counts.trace = writer_counts(recorder);
    return counts;
}

void
data_recorder_format_counts(struct buffer *out,
                            const struct data_recorder_counts *counts)
{
    const struct capture_filter_counts *filter = &counts->capture_filter;

    buffer_printf(out,
                  "%" PRIu64 " packets captured (%" PRIu64 " bytes), %" PRIu64
                  " dropped by the kernel, %" PRIu64 " lost in writing",
                  counts->packets, counts->bytes, counts->dropped,
                  counts->trace.lost_events);
    if (counts->sflow.datagrams) {
        buffer_printf(out,
                      ", %" PRIu64 " samples missing, %" PRIu64
                      " without a header, %" PRIu64 " of %" PRIu64
                      " datagrams not decoded",
                      counts->sflow.lost, counts->sflow.headerless,
                      counts->sflow.undecoded, counts->sflow.datagrams);
    }
    if (filter->left_out) {
        buffer_printf(out, ", %" PRIu64 " left out", filter->left_out);
    }
    if (filter->markers || filter->forged_markers) {
        buffer_printf(
            out,
            ", %" PRIu64 " markers (and %" PRIu64 " late, %" PRIu64 " forged)",
            filter->markers, filter->late_markers, filter->forged_markers);
    }
}

enum data_recorder_result
data_recorder_judge(const char *path, const struct data_recorder_counts *counts,
                    const struct warnings *warnings, struct error *error)
{
    uint64_t lost =
        counts->dropped + counts->trace.lost_events + counts->sflow.lost;
    bool is_empty = counts->packets <= counts->trace.lost_events;

    if (is_empty
        && (lost || counts->sflow.undecoded || counts->sflow.headerless)) {
        error_format(error, 0, "%s: packets came, but none could be recorded",
                     path);
        return DATA_RECORDER_FAILED;
    }
    if (lost && capture_writer_is_named(path)) {
        error_format(error, 0,
                     "%s: lacks %" PRIu64 " packets, and a capture cannot "
                     "say where; raise -B, or write a trace",
                     path, lost);
        return DATA_RECORDER_INCOMPLETE;
    }
    if (is_empty) {
        warnings_report(warnings, "%s: no packet came that was to be recorded",
                        path);
    }
    return DATA_RECORDER_OK;
}
