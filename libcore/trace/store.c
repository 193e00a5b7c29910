#include "trace/store.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/random.h>
#include <unistd.h>

#include "base/hash.h"
#include "base/timestamp.h"
#include "openflow/framing.h"
#include "trace/compression.h"
#include "trace/output.h"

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

struct store {
    struct trace_output *output;
    struct trace_destination limits;
    enum trace_writer_mode mode;
    struct trace_observer observer;
    struct warnings warnings;
    struct store_patience patience;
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

static void
note_result(struct store *store, int number)
{
    const char *name = trace_output_name(store->output);

    if (store->mode != TRACE_WRITER_SYNCHRONOUS
        && number != store->counts.failure) {
        if (!number) {
            warnings_report(&store->warnings, "%s: writing has resumed", name);
        } else {
            warnings_report(&store->warnings, "%s: cannot write: %s; %s", name,
                            strerror(number),
                            number == EPIPE ? "nothing more is recorded"
                            : store->mode == TRACE_WRITER_LOSSLESS
                                ? "waiting until that is possible again"
                                : "events are lost until that is possible "
                                  "again");
        }
    }
    store->counts.failure = number;
}

static int
write_unwritten(struct store *store)
{
    struct bytes rest = {store->unwritten.data + store->written,
                         store->unwritten.size - store->written};
    size_t before = rest.size;
    int number = trace_output_write(store->output, &rest);

    store->written += before - rest.size;
    store->counts.bytes += before - rest.size;
    if (!number) {
        store->counts.events += store->unwritten_events;
        store->unwritten_events = store->written = 0;
        buffer_clear(&store->unwritten);
    }
    return number;
}

static int
open_segment(struct store *store)
{
    struct bytes header = buffer_bytes(&store->segment_header);
    int number = trace_output_begin_segment(store->output, header);

    if (!number) {
        store->segment = (struct segment){.is_open = true, .size = header.size};
        store->counts.bytes += header.size;
        store->counts.segments++;
    }
    return number;
}

static bool
failure_is_final(const struct store *store)
{
    return store->counts.failure == EPIPE
           || (store->counts.failure
               && store->mode == TRACE_WRITER_SYNCHRONOUS);
}

/* Brings the output up to date, and returns whether it is. */
static bool
catch_up(struct store *store)
{
    while (!failure_is_final(store)) {
        int number = store->unwritten.size ? write_unwritten(store) : 0;

        if (!number && !store->segment.is_open) {
            number = open_segment(store);
        }
        note_result(store, number);
        if (!number) {
            return true;
        }
        if (!store->patience.retry
            || !store->patience.retry(store->patience.context)) {
            break;
        }
    }
    return false;
}

static void
put_frame(struct store *store, const struct trace_frame *frame,
          struct bytes content)
{
    size_t before = store->unwritten.size;

    trace_frame_put(&store->unwritten, frame);
    buffer_put(&store->unwritten, content.data, content.size);
    store->segment.size += store->unwritten.size - before;
}

static void
close_chunk(struct store *store)
{
    struct chunk_header *header = &store->header;

    if (header->event_count) {
        struct bytes stored =
            compressor_pack(store->compressor, &store->chunk, header);

        header->offset = store->segment.size;
        put_frame(
            store,
            &(struct trace_frame){.type = TRACE_FRAME_CHUNK, .chunk = *header},
            stored);
        store->unwritten_events += header->event_count;
        header->events_before += header->event_count;
        header->event_count = 0;
        chunk_clear(&store->chunk);
        catch_up(store);
    }
}

static void
put_end(struct store *store, bool is_last)
{
    struct trace_frame frame = {
        .type = TRACE_FRAME_END,
        .end = {store->header.events_before, is_last},
    };

    put_frame(store, &frame, (struct bytes){0});
}

/* Events. */

static bool
may_hold_many(const struct trace_event *event)
{
    return event->kind == TRACE_MESSAGE && !event->origin.clock
           && !event->message.original.size && !event->message.full_length;
}

/* Cuts 'event' down to a run of whole messages of at most 'room' bytes, or else
 * of one, and returns their count.  Returns 0 if it is no run. */
static uint32_t
take_run(struct trace_event *event, size_t room)
{
    struct bytes rest = event->bytes, message;
    uint32_t count = 0;
    size_t size = 0;

    if (event->kind != TRACE_MESSAGE) {
        return 0;
    }
    while (framing_next(&rest, &message) == FRAMING_WHOLE
           && (!count || size + message.size <= room)) {
        size += message.size;
        count++;
    }
    if (!may_hold_many(event) && (count > 1 || size < event->bytes.size)) {
        return 0;
    }
    if (count) {
        event->bytes.size = size;
    }
    return count;
}

uint64_t
store_add_to_gap(struct trace_gap *gap, const struct trace_event *event)
{
    if (event->kind == TRACE_GAP) {
        gap->events += event->gap.events;
        gap->bytes += event->gap.bytes;
        return 0;
    }

    struct trace_event run = *event;
    uint64_t count = take_run(&run, SIZE_MAX);
    count += !count || run.bytes.size < event->bytes.size;
    gap->events += count;
    gap->bytes += event->bytes.size;
    return count;
}

static void
observe(const struct store *store, struct trace_event *event)
{
    const struct trace_observer *observer = &store->observer;

    if (!observer->observe) {
        return;
    }
    if (!may_hold_many(event)) {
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
add_to_chunk(struct store *store, struct trace_event *event, uint32_t count)
{
    struct chunk_header *header = &store->header;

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
    store->counts.gaps += event->kind == TRACE_GAP;
    chunk_add(&store->chunk, event, count);
}

/* In a chunk of its own, which must be the open one. */
static void
add_checkpoint(struct store *store, int64_t time)
{
    struct trace_event event = {.kind = TRACE_CHECKPOINT, .time = time};
    struct buffer payload = {0};

    if (!store->observer.checkpoint) {
        return;
    }
    store->observer.checkpoint(store->observer.context, &payload);
    if (payload.size <= LARGEST_EVENT) {
        event.bytes = buffer_bytes(&payload);
        add_to_chunk(store, &event, 0);
    } else if (!store->warned_of_checkpoint) {
        warnings_report(&store->warnings,
                        "%s: the tables are too large for a checkpoint, so "
                        "later segments will not stand alone",
                        trace_output_name(store->output));
        store->warned_of_checkpoint = true;
    }
    buffer_destroy(&payload);
    close_chunk(store);
}

/* Returns the gap that is growing, which starts at 'time' if there is none. */
static struct trace_gap *
growing_gap(struct store *store, int64_t time)
{
    if (!store->loss.kind) {
        store->loss = (struct trace_event){
            .kind = TRACE_GAP,
            .time = time,
            .gap.reason = TRACE_GAP_DISK,
        };
    }
    return &store->loss.gap;
}

/* Segments. */

/* What is left of the segment for the open chunk, as if it did not compress. */
static size_t
segment_room(const struct store *store)
{
    uint64_t used =
        store->segment.size - store->segment.exempt + CHUNK_OVERHEAD;
    uint64_t limit = store->limits.segment_size;

    return !limit ? SIZE_MAX : limit > used ? limit - used : 0;
}

static size_t
chunk_room(const struct store *store)
{
    size_t limit = MIN(segment_room(store), CHUNK_TARGET);
    size_t size = chunk_size(&store->chunk);

    return limit > size && chunk_has_room_for_a_label(&store->chunk)
               ? limit - size
               : 0;
}

static bool
segment_is_old(const struct store *store, int64_t time)
{
    int64_t start = store->segment.start_time;
    uint64_t age = (uint64_t) MAX(time, start) - (uint64_t) MIN(time, start);

    return store->limits.segment_time
           && age >= (uint64_t) store->limits.segment_time;
}

static void
begin_events(struct store *store, int64_t time)
{
    uint64_t before = store->segment.size;

    store->segment.has_events = true;
    store->segment.start_time = time;
    if (trace_destination_is_ring(&store->limits)) {
        add_checkpoint(store, time);
        store->segment.exempt = store->segment.size - before;
    }
    if (store->continues_ring) {
        struct trace_event gap = {
            .kind = TRACE_GAP,
            .time = time,
            .gap.reason = TRACE_GAP_RESTART,
        };

        store->continues_ring = false;
        add_to_chunk(store, &gap, 0);
        close_chunk(store);
    }
}

/* Makes room for at least 'size' bytes of an event at 'time'. */
static void
make_room(struct store *store, int64_t time, size_t size)
{
    bool old = segment_is_old(store, time);

    if (store->segment.has_events && (old || size > chunk_room(store))) {
        size_t slack = store->limits.segment_size / SEGMENT_SLACK;

        close_chunk(store);
        if (!store->counts.failure
            && (old
                || segment_room(store) < MAX(size, MIN(slack, CHUNK_TARGET)))) {
            put_end(store, false);
            store->segment.is_open = false;
            catch_up(store);
        }
    }
    if (!store->counts.failure && !store->segment.has_events) {
        begin_events(store, time);
    }
}

/* Returns the size of the least part of 'event' that can be stored. */
static size_t
least_size(const struct trace_event *event)
{
    struct trace_event first = *event;

    take_run(&first, 0);
    return trace_event_clone_size(&first) - sizeof first;
}

void
store_append(struct store *store, const struct trace_event *event)
{
    struct trace_event rest = *event;

    for (;;) {
        if (!store->counts.failure) {
            make_room(store, rest.time, least_size(&rest));
        }
        if (store->counts.failure) {
            store->counts.lost_events +=
                store_add_to_gap(growing_gap(store, rest.time), &rest);
            store_skip(store, &rest);
            return;
        }

        struct trace_event part = rest;
        add_to_chunk(store, &part, take_run(&part, chunk_room(store)));

        size_t size = part.bytes.size;
        observe(store, &part);
        if (size == rest.bytes.size) {
            return;
        }
        rest.bytes.data += size;
        rest.bytes.size -= size;
    }
}

void
store_skip(struct store *store, const struct trace_event *event)
{
    struct trace_event copy = *event;

    copy.clock = store->header.last_clock;
    observe(store, &copy);
}

/* The observer has seen what the trace lacks, so a checkpoint mends the gap. */
static void
record_loss(struct store *store)
{
    struct trace_event gap = store->loss;
    bool opens_segment = !store->segment.has_events;

    store->loss.kind = 0;
    add_to_chunk(store, &gap, 0);
    close_chunk(store);
    if (!opens_segment && !store->counts.failure
        && trace_destination_is_ring(&store->limits)) {
        add_checkpoint(store, store->header.latest_time);
    }
}

void
store_flush(struct store *store)
{
    if (!store->counts.failure) {
        close_chunk(store);
    } else if (catch_up(store) && store->loss.kind) {
        record_loss(store);
    }
}

bool
store_is_dirty(const struct store *store)
{
    return store->counts.failure ? !failure_is_final(store)
                                 : store->header.event_count > 0;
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
describe_failure(const struct store *store, const char *name, int number,
                 struct error *error)
{
    struct buffer text = {0};

    buffer_printf(&text, "%s: cannot write: %s", name, strerror(number));
    if (store->mode != TRACE_WRITER_SYNCHRONOUS && store->counts.lost_events) {
        buffer_printf(&text, "; %" PRIu64 " events are lost",
                      store->counts.lost_events);
    }
    if (number == ENOSPC || number == EDQUOT) {
        buffer_put_string(&text, "; free some space, or write elsewhere");
    }
    error_format(error, 0, "%s", buffer_string(&text));
    error->number = number;
    buffer_destroy(&text);
    return false;
}

struct store *
store_open(const struct trace_writer_options *options,
           struct store_patience patience, struct error *error)
{
    struct chunk_header last = {.latest_time = INT64_MIN};
    struct trace_output *output = trace_output_open(options, &last, error);

    if (!output) {
        return NULL;
    }

    struct store *store = xmalloc(sizeof *store);
    *store = (struct store){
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
    store->header.recording = last.recording ? last.recording : new_recording();
    store->header.events_before += last.event_count;
    store->header.event_count = 0;
    if (store->limits.segment_count && !store->limits.segment_size
        && !store->limits.segment_time) {
        store->limits.segment_size = DEFAULT_SEGMENT_SIZE;
    }

    const char *source = options->source ? options->source : "";
    struct trace_frame frame = {
        .type = TRACE_FRAME_SEGMENT,
        .segment = {TRACE_FORMAT_VERSION,
                    store->header.recording,
                    {(const uint8_t *) source, strlen(source)}},
    };
    trace_frame_put(&store->segment_header, &frame);

    int number = open_segment(store);
    if (number) {
        describe_failure(store, trace_output_name(output), number, error);
        store_destroy(store);
        return NULL;
    }
    return store;
}

/* Trades the chunk that does not fit for a gap, which may. */
static void
give_up_unwritten(struct store *store)
{
    uint64_t whole = store->segment.size - store->unwritten.size;

    growing_gap(store, store->header.first_time)->events +=
        store->unwritten_events;
    store->counts.lost_events += store->unwritten_events;
    if (store->segment.is_open && trace_output_truncate(store->output, whole)) {
        store->counts.bytes -= store->written;
        store->header.events_before -= store->unwritten_events;
        store->segment.size = whole;
        store->unwritten_events = store->written = 0;
        buffer_clear(&store->unwritten);

        store->warnings = (struct warnings){0};
        add_to_chunk(store, &store->loss, 0);
        close_chunk(store);
        if (store->counts.failure) {
            trace_output_truncate(store->output, whole);
        }
    }
}

bool
store_finish(struct store *store, struct error *error)
{
    store_flush(store);

    int number = store->counts.failure;
    if (number && store->mode != TRACE_WRITER_SYNCHRONOUS) {
        give_up_unwritten(store);
    }
    if (!store->counts.failure) {
        put_end(store, true);
        catch_up(store);
    }
    number = number ? number : store->counts.failure;

    char *name = xstrdup(trace_output_name(store->output));
    if (!number || store->mode != TRACE_WRITER_SYNCHRONOUS) {
        int closing = trace_output_close(store->output);

        store->output = NULL;
        number = number ? number : closing;
    }
    store->counts.failure = number;
    bool finished = !number || describe_failure(store, name, number, error);
    free(name);
    return finished;
}

void
store_destroy(struct store *store)
{
    if (store->output) {
        trace_output_discard(store->output);
    }
    compressor_destroy(store->compressor);
    chunk_destroy(&store->chunk);
    buffer_destroy(&store->segment_header);
    buffer_destroy(&store->unwritten);
    free(store);
}

const struct trace_writer_counts *
store_counts(const struct store *store)
{
    return &store->counts;
}

uint64_t
store_highest_connection(const struct store *store)
{
    return store->header.highest_connection;
}
