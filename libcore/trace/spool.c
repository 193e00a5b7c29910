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
};

struct spool {
    struct trace_output *output;
    struct trace_destination limits;
    enum trace_writer_mode mode;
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

/* A closed pipe is how a pipeline ends, and needs no warning. */
static void
note_result(struct spool *spool, int number)
{
    const char *name = trace_output_name(spool->output);
    bool is_news = number != spool->counts.failure && number != EPIPE;

    spool->counts.failure = number;
    if (!is_news || spool->mode == TRACE_WRITER_SYNCHRONOUS) {
        return;
    }
    if (number) {
        warnings_report(&spool->warnings,
                        "%s: cannot write: %s; %s until that is possible again",
                        name, strerror(number),
                        spool->mode == TRACE_WRITER_LOSSLESS
                            ? "waiting"
                            : "events are lost");
    } else {
        warnings_report(&spool->warnings, "%s: writing has resumed", name);
    }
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
    int number = trace_output_begin_segment(spool->output, header);

    if (!number) {
        spool->segment = (struct segment){.is_open = true, .size = header.size};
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

/* Segments. */

/* What is left of the segment for the open chunk, as if it did not compress. */
static size_t
segment_room(const struct spool *spool)
{
    uint64_t used =
        spool->segment.size - spool->segment.exempt + CHUNK_OVERHEAD;
    uint64_t limit = spool->limits.segment_size;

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
    uint64_t before = spool->segment.size;

    spool->segment.has_events = true;
    spool->segment.start_time = time;
    if (trace_destination_is_ring(&spool->limits)) {
        add_checkpoint(spool, time);
        spool->segment.exempt = spool->segment.size - before;
    }
    if (spool->continues_ring) {
        struct trace_event gap = {
            .kind = TRACE_GAP,
            .time = time,
            .gap.reason = TRACE_GAP_RESTART,
        };

        spool->continues_ring = false;
        add_to_chunk(spool, &gap, 0);
        close_chunk(spool);
    }
}

/* Makes room for at least 'size' bytes of an event at 'time'. */
static void
make_room(struct spool *spool, int64_t time, size_t size)
{
    bool old = segment_is_old(spool, time);

    if (spool->segment.has_events && (old || size > chunk_room(spool))) {
        size_t slack = spool->limits.segment_size / SEGMENT_SLACK;

        close_chunk(spool);
        if (!spool->counts.failure
            && (old
                || segment_room(spool) < MAX(size, MIN(slack, CHUNK_TARGET)))) {
            put_end(spool, false);
            spool->segment.is_open = false;
            catch_up(spool);
        }
    }
    if (!spool->counts.failure && !spool->segment.has_events) {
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

/* The observer has seen what the trace lacks, so a checkpoint mends the gap. */
static void
record_loss(struct spool *spool)
{
    struct trace_event gap = spool->loss;
    bool opens_segment = !spool->segment.has_events;

    spool->loss.kind = 0;
    add_to_chunk(spool, &gap, 0);
    close_chunk(spool);
    if (!opens_segment && !spool->counts.failure
        && trace_destination_is_ring(&spool->limits)) {
        add_checkpoint(spool, spool->header.latest_time);
    }
}

void
spool_flush(struct spool *spool)
{
    if (!spool->counts.failure) {
        close_chunk(spool);
    } else if (catch_up(spool) && spool->loss.kind) {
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
    return spool->counts.failure ? !failure_is_final(spool)
                                 : spool->header.event_count > 0;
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

    buffer_printf(&text, "%s: cannot write: %s", name, strerror(number));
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
spool_open(const struct trace_writer_options *options,
           struct spool_patience patience, struct error *error)
{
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
    if (spool->limits.segment_count && !spool->limits.segment_size
        && !spool->limits.segment_time) {
        spool->limits.segment_size = DEFAULT_SEGMENT_SIZE;
    }

    struct trace_frame frame = {
        .type = TRACE_FRAME_SEGMENT,
        .segment = {TRACE_FORMAT_VERSION, spool->header.recording,
                    trace_text(options->source)},
    };
    trace_frame_put(&spool->segment_header, &frame);

    int number = open_segment(spool);
    if (number) {
        describe_failure(spool, trace_output_name(output), number, error);
        spool_destroy(spool);
        return NULL;
    }
    return spool;
}

/* Trades the chunk that does not fit for a gap, which may. */
static void
give_up_unwritten(struct spool *spool)
{
    uint64_t whole = spool->segment.size - spool->unwritten.size;

    growing_gap(spool, spool->header.first_time)->events +=
        spool->unwritten_events;
    spool->counts.lost_events += spool->unwritten_events;
    if (spool->segment.is_open && trace_output_truncate(spool->output, whole)) {
        spool->counts.bytes -= spool->written;
        spool->header.events_before -= spool->unwritten_events;
        spool->segment.size = whole;
        spool->unwritten_events = spool->written = 0;
        buffer_clear(&spool->unwritten);

        spool->warnings = (struct warnings){0};
        add_to_chunk(spool, &spool->loss, 0);
        close_chunk(spool);
        if (spool->counts.failure) {
            trace_output_truncate(spool->output, whole);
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
