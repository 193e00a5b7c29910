#include "trace/spool.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/random.h>
#include <unistd.h>

#include "base/hash.h"
#include "base/timestamp.h"
#include "trace/compression.h"
#include "trace/output.h"
#include "trace/run.h"

enum {
    CHUNK_TARGET = 1 << 20,
    DEFAULT_SEGMENT_SIZE = 100 * 1000 * 1000,

    /* A segment is full once no more than this part of it is left. */
    SEGMENT_SLACK = 16,

    /* What a chunk's header and framing and a segment's end may take. */
    CHUNK_OVERHEAD = 192,

    LARGEST_EVENT = CHUNK_LARGEST_ALONE - TRACE_FRAME_LARGEST,
};

struct segment {
    bool is_open;    /* Its header is written. */
    bool has_events; /* Other than the checkpoint that opens it. */
    int64_t start_time;
    uint64_t size;   /* With what is unwritten. */
    uint64_t exempt; /* What its first checkpoint takes of that. */
    uint64_t limit;  /* For the rest of its size, or 0. */
};

struct spool {
    struct trace_output *output;
    struct trace_destination limits;
    enum trace_writer_mode mode;
    bool outlasts_output;
    struct trace_observer observer;
    struct warnings warnings;
    struct spool_patience patience;
    struct buffer segment_header;

    struct segment segment;
    struct chunk chunk;
    struct chunk_header header; /* Of the open chunk. */
    struct compressor *compressor;

    /* Whole frames, of which the first 'written' bytes are out. */
    struct buffer unwritten;
    size_t written;
    uint64_t unwritten_events;

    bool continues_ring;
    bool warned_of_checkpoint;
    struct trace_event loss; /* The gap that is growing, if it has a kind. */
    struct trace_writer_counts counts;
};

/* Writing, and failing to. */

static const char *
describe_errno(int number)
{
    return number == ENXIO    ? "nobody reads it"
           : number == EEXIST ? "another file or recorder has taken its place"
                              : strerror(number);
}

static void
note_result(struct spool *spool, int number)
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
        /* Otherwise that is how a pipeline ends. */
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

/* Returns the gap that is growing, which starts at 'time' if there is none. */
static struct trace_gap *
growing_gap(struct spool *spool, int64_t time)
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

    growing_gap(spool,
                header->last_clock ? header->first_time : timestamp_now())
        ->events += events;
    spool->counts.lost_events += events;
}

static void
drop_unwritten(struct spool *spool)
{
    if (spool->unwritten_events) {
        count_as_lost(spool, spool->unwritten_events);
    }
    spool->header.events_before -= spool->unwritten_events;
    spool->segment.size -= spool->unwritten.size;
    spool->unwritten_events = spool->written = 0;
    buffer_clear(&spool->unwritten);
}

/* Takes the part of a frame that was written off the output. */
static bool
take_back_unwritten(struct spool *spool)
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
    drop_unwritten(spool);
    spool->segment = (struct segment){0};
}

/* Returns whether the trace has gone, and then abandons the segment. */
static bool
notice_removal(struct spool *spool)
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
            && spool->unwritten.size < whole && take_back_unwritten(spool))) {
        abandon_segment(spool);
        return true;
    }
    if (number == EPIPE) {
        drop_unwritten(spool);
    }
    return notice_removal(spool);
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

static int
open_segment(struct spool *spool)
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

static bool
failure_is_final(const struct spool *spool)
{
    return spool->counts.failure == EPIPE
           || (spool->counts.failure
               && spool->mode == TRACE_WRITER_SYNCHRONOUS);
}

/* Brings the output up to date, and returns whether it is. */
static bool
catch_up(struct spool *spool)
{
    while (!failure_is_final(spool)) {
        int number = spool->unwritten.size ? write_unwritten(spool) : 0;

        if (number && needs_new_segment(spool, number)) {
            number = 0;
        }
        if (!number && !spool->segment.is_open) {
            number = open_segment(spool);
        }
        note_result(spool, number);
        if (!number) {
            return true;
        }
        if (!spool->patience.retry
            || !spool->patience.retry(spool->patience.context)) {
            break;
        }
    }
    return false;
}

static void
put_frame(struct spool *spool, const struct trace_frame *frame,
          struct bytes content)
{
    size_t before = spool->unwritten.size;

    trace_frame_put(&spool->unwritten, frame);
    buffer_put(&spool->unwritten, content.data, content.size);
    spool->segment.size += spool->unwritten.size - before;
}

static void
close_chunk(struct spool *spool)
{
    struct chunk_header *header = &spool->header;

    if (header->event_count) {
        struct bytes stored =
            compressor_pack(spool->compressor, &spool->chunk, header);

        header->offset = spool->segment.size;
        put_frame(
            spool,
            &(struct trace_frame){.type = TRACE_FRAME_CHUNK, .chunk = *header},
            stored);
        spool->unwritten_events += header->event_count;
        header->events_before += header->event_count;
        header->event_count = 0;
        chunk_clear(&spool->chunk);
        catch_up(spool);
    }
}

static void
put_end(struct spool *spool, bool is_last)
{
    struct trace_frame frame = {
        .type = TRACE_FRAME_END,
        .end = {spool->header.events_before, is_last},
    };

    put_frame(spool, &frame, (struct bytes){0});
}

/* Events. */

static void
observe(const struct spool *spool, struct trace_event *event)
{
    const struct trace_observer *observer = &spool->observer;

    if (!observer->observe) {
        return;
    }
    if (!run_is_allowed(event)) {
        observer->observe(observer->context, event);
        return;
    }

    struct cursor messages = cursor_open(event->bytes.data, event->bytes.size);
    for (; messages.left; event->clock++) {
        event->bytes = trace_next_message(&messages);
        observer->observe(observer->context, event);
    }
}

static void
add_to_chunk(struct spool *spool, struct trace_event *event, uint32_t count)
{
    struct chunk_header *header = &spool->header;

    event->clock = MAX(event->clock, header->last_clock + 1);
    if (!header->event_count) {
        header->first_clock = event->clock;
        header->first_time = header->earliest_time = event->time;
    }
    header->event_count += MAX(count, 1);
    header->last_clock = event->clock + MAX(count, 1) - 1;
    header->earliest_time = MIN(header->earliest_time, event->time);
    header->latest_time = MAX(header->latest_time, event->time);
    header->highest_connection =
        MAX(header->highest_connection, event->connection.id);
    spool->counts.gaps += event->kind == TRACE_GAP;
    chunk_add(&spool->chunk, event, count);
}

/* In a chunk of its own, which must be the open one. */
static void
add_checkpoint(struct spool *spool, int64_t time)
{
    struct trace_event event = {.kind = TRACE_CHECKPOINT, .time = time};
    struct buffer payload = {0};

    if (!spool->observer.checkpoint) {
        return;
    }
    spool->observer.checkpoint(spool->observer.context, &payload);
    if (payload.size <= LARGEST_EVENT) {
        event.bytes = buffer_bytes(&payload);
        add_to_chunk(spool, &event, 0);
    } else if (!spool->warned_of_checkpoint) {
        warnings_report(&spool->warnings,
                        "%s: the tables are too large for a checkpoint, so "
                        "later segments will not stand alone",
                        trace_output_name(spool->output));
        spool->warned_of_checkpoint = true;
    }
    buffer_destroy(&payload);
    close_chunk(spool);
}

static void
record_restart(struct spool *spool, int64_t time)
{
    struct trace_event gap = {
        .kind = TRACE_GAP,
        .time = time,
        .gap.reason = TRACE_GAP_RESTART,
    };

    spool->continues_ring = false;
    add_to_chunk(spool, &gap, 0);
}

/* The observer has seen what the trace lacks, so a checkpoint mends the gap. */
static void
record_loss(struct spool *spool)
{
    struct trace_event gap = spool->loss;

    spool->loss.kind = 0;
    if (spool->continues_ring) {
        record_restart(spool, gap.time);
    }
    add_to_chunk(spool, &gap, 0);
    close_chunk(spool);
    if (spool->segment.has_events && !spool->counts.failure
        && trace_destination_is_ring(&spool->limits)) {
        add_checkpoint(spool, spool->header.latest_time);
    }
}

/* Segments. */

/* What is left of the segment for the open chunk, as if it did not compress. */
static size_t
segment_room(const struct spool *spool)
{
    uint64_t used =
        spool->segment.size - spool->segment.exempt + CHUNK_OVERHEAD;
    uint64_t limit = spool->segment.limit;

    return !limit ? SIZE_MAX : limit > used ? limit - used : 0;
}

static size_t
chunk_room(const struct spool *spool)
{
    size_t limit = MIN(segment_room(spool), CHUNK_TARGET);
    size_t size = chunk_size(&spool->chunk);

    return limit > size && chunk_has_room_for_a_label(&spool->chunk)
               ? limit - size
               : 0;
}

static bool
segment_is_old(const struct spool *spool, int64_t time)
{
    int64_t start = spool->segment.start_time;
    uint64_t age = (uint64_t) MAX(time, start) - (uint64_t) MIN(time, start);

    return spool->limits.segment_time
           && age >= (uint64_t) spool->limits.segment_time;
}

static void
begin_events(struct spool *spool, int64_t time)
{
    struct segment *segment = &spool->segment;
    uint64_t before = segment->size;

    if (!segment->has_events) {
        segment->has_events = true;
        segment->start_time = time;
    }
    if (trace_destination_is_ring(&spool->limits)) {
        add_checkpoint(spool, time);
        segment->exempt = segment->size - MIN(before, segment->size);
    }
    if (spool->continues_ring && !spool->counts.failure) {
        record_restart(spool, time);
        close_chunk(spool);
    }
}

/* Call it while no chunk is open. */
static void
check_output(struct spool *spool)
{
    if (!spool->segment.is_open || notice_removal(spool)) {
        catch_up(spool);
    } else {
        spool->segment.limit = trace_output_segment_limit(spool->output);
    }
}

/* Makes room for at least 'size' bytes of an event at 'time'. */
static void
make_room(struct spool *spool, int64_t time, size_t size)
{
    if (!spool->header.event_count) {
        check_output(spool);
        if (spool->counts.failure) {
            return;
        }
    }

    bool old = segment_is_old(spool, time);
    if (spool->segment.has_events && (old || size > chunk_room(spool))) {
        size_t slack = spool->segment.limit / SEGMENT_SLACK;

        close_chunk(spool);
        if (!spool->counts.failure && spool->segment.has_events
            && (old
                || segment_room(spool) < MAX(size, MIN(slack, CHUNK_TARGET)))) {
            put_end(spool, false);
            spool->segment.is_open = false;
            catch_up(spool);
        }
    }
    if (!spool->counts.failure && spool->loss.kind) {
        record_loss(spool);
    }
    if (!spool->counts.failure
        && (!spool->segment.has_events || spool->continues_ring)) {
        begin_events(spool, time);
    }
}

/* Returns the size of the least part of 'event' that can be stored.  Even an
 * event with no bytes does not fit in a full chunk. */
static size_t
least_size(const struct trace_event *event)
{
    struct trace_event first = *event;

    run_take(&first, 0);
    return MAX(trace_event_clone_size(&first) - sizeof first, 1);
}

void
spool_append(struct spool *spool, const struct trace_event *event)
{
    struct trace_event rest = *event;

    if (spool->counts.failure && spool->mode == TRACE_WRITER_LOSSLESS) {
        catch_up(spool);
    }
    for (;;) {
        if (!spool->counts.failure) {
            make_room(spool, rest.time, least_size(&rest));
        }
        if (spool->counts.failure) {
            spool->counts.lost_events +=
                run_count_as_lost(&rest, growing_gap(spool, rest.time));
            spool_skip(spool, &rest);
            return;
        }

        struct trace_event part = rest;
        add_to_chunk(spool, &part, run_take(&part, chunk_room(spool)));

        size_t size = part.bytes.size;
        observe(spool, &part);
        if (size == rest.bytes.size) {
            return;
        }
        rest.bytes.data += size;
        rest.bytes.size -= size;
    }
}

void
spool_skip(struct spool *spool, const struct trace_event *event)
{
    struct trace_event copy = *event;

    copy.clock = spool->header.last_clock;
    observe(spool, &copy);
}

void
spool_flush(struct spool *spool)
{
    if (spool->counts.failure) {
        catch_up(spool);
    } else {
        close_chunk(spool);
    }
    if (!spool->counts.failure) {
        check_output(spool);
    }
    if (!spool->counts.failure && spool->loss.kind) {
        record_loss(spool);
    }
}

void
spool_set_behind(struct spool *spool, bool is_behind)
{
    compressor_set_behind(spool->compressor, is_behind);
}

bool
spool_is_dirty(const struct spool *spool)
{
    return spool->counts.failure
               ? !failure_is_final(spool)
               : spool->header.event_count || !spool->segment.is_open;
}

/* Opening and closing. */

static uint64_t
new_recording(void)
{
    uint64_t id;

    if (getentropy(&id, sizeof id)) {
        id = hash_uint(timestamp_now(), getpid());
    }
    return id ? id : 1;
}

static bool
describe_failure(const struct spool *spool, const char *name, int number,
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

struct spool *
spool_open(const struct trace_writer_options *given,
           struct spool_patience patience, struct error *error)
{
    struct trace_writer_options completed = *given, *options = &completed;
    struct trace_destination *limits = &options->destination;

    if (limits->segment_count && !limits->segment_size
        && !limits->segment_time) {
        limits->segment_size = DEFAULT_SEGMENT_SIZE;
    }

    struct chunk_header last = {.latest_time = INT64_MIN};
    struct trace_output *output = trace_output_open(options, &last, error);

    if (!output) {
        return NULL;
    }

    struct spool *spool = xmalloc(sizeof *spool);
    *spool = (struct spool){
        .output = output,
        .limits = options->destination,
        .mode = options->mode,
        .outlasts_output = options->outlasts_output,
        .observer = options->observer,
        .warnings = options->warnings,
        .patience = patience,
        .header = last,
        .compressor =
            compressor_create(options->mode != TRACE_WRITER_SYNCHRONOUS),
        .continues_ring = last.recording != 0,
    };
    spool->header.recording = last.recording ? last.recording : new_recording();
    spool->header.events_before += last.event_count;
    spool->header.event_count = 0;

    struct trace_frame frame = {
        .type = TRACE_FRAME_SEGMENT,
        .segment = {TRACE_FORMAT_VERSION, spool->header.recording,
                    trace_text(options->source)},
    };
    trace_frame_put(&spool->segment_header, &frame);

    /* Only the writer's thread may wait for the reader of a pipe. */
    if (spool->mode != TRACE_WRITER_SYNCHRONOUS
        && trace_output_is_pipe(output)) {
        return spool;
    }

    int number = open_segment(spool);
    if (number && !options->outlasts_output) {
        describe_failure(spool, trace_output_name(output), number, error);
        spool_destroy(spool);
        return NULL;
    }
    note_result(spool, number);
    return spool;
}

/* Trades the chunk that does not fit for a gap, which may. */
static void
give_up_unwritten(struct spool *spool)
{
    bool is_whole = spool->segment.is_open && take_back_unwritten(spool);

    drop_unwritten(spool);
    if (is_whole && spool->loss.kind) {
        spool->warnings = (struct warnings){0};
        add_to_chunk(spool, &spool->loss, 0);
        close_chunk(spool);
        if (spool->counts.failure) {
            take_back_unwritten(spool);
        }
    }
}

bool
spool_finish(struct spool *spool, struct error *error)
{
    spool_flush(spool);

    int number = spool->counts.failure;
    if (number && spool->mode != TRACE_WRITER_SYNCHRONOUS) {
        give_up_unwritten(spool);
    }
    if (!spool->counts.failure) {
        put_end(spool, true);
        catch_up(spool);
    }
    number = number ? number : spool->counts.failure;

    char *name = xstrdup(trace_output_name(spool->output));
    if (!number || spool->mode != TRACE_WRITER_SYNCHRONOUS) {
        int closing = trace_output_close(spool->output);

        spool->output = NULL;
        number = number ? number : closing;
    }
    spool->counts.failure = number;
    bool finished = !number || describe_failure(spool, name, number, error);
    free(name);
    return finished;
}

void
spool_destroy(struct spool *spool)
{
    if (spool->output) {
        trace_output_discard(spool->output);
    }
    compressor_destroy(spool->compressor);
    chunk_destroy(&spool->chunk);
    buffer_destroy(&spool->segment_header);
    buffer_destroy(&spool->unwritten);
    free(spool);
}

const struct trace_writer_counts *
spool_counts(const struct spool *spool)
{
    return &spool->counts;
}

uint64_t
spool_highest_connection(const struct spool *spool)
{
    return spool->header.highest_connection;
}
