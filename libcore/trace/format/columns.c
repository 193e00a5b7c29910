#include "trace/format/columns.h"

#include "base/timestamp.h"
#include "openflow/message/framing.h"
#include "trace/format/byte_planes.h"
#include "trace/format/delta.h"

/* A record's head. */
enum {
    HEAD_SIDE_MASK = 3,
    HEAD_RUN = 1 << 2,
    HEAD_CLOCK_SKIPS = 1 << 3,
    HEAD_ATTRIBUTES = 1 << 4,
    HEAD_KIND_SHIFT = 5,
};

void
columns_destroy(struct columns *columns)
{
    for (size_t i = 0; i < COLUMN_COUNT; i++) {
        buffer_destroy(&columns->column[i]);
    }
}

/* Writing. */

/* Captures have microseconds, and three digits of zeros do not compress. */
static uint64_t
coarsest_time_unit(const struct chunk *chunk)
{
    for (size_t i = 0; i < chunk->records.count; i++) {
        if (chunk->records.items[i].time % MICROSECOND) {
            return 1;
        }
    }
    return MICROSECOND;
}

/* A time step's low byte does not compress, so it has a column of its own. */
static void
put_time_step(struct columns *columns, int64_t from, int64_t to)
{
    int64_t step = columns->time_unit == 1
                       ? (int64_t) ((uint64_t) to - (uint64_t) from)
                       : to / MICROSECOND - from / MICROSECOND;
    uint64_t zigzag = (uint64_t) step << 1 ^ (step < 0 ? UINT64_MAX : 0);

    buffer_put_u8(&columns->column[COLUMN_TIMES_LOW], (uint8_t) zigzag);
    buffer_put_varint(&columns->column[COLUMN_TIMES_HIGH], zigzag >> 8);
}

static void
put_record(struct columns *columns, const struct chunk *chunk,
           const struct chunk_record *record, uint64_t skipped)
{
    struct buffer *column = columns->column;

    buffer_put_varint(&column[COLUMN_HEADS],
                      (uint64_t) record->kind << HEAD_KIND_SHIFT
                          | (record->from & HEAD_SIDE_MASK)
                          | (record->count ? HEAD_RUN : 0)
                          | (skipped ? HEAD_CLOCK_SKIPS : 0)
                          | (record->attributes.size ? HEAD_ATTRIBUTES : 0));
    buffer_put_varint(&column[COLUMN_CONNECTIONS], record->label);
    buffer_put_varint(&column[COLUMN_SIZES],
                      record->count ? record->count : record->payload.size);
    if (skipped) {
        buffer_put_varint(&column[COLUMN_EXTRAS], skipped);
    }
    if (record->attributes.size) {
        buffer_put_varint(&column[COLUMN_EXTRAS], record->attributes.size);
        buffer_put(&column[COLUMN_EXTRAS],
                   chunk->attributes.data + record->attributes.offset,
                   record->attributes.size);
    }
}

void
columns_fill(struct columns *columns, const struct chunk *chunk)
{
    for (size_t i = 0; i < COLUMN_COUNT; i++) {
        buffer_clear(&columns->column[i]);
    }
    for (size_t i = 0; i < chunk->labels.count; i++) {
        const struct trace_connection *label = &chunk->labels.items[i];
        struct buffer *out = &columns->column[COLUMN_LABELS];

        buffer_put_varint(out, label->id);
        buffer_put_varint(out, label->dpid);
        buffer_put_u8(out, label->dpid_state);
        buffer_put_u8(out, label->version);
        buffer_put_u8(out, label->auxiliary_id);
    }

    uint64_t clock = chunk->records.items[0].clock;
    int64_t time = chunk->records.items[0].time;
    columns->time_unit = coarsest_time_unit(chunk);
    for (size_t i = 0; i < chunk->records.count; i++) {
        const struct chunk_record *record = &chunk->records.items[i];

        put_record(columns, chunk, record, record->clock - clock);
        put_time_step(columns, time, record->time);
        clock = record->clock + chunk_record_events(record);
        time = record->time;
    }
}

void
columns_put_directory(struct buffer *out, const struct columns *columns,
                      enum payload_coding coding)
{
    buffer_put_varint(out, coding);
    buffer_put_varint(out, columns->time_unit);
    buffer_put_varint(out, COLUMN_COUNT);
    for (size_t i = 0; i < COLUMN_COUNT; i++) {
        buffer_put_varint(out, columns->column[i].size);
    }
}

/* Reading.  Every column is a sub-cursor of 'payload', which so shows any
 * failure. */

struct columns_parser {
    struct cursor payload;
    struct cursor column[COLUMN_COUNT];
    uint64_t coding;
    uint64_t time_unit;

    uint64_t clock; /* The last that was used. */
    uint64_t time;
    uint64_t events;
};

static void
get_directory(struct columns_parser *parser)
{
    struct cursor *in = &parser->payload;
    uint64_t sizes[COLUMN_COUNT];

    parser->coding = cursor_varint(in);
    parser->time_unit = cursor_varint(in);
    uint64_t count = cursor_varint(in);
    if (parser->coding >= PAYLOAD_CODING_COUNT || count < COLUMN_COUNT) {
        cursor_fail(in);
    }
    for (size_t i = 0; i < COLUMN_COUNT; i++) {
        sizes[i] = cursor_varint(in);
    }

    uint64_t unknown = 0;
    for (uint64_t i = COLUMN_COUNT; i < count && !in->failed; i++) {
        uint64_t size = cursor_varint(in);

        unknown += MIN(size, CHUNK_LARGEST_ALONE);
    }
    for (size_t i = 0; i < COLUMN_COUNT; i++) {
        parser->column[i] = cursor_sub(in, sizes[i]);
    }
    cursor_skip(in, unknown);
}

static void
get_labels(struct cursor *in, struct chunk *chunk)
{
    while (in->left) {
        struct trace_connection label;

        label.id = cursor_varint(in);
        label.dpid = cursor_varint(in);
        label.dpid_state = cursor_u8(in);
        label.version = cursor_u8(in);
        label.auxiliary_id = cursor_u8(in);
        if (label.dpid_state > TRACE_DPID_SYNTHETIC
            || !chunk_has_room_for_a_label(chunk)) {
            cursor_fail(in);
        }
        VECTOR_PUSH(&chunk->labels, label);
    }
}

static void
skip_messages(struct cursor *in, uint64_t count)
{
    struct bytes rest = {in->next, in->left};

    for (struct bytes message; count; count--) {
        if (framing_next(&rest, &message) != FRAMING_WHOLE) {
            cursor_fail(in);
            return;
        }
    }
    cursor_skip(in, in->left - rest.size);
}

static void
get_payload(struct columns_parser *parser, const struct chunk *chunk,
            bool is_run, struct chunk_record *record)
{
    struct cursor *in = &parser->payload;
    uint64_t size = cursor_varint(&parser->column[COLUMN_SIZES]);
    const uint8_t *start = in->next;

    if (!is_run) {
        cursor_skip(in, size);
    } else if (size && record->kind == TRACE_MESSAGE) {
        skip_messages(in, size);
        record->count = size;
    } else {
        cursor_fail(in);
    }
    record->payload =
        (struct chunk_span){start - chunk->payload.data, in->next - start};
}

static int64_t
get_time(struct columns_parser *parser)
{
    uint64_t zigzag = cursor_varint(&parser->column[COLUMN_TIMES_HIGH]) << 8;

    zigzag |= cursor_u8(&parser->column[COLUMN_TIMES_LOW]);
    parser->time += (zigzag >> 1 ^ -(zigzag & 1)) * parser->time_unit;
    return (int64_t) parser->time;
}

static void
get_record(struct columns_parser *parser, struct chunk *chunk)
{
    struct cursor *extras = &parser->column[COLUMN_EXTRAS];
    uint64_t head = cursor_varint(&parser->column[COLUMN_HEADS]);
    uint64_t label = cursor_varint(&parser->column[COLUMN_CONNECTIONS]);
    uint64_t skipped = head & HEAD_CLOCK_SKIPS ? cursor_varint(extras) : 0;
    struct chunk_record record = {
        .clock = parser->clock + skipped + 1,
        .time = get_time(parser),
        .kind = head >> HEAD_KIND_SHIFT,
        .label = label,
        .from = head & HEAD_SIDE_MASK,
    };

    if (head & HEAD_ATTRIBUTES) {
        struct bytes bytes = cursor_bytes(extras, cursor_varint(extras));

        record.attributes =
            (struct chunk_span){chunk->attributes.size, bytes.size};
        buffer_put(&chunk->attributes, bytes.data, bytes.size);
    }
    get_payload(parser, chunk, head & HEAD_RUN, &record);

    uint64_t last = record.clock + chunk_record_events(&record) - 1;
    if (label >= chunk->labels.count || head > UINT32_MAX
        || record.from > TRACE_FROM_CONTROLLER || record.clock <= parser->clock
        || last < record.clock || chunk->records.count == CHUNK_MAX_RECORDS) {
        cursor_fail(&parser->payload);
    }
    parser->clock = last;
    parser->events += chunk_record_events(&record);
    VECTOR_PUSH(&chunk->records, record);
}

static bool
attributes_are_well_formed(struct chunk *chunk)
{
    for (size_t i = 0; chunk->attributes.size && i < chunk->records.count;
         i++) {
        struct trace_event event;

        if (!chunk_get(chunk, i, &event)) {
            return false;
        }
    }
    return true;
}

/* Moves the content, into which the columns point, out of the payload's way. */
static void
expand_planes(struct columns_parser *parser, struct chunk *chunk)
{
    struct buffer content = chunk->payload;

    chunk->payload = chunk->packed;
    chunk->packed = content;
    buffer_clear(&chunk->payload);
    buffer_reserve(&chunk->payload, 1);
    planes_decode(&parser->payload, &chunk->payload);
    if (!parser->payload.failed) {
        parser->payload = cursor_open(chunk->payload.data, chunk->payload.size);
    }
}

bool
columns_parse(struct chunk *chunk, const struct chunk_header *header)
{
    struct columns_parser parser = {
        .payload = cursor_open(chunk->payload.data, chunk->payload.size),
        .clock = header->first_clock - 1,
        .time = header->first_time,
    };

    get_directory(&parser);
    if (parser.coding == PAYLOAD_PLANES) {
        expand_planes(&parser, chunk);
    }
    get_labels(&parser.column[COLUMN_LABELS], chunk);
    while (parser.column[COLUMN_HEADS].left && !parser.payload.failed) {
        get_record(&parser, chunk);
    }
    if (parser.payload.failed || parser.payload.left || !parser.events
        || parser.events != header->event_count
        || parser.clock != header->last_clock
        || !attributes_are_well_formed(chunk)) {
        return false;
    }
    if (parser.coding == PAYLOAD_DELTA) {
        delta_decode(chunk);
    }
    return true;
}
