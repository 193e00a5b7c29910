#include "unit/trace/sample_trace.h"

#include <stdio.h>

#include "base/random.h"
#include "openflow/message/framing.h"
#include "trace/format/trace_frame.h"

struct trace_event
sample_event(uint32_t number, uint8_t bytes[SAMPLE_SIZE])
{
    struct buffer out = {bytes, 0, SAMPLE_SIZE};
    struct random random = {.seed = number};
    uint64_t id = number % SAMPLE_CONNECTIONS + 1;

    buffer_put_u32(&out, 0x04020000 | SAMPLE_SIZE);
    buffer_put_u32(&out, number);
    while (out.size < SAMPLE_SIZE) {
        buffer_put_u64(&out, random_next(&random));
    }
    return (struct trace_event){
        .kind = TRACE_MESSAGE,
        .from = number % 2 ? TRACE_FROM_SWITCH : TRACE_FROM_CONTROLLER,
        .time = SAMPLE_START + number * SAMPLE_STEP,
        .connection = {id, 0x100 + id, TRACE_DPID_KNOWN, 4, 0},
        .bytes = {bytes, SAMPLE_SIZE},
    };
}

struct trace_event
sample_message(uint64_t connection, enum trace_side from, const char *hex)
{
    return (struct trace_event){
        .kind = TRACE_MESSAGE,
        .from = from,
        .time = SAMPLE_START,
        .connection.id = connection,
        .bytes = unit_hex(hex),
    };
}

struct trace_writer *
sample_open(struct trace_writer_options options)
{
    struct error error;
    struct trace_writer *writer = trace_writer_open(&options, &error);

    assert_ok(writer, error);
    return writer;
}

struct trace_writer_counts
sample_close(struct trace_writer *writer)
{
    struct trace_writer_counts counts;
    struct error error;

    assert_ok(trace_writer_close(writer, &counts, &error), error);
    return counts;
}

void
sample_append(struct trace_writer *writer, uint32_t first, uint32_t last)
{
    for (uint32_t number = first; number <= last; number++) {
        uint8_t bytes[SAMPLE_SIZE];
        struct trace_event event = sample_event(number, bytes);

        trace_writer_append(writer, &event);
    }
}

const char *
sample_file(const char *name, uint32_t chunks, uint32_t per_chunk)
{
    const char *path = unit_path(name);
    struct trace_writer *writer =
        sample_open((struct trace_writer_options){.destination.path = path});

    for (uint32_t i = 0; i < chunks; i++) {
        sample_append(writer, i * per_chunk + 1, (i + 1) * per_chunk);
        trace_writer_flush(writer);
    }
    sample_close(writer);
    return path;
}

const char *
sample_file_of(const char *name, const struct trace_event *events, size_t count)
{
    const char *path = unit_path(name);
    struct trace_writer *writer =
        sample_open((struct trace_writer_options){.destination.path = path});

    for (size_t i = 0; i < count; i++) {
        trace_writer_append(writer, &events[i]);
    }
    sample_close(writer);
    return path;
}

static void
keep_warning(void *context, const char *message)
{
    struct reading *reading = context;
    size_t used = strlen(reading->warnings);

    snprintf(reading->warnings + used, sizeof reading->warnings - used, "%s\n",
             message);
}

const struct reading *
sample_read(const char *path, struct trace_reader_options options)
{
    static struct reading reading;
    struct error error;

    while (reading.events.count) {
        free(reading.events.items[--reading.events.count]);
    }
    reading.warnings[0] = '\0';
    options.warnings = (struct warnings){keep_warning, &reading};

    struct trace_reader *reader = trace_reader_open(path, &options, &error);
    assert_ok(reader, error);

    const struct trace_event *event;
    uint64_t clock = 0;
    enum next next;
    while ((next = trace_reader_next(reader, &event, &error)) == NEXT_ITEM) {
        if (event->clock <= clock) {
            ck_abort_msg("clock %ju follows %ju", event->clock, clock);
        }
        clock = event->clock;
        VECTOR_PUSH(&reading.events, trace_event_clone(event));
    }
    assert_ok(next == NEXT_END, error);
    reading.summary = *trace_reader_summary(reader);
    reading.summary.source = NULL;
    trace_reader_close(reader);
    return &reading;
}

bool
sample_bytes_equal(struct bytes a, struct bytes b)
{
    return a.size == b.size && (!a.size || !memcmp(a.data, b.data, a.size));
}

/* Check makes a system call for each assertion, so the loop has none. */
size_t
sample_expect(const struct reading *reading, size_t index, uint32_t first,
              uint32_t last)
{
    for (uint32_t number = first; number <= last; number++, index++) {
        uint8_t bytes[SAMPLE_SIZE];
        struct trace_event wanted = sample_event(number, bytes);
        const struct trace_event *got =
            index < reading->events.count ? reading->events.items[index] : NULL;

        if (!got || got->kind != TRACE_MESSAGE || got->time != wanted.time
            || got->from != wanted.from
            || got->connection.dpid != wanted.connection.dpid
            || !sample_bytes_equal(got->bytes, wanted.bytes)) {
            ck_abort_msg("event %zu is not sample %u", index, number);
        }
    }
    return index;
}

uint32_t
sample_number(const struct trace_event *event)
{
    return framing_header(event->bytes).xid;
}

size_t
sample_chunk_offset(struct bytes trace, size_t chunk)
{
    for (size_t at = 0;;) {
        struct bytes rest = {trace.data + at, trace.size - at};
        struct trace_frame frame;

        ck_assert(trace_frame_parse(rest, &frame) == TRACE_FRAME_WHOLE);
        if (frame.type != TRACE_FRAME_SEGMENT && !chunk--) {
            return at;
        }
        at += frame.size;
        at += frame.type == TRACE_FRAME_CHUNK ? frame.chunk.stored_size : 0;
    }
}

void
sample_pause(void)
{
    nanosleep(&(struct timespec){.tv_nsec = MILLISECOND}, NULL);
}
