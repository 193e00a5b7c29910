/* What is written is what is read. */

#include <zstd.h>

#include "base/random.h"
#include "openflow/message/framing.h"
#include "trace/format/columns.h"
#include "trace/format/compression.h"
#include "unit/trace/sample_trace.h"

#define NO_OPTIONS ((struct trace_reader_options){0})

static const struct trace_event *
round_trip(struct trace_event event)
{
    static unsigned int count;
    char name[] = {(char) ('a' + count++), '\0'};
    const struct reading *reading =
        sample_read(sample_file_of(name, &event, 1),
                    (struct trace_reader_options){.unknown_kinds = true});

    ck_assert_uint_eq(reading->events.count, 1);
    ck_assert(sample_bytes_equal(reading->events.items[0]->bytes, event.bytes));
    ck_assert_int_eq(reading->events.items[0]->kind, event.kind);
    return reading->events.items[0];
}

TEST(a_rewritten_message_keeps_its_original_and_origin)
{
    struct trace_event event =
        sample_message(7, TRACE_FROM_CONTROLLER, "04 14 0008 00000001");

    event.clock = UINT64_C(1) << 60;
    event.time = -5;
    event.connection = (struct trace_connection){7, ~0ull, 1, 4, 9};
    event.message = (struct trace_message){TRACE_REWRITTEN, 99, unit_hex("ab")};
    event.origin = (struct trace_origin){~0ull, 2, 3};

    const struct trace_event *got = round_trip(event);
    ck_assert_uint_eq(got->clock, UINT64_C(1) << 60);
    ck_assert_int_eq(got->time, -5);
    ck_assert_uint_eq(got->connection.dpid, UINT64_MAX);
    ck_assert_uint_eq(got->connection.auxiliary_id, 9);
    ck_assert_uint_eq(got->message.handling, TRACE_REWRITTEN);
    ck_assert_uint_eq(got->message.full_length, 99);
    ck_assert(sample_bytes_equal(got->message.original, unit_hex("ab")));
    ck_assert_mem_eq(&got->origin, &event.origin, sizeof event.origin);
}

TEST(packets_markers_gaps_and_connections_keep_their_members)
{
    struct trace_packet packet = {1500, 113, 0xfffffffe, 64, 2, 1, 11, 12};
    const struct trace_event *got = round_trip((struct trace_event){
        .kind = TRACE_PACKET, .bytes = unit_hex("0102"), .packet = packet});
    ck_assert_mem_eq(&got->packet, &packet, sizeof packet);

    got = round_trip((struct trace_event){.kind = TRACE_MARKER,
                                          .marker = {TRACE_MARKER_FLOW, 5, 6}});
    ck_assert(got->marker.type == TRACE_MARKER_FLOW);
    ck_assert(got->marker.recording == 5 && got->marker.sequence == 6);

    got = round_trip((struct trace_event){.kind = TRACE_GAP,
                                          .gap = {TRACE_GAP_KERNEL, 3, 256}});
    ck_assert(got->gap.reason == TRACE_GAP_KERNEL);
    ck_assert(got->gap.events == 3 && got->gap.bytes == 256);

    got = round_trip((struct trace_event){
        .kind = TRACE_CONNECT,
        .connect = {trace_text("near"), trace_text("far"), 1}});
    ck_assert(
        sample_bytes_equal(got->connect.switch_address, trace_text("near")));
    ck_assert(
        sample_bytes_equal(got->connect.controller_address, trace_text("far")));
    ck_assert(got->connect.midstream);
}

TEST(unknown_kinds_and_attributes_are_kept_for_copiers_and_hidden_from_others)
{
    struct bytes later = unit_hex("63 02 beef  0a 01 07");
    struct trace_event events[] = {
        {.kind = 200, .bytes = unit_hex("01"), .extensions = later},
        {.kind = TRACE_NOTE, .extensions = later},
    };

    ck_assert(sample_bytes_equal(round_trip(events[0])->extensions, later));

    const struct reading *reading =
        sample_read(sample_file_of("both", events, 2), NO_OPTIONS);
    ck_assert_uint_eq(reading->events.count, 1);
    ck_assert_uint_eq(reading->events.items[0]->clock, 2);
}

TEST(a_checkpoint_may_be_larger_than_a_chunk)
{
    size_t size = CHUNK_LARGEST + 1000;
    uint8_t *payload = xcalloc(size, 1);

    payload[size - 1] = 1;
    round_trip((struct trace_event){.kind = TRACE_CHECKPOINT,
                                    .bytes = {payload, size}});
    free(payload);
}

TEST(events_with_no_bytes_do_not_overfill_a_chunk)
{
    struct trace_writer *writer = sample_open(
        (struct trace_writer_options){.destination.path = unit_path("t")});
    uint8_t *payload = xcalloc(CHUNK_LARGEST, 1);
    struct trace_event event = {.kind = TRACE_CHECKPOINT,
                                .bytes = {payload, CHUNK_LARGEST}};

    for (uint64_t id = 1; id <= 2 * CHUNK_MAX_LABELS; id++) {
        trace_writer_append(writer, &event);
        event =
            (struct trace_event){.kind = TRACE_DISCONNECT, .connection.id = id};
    }
    sample_close(writer);
    ck_assert_uint_eq(sample_read(unit_path("t"), NO_OPTIONS)->events.count,
                      2 * CHUNK_MAX_LABELS);
    free(payload);
}

TEST(each_message_of_one_read_is_an_event_and_so_is_a_rest_that_does_not_frame)
{
    struct trace_event event = sample_message(
        1, TRACE_FROM_SWITCH, "04020008 00000001 04020009 00000002 ff  040200");
    const struct reading *reading =
        sample_read(sample_file_of("t", &event, 1), NO_OPTIONS);

    ck_assert_uint_eq(reading->events.count, 3);
    ck_assert_uint_eq(reading->events.items[0]->bytes.size, 8);
    ck_assert_uint_eq(reading->events.items[1]->bytes.size, 9);
    ck_assert_uint_eq(reading->events.items[2]->bytes.size, 3);
    ck_assert_uint_eq(reading->events.items[2]->clock, 3);
}

/* Few types and lengths, and mostly counters, so that deltas are chosen. */
static struct trace_event
random_event(struct random *random, uint32_t number, struct buffer *bytes)
{
    static const uint8_t types[] = {10, 14, 74};
    size_t start =
        framing_begin(bytes, 4, types[random_below(random, 3)], number);
    uint64_t id = 1 + random_below(random, number < 9000 ? 2 : 6000);

    for (uint64_t i = 5 * random_below(random, 4); i > 0; i--) {
        buffer_put_uint(bytes, number * i * i, 3);
    }
    framing_end(bytes, start);
    return (struct trace_event){
        .kind = random_below(random, 50) ? TRACE_MESSAGE : TRACE_NOTE,
        .from = 1 + random_below(random, 2),
        .clock = 2 * number + random_below(random, 2),
        .time = (int64_t) (random_below(random, 99) ? number / 4
                                                    : random_next(random)),
        .connection = {id, id, TRACE_DPID_KNOWN, 4, 0},
        .bytes = buffer_bytes(bytes),
    };
}

TEST(random_events_of_thousands_of_connections_come_back_unchanged)
{
    enum { COUNT = 20000 };
    struct trace_writer *writer = sample_open(
        (struct trace_writer_options){.destination.path = unit_path("t")});
    struct random random = {.seed = 1};
    struct buffer bytes = {0};

    for (uint32_t i = 1; i <= COUNT; i++, buffer_clear(&bytes)) {
        struct trace_event event = random_event(&random, i, &bytes);

        trace_writer_append(writer, &event);
        if (i == COUNT / 4) {
            trace_writer_flush(writer);
        }
    }
    sample_close(writer);

    const struct reading *reading = sample_read(unit_path("t"), NO_OPTIONS);
    ck_assert_uint_eq(reading->events.count, COUNT);
    random = (struct random){.seed = 1};
    for (uint32_t i = 1; i <= COUNT; i++, buffer_clear(&bytes)) {
        struct trace_event wanted = random_event(&random, i, &bytes);
        const struct trace_event *got = reading->events.items[i - 1];

        if (got->kind != wanted.kind || got->clock != wanted.clock
            || got->time != wanted.time || got->from != wanted.from
            || got->connection.id != wanted.connection.id
            || !sample_bytes_equal(got->bytes, wanted.bytes)) {
            ck_abort_msg("event %u differs", i);
        }
    }
    buffer_destroy(&bytes);
}

TEST(counters_take_next_to_no_room)
{
    enum { COUNT = 10000 };
    struct trace_writer *writer = sample_open(
        (struct trace_writer_options){.destination.path = unit_path("t")});
    struct buffer bytes = {0};

    for (uint32_t i = 0; i < COUNT; i++) {
        size_t start = framing_begin(&bytes, 4, 10, i);

        buffer_put_u64(&bytes, 3 * i);
        buffer_put_zeros(&bytes, 60);
        framing_end(&bytes, start);
    }
    trace_writer_append(writer, &(struct trace_event){
                                    .kind = TRACE_MESSAGE,
                                    .bytes = buffer_bytes(&bytes),
                                });
    ck_assert_uint_lt(sample_close(writer).bytes, COUNT / 10);
    buffer_destroy(&bytes);
}

/* A checksum stops accidents, but anyone can compute one. */
TEST(a_forged_chunk_is_refused_or_read_within_its_bounds)
{
    struct compressor *compressor = compressor_create(false);
    struct random random = {.seed = 2};
    struct chunk_header header = {
        .event_count = 12, .first_clock = 1, .last_clock = 12};
    struct buffer bytes = {0};
    struct chunk chunk = {0};
    unsigned int refused = 0;

    for (uint32_t i = 1; i <= header.event_count; i++, buffer_clear(&bytes)) {
        struct trace_event event = random_event(&random, i, &bytes);

        event.clock = i;
        event.origin.clock = i % 3;
        chunk_add(&chunk, &event, event.kind == TRACE_MESSAGE);
    }

    struct bytes stored = compressor_pack(compressor, &chunk, &header);
    ZSTD_decompress(buffer_extend(&bytes, header.plain_size), header.plain_size,
                    stored.data, stored.size);
    for (int round = 0; round < 3000; round++) {
        chunk_clear(&chunk);
        buffer_put(&chunk.payload, bytes.data, bytes.size);
        chunk.payload.data[random_below(&random, bytes.size)] ^=
            random_below(&random, round ? 256 : 1);
        if (!columns_parse(&chunk, &header)) {
            ck_assert(round);
            refused++;
        }
    }
    ck_assert_uint_gt(refused, 300);
    chunk_destroy(&chunk);
    buffer_destroy(&bytes);
    compressor_destroy(compressor);
}
