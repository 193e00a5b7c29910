#include "trace/spool_output.h"

#include <errno.h>
#include <inttypes.h>

#include "base/timestamp.h"

static const char *
describe_errno(int number)
{
    return number == ENXIO    ? "nobody reads it"
           : number == EEXIST ? "another file or recorder has taken its place"
                              : strerror(number);
}

void
spool_note_result(struct spool *spool, int number)
{
    const char *name = trace_output_name(spool->output);
    uint64_t freed = trace_output_freed_segments(spool->output);
    bool is_news = number != spool->counts.failure;

    if (freed && !spool->counts.freed_segments) {
        warnings_report(&spool->warnings,
                        "%s: the disk is full, so the oldest segments go early",
                        name);
    }
    spool->counts.freed_segments = freed;
    spool->counts.failure = number;
    if (!is_news || spool->mode == TRACE_WRITER_SYNCHRONOUS) {
        return;
    }
    if (number == EPIPE) {
        /* A closed pipe is a normal end, unless the producer goes on. */
        if (spool->outlasts_output) {
            warnings_report(&spool->warnings,
                            "%s: the reader has gone; events are lost from "
                            "now on",
                            name);
        }
    } else if (number) {
        warnings_report(&spool->warnings,
                        "%s: cannot write: %s; %s until that is possible again",
                        name, describe_errno(number),
                        spool->mode == TRACE_WRITER_LOSSLESS
                            ? "waiting"
                            : "events are lost");
    } else {
        warnings_report(&spool->warnings, "%s: writing has resumed", name);
    }
}

struct trace_gap *
spool_growing_gap(struct spool *spool, int64_t time)
{
    if (!spool->loss.kind) {
        spool->loss = (struct trace_event){
            .kind = TRACE_GAP,
            .time = time,
            .gap.reason = TRACE_GAP_DISK,
        };
    }
    return &spool->loss.gap;
}

static void
count_as_lost(struct spool *spool, uint64_t events)
{
    const struct chunk_header *header = &spool->header;

    spool_growing_gap(spool,
                      header->last_clock ? header->first_time : timestamp_now())
        ->events += events;
    spool->counts.lost_events += events;
}

void
spool_drop_unwritten(struct spool *spool)
{
    if (spool->unwritten_events) {
        count_as_lost(spool, spool->unwritten_events);
    }
    spool->header.events_before -= spool->unwritten_events;
    spool->segment.size -= spool->unwritten.size;
    spool->unwritten_events = spool->written = 0;
    buffer_clear(&spool->unwritten);
}

bool
spool_take_back_unwritten(struct spool *spool)
{
    if (!trace_output_truncate(spool->output,
                               spool->segment.size - spool->unwritten.size)) {
        return false;
    }
    spool->counts.bytes -= spool->written;
    return true;
}

static void
abandon_segment(struct spool *spool)
{
    spool_drop_unwritten(spool);
    spool->segment = (struct segment){0};
}

bool
spool_notice_removal(struct spool *spool)
{
    uint64_t stored = spool->header.events_before - spool->unwritten_events;
    uint64_t lost;

    if (spool->mode == TRACE_WRITER_SYNCHRONOUS
        || !trace_output_is_gone(spool->output, stored, &lost)) {
        return false;
    }
    warnings_report(&spool->warnings,
                    "%s: it was removed or replaced, with %" PRIu64
                    " events; starting it anew",
                    trace_output_name(spool->output), lost);
    spool->counts.removals++;
    spool->continues_ring = false;
    count_as_lost(spool, lost);
    abandon_segment(spool);
    return true;
}

/* Returns whether a write that failed with errno 'number' can never succeed in
 * this segment but may in another, and then abandons the segment. */
static bool
needs_new_segment(struct spool *spool, int number)
{
    if (spool->mode == TRACE_WRITER_SYNCHRONOUS) {
        return false;
    }

    uint64_t whole = spool->segment.size - spool->unwritten.size;
    if (number == ENXIO
        || (number == EFBIG && trace_destination_is_ring(&spool->limits)
            && spool->unwritten.size < whole
            && spool_take_back_unwritten(spool))) {
        abandon_segment(spool);
        return true;
    }
    if (number == EPIPE) {
        spool_drop_unwritten(spool);
    }
    return spool_notice_removal(spool);
}

static int
write_unwritten(struct spool *spool)
{
    struct bytes rest = {spool->unwritten.data + spool->written,
                         spool->unwritten.size - spool->written};
    size_t before = rest.size;
    int number = trace_output_write(spool->output, &rest);

    spool->written += before - rest.size;
    spool->counts.bytes += before - rest.size;
    if (!number) {
        spool->counts.events += spool->unwritten_events;
        spool->unwritten_events = spool->written = 0;
        buffer_clear(&spool->unwritten);
    }
    return number;
}

int
spool_open_segment(struct spool *spool)
{
    struct bytes header = buffer_bytes(&spool->segment_header);
    struct segment_start start;
    int number = trace_output_begin_segment(spool->output, header,
                                            &spool->header, &start);

    if (!number) {
        spool->segment = (struct segment){
            .is_open = true,
            .has_events = start.has_events,
            .start_time = start.time,
            .size = start.size,
            .limit = trace_output_segment_limit(spool->output),
        };
        spool->continues_ring |= start.follows_other_recording;
        spool->counts.bytes += header.size;
        spool->counts.segments++;
    }
    return number;
}

bool
spool_failure_is_final(const struct spool *spool)
{
    return spool->counts.failure == EPIPE
           || (spool->counts.failure
               && spool->mode == TRACE_WRITER_SYNCHRONOUS);
}

bool
spool_catch_up(struct spool *spool)
{
    while (!spool_failure_is_final(spool)) {
        int number = spool->unwritten.size ? write_unwritten(spool) : 0;

        if (number && needs_new_segment(spool, number)) {
            number = 0;
        }
        if (!number && !spool->segment.is_open) {
            number = spool_open_segment(spool);
        }
        spool_note_result(spool, number);
        if (!number) {
            return true;
        }
        if (!spool->timeout.retry
            || !spool->timeout.retry(spool->timeout.context)) {
            break;
        }
    }
    return false;
}

bool
spool_describe_failure(const struct spool *spool, const char *name, int number,
                       struct error *error)
{
    struct buffer text = {0};

    buffer_printf(&text, "%s: cannot write: %s", name, describe_errno(number));
    if (spool->mode != TRACE_WRITER_SYNCHRONOUS && spool->counts.lost_events) {
        buffer_printf(&text, "; %" PRIu64 " events are lost",
                      spool->counts.lost_events);
    }
    if (number == ENOSPC || number == EDQUOT) {
        buffer_put_string(&text, "; free some space, or write elsewhere");
    }
    error_format(error, 0, "%s", buffer_string(&text));
    error->number = number;
    buffer_destroy(&text);
    return false;
}
