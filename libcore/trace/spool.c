#include "trace/spool.h"

#include <sys/random.h>
#include <unistd.h>

#include "base/hash.h"
#include "base/timestamp.h"
#include "trace/format/message_run.h"
#include "trace/spool_output.h"

enum {
    CHUNK_TARGET = 1 << 20,
    DEFAULT_SEGMENT_SIZE = 100 * 1000 * 1000,

    /* A segment is full once no more than this part of it is left. */
    SEGMENT_SLACK = 16,

    /* What a chunk's header and framing and a segment's end may take. */
    CHUNK_OVERHEAD = 192,

    LARGEST_EVENT = CHUNK_LARGEST_ALONE - TRACE_FRAME_LARGEST,
};

/* Frames. */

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
        spool_catch_up(spool);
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
    if (!message_run_is_allowed(event)) {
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

/* Writes a checkpoint in a chunk of its own.  The open chunk must be empty. */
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

/* Writes the gap, and then a checkpoint, since the observer has seen the lost
 * events. */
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
    if (!spool->segment.is_open || spool_notice_removal(spool)) {
        spool_catch_up(spool);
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
            spool_catch_up(spool);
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
min_size(const struct trace_event *event)
{
    struct trace_event first = *event;

    message_run_take(&first, 0);
    return MAX(trace_event_clone_size(&first) - sizeof first, 1);
}

void
spool_append(struct spool *spool, const struct trace_event *event)
{
    struct trace_event rest = *event;

    if (spool->counts.failure && spool->mode == TRACE_WRITER_LOSSLESS) {
        spool_catch_up(spool);
    }
    for (;;) {
        if (!spool->counts.failure) {
            make_room(spool, rest.time, min_size(&rest));
        }
        if (spool->counts.failure) {
            spool->counts.lost_events += message_run_count_as_lost(
                &rest, spool_growing_gap(spool, rest.time));
            spool_skip(spool, &rest);
            return;
        }

        struct trace_event part = rest;
        add_to_chunk(spool, &part, message_run_take(&part, chunk_room(spool)));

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
        spool_catch_up(spool);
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
               ? !spool_failure_is_final(spool)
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

struct spool *
spool_open(const struct trace_writer_options *given,
           struct spool_timeout timeout, struct error *error)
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
        .timeout = timeout,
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

    int number = spool_open_segment(spool);
    if (number && !options->outlasts_output) {
        spool_describe_failure(spool, trace_output_name(output), number, error);
        spool_destroy(spool);
        return NULL;
    }
    spool_note_result(spool, number);
    return spool;
}

/* Replaces a chunk that does not fit on the disk with a gap, which may. */
static void
give_up_unwritten(struct spool *spool)
{
    bool is_whole = spool->segment.is_open && spool_take_back_unwritten(spool);

    spool_drop_unwritten(spool);
    if (is_whole && spool->loss.kind) {
        spool->warnings = (struct warnings){0};
        add_to_chunk(spool, &spool->loss, 0);
        close_chunk(spool);
        if (spool->counts.failure) {
            spool_take_back_unwritten(spool);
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
        spool_catch_up(spool);
    }
    number = number ? number : spool->counts.failure;

    char *name = xstrdup(trace_output_name(spool->output));
    if (!number || spool->mode != TRACE_WRITER_SYNCHRONOUS) {
        int closing = trace_output_close(spool->output);

        spool->output = NULL;
        number = number ? number : closing;
    }
    spool->counts.failure = number;
    bool finished =
        !number || spool_describe_failure(spool, name, number, error);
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
