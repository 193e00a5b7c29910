#include "trace/trace_merge.h"

#include "base/random.h"
#include "unit/trace/sample_trace.h"

static const char *
merge(const char *name, const char *a, const char *b)
{
    struct error error;
    struct trace_reader *readers[] = {trace_reader_open(a, NULL, &error),
                                      trace_reader_open(b, NULL, &error)};
    struct merger *merger =
        merger_create(readers, ARRAY_SIZE(readers), (struct warnings){0});
    struct trace_writer *writer = sample_open(
        (struct trace_writer_options){.destination.path = unit_path(name)});
    const struct trace_event *event;

    while (merger_next(merger, &event, &error) == NEXT_ITEM) {
        trace_writer_append(writer, event);
    }
    sample_close(writer);
    merger_destroy(merger);
    trace_reader_close(readers[0]);
    trace_reader_close(readers[1]);
    return unit_path(name);
}

/* A checkpoint, and then messages on connection 5 at the given times. */
static const char *
trace_at(const char *name, int64_t first, int64_t second)
{
    struct trace_event events[] = {
        {.kind = TRACE_CHECKPOINT, .time = first},
        sample_message(5, TRACE_FROM_SWITCH, "04020008 00000001"),
        sample_message(5, TRACE_FROM_SWITCH, "04020008 00000002"),
    };

    events[1].time = first;
    events[2].time = second;
    return sample_file_of(name, events, ARRAY_SIZE(events));
}

TEST(time_orders_traces_but_never_reorders_one)
{
    static const int64_t times[] = {10, 10, 20, 20, 5, 30};
    static const uint64_t clocks[] = {1, 2, 1, 2, 3, 3};
    const struct reading *reading =
        sample_read(merge("m", trace_at("a", 10, 30), trace_at("b", 20, 5)),
                    (struct trace_reader_options){0});
    struct trace_event *const *got = reading->events.items;

    ck_assert_uint_eq(reading->events.count, ARRAY_SIZE(times));
    for (size_t i = 0; i < ARRAY_SIZE(times); i++) {
        ck_assert_uint_eq(got[i]->clock, i + 1);
        ck_assert_int_eq(got[i]->time, times[i]);
        ck_assert_uint_eq(got[i]->origin.clock, clocks[i]);
    }
    ck_assert_uint_ne(got[1]->origin.recording, got[3]->origin.recording);
    ck_assert_uint_eq(got[1]->connection.id, got[5]->connection.id);
}

TEST(checkpoints_still_name_their_own_connections_after_two_merges)
{
    const char *first = merge("m", trace_at("a", 1, 2), trace_at("b", 3, 4));
    const struct reading *reading =
        sample_read(merge("n", trace_at("c", 5, 6), first),
                    (struct trace_reader_options){0});
    struct trace_event *const *got = reading->events.items;

    for (size_t i = 0; i < 9; i += 3) {
        struct trace_connection stored = {5, trace_synthetic_dpid(5),
                                          TRACE_DPID_SYNTHETIC, 4, 0};

        trace_checkpoint_relabel(got[i], &stored);
        ck_assert_uint_eq(stored.id, got[i + 1]->connection.id);
        ck_assert_uint_eq(stored.dpid, got[i + 1]->connection.dpid);
        ck_assert_uint_ne(stored.id, got[(i + 4) % 9]->connection.id);
        ck_assert_uint_ne(stored.dpid, got[(i + 4) % 9]->connection.dpid);
        ck_assert_uint_eq(got[i + 1]->origin.connection, 5);
    }
}

enum { BINS = 60, BIN = 100 * MILLISECOND };

static struct trace_event
marker_at(uint64_t sequence, int64_t time)
{
    return (struct trace_event){.kind = TRACE_MARKER,
                                .time = time,
                                .marker = {TRACE_MARKER_TIME, 9, sequence}};
}

static const char *
control_trace(void)
{
    struct trace_event events[BINS + 1] = {
        sample_message(1, TRACE_FROM_SWITCH, "04020008 00000001")};

    events[0].time = SAMPLE_START;
    for (int64_t i = 1; i <= BINS; i++) {
        events[i] = marker_at(i, SAMPLE_START + i * BIN);
    }
    return sample_file_of("control", events, ARRAY_SIZE(events));
}

/* A packet in the middle of each bin, with the bin as its in_port.  Markers are
 * up to 'jitter' late, and every third is lost.  The clock is off by 'skew',
 * and by 'jump' more from the middle on. */
static const char *
data_trace(int64_t skew, int64_t jump, int64_t jitter)
{
    struct trace_event events[2 * BINS];
    struct random random = {.seed = 3};
    size_t count = 0;

    for (int64_t i = 1; i <= BINS; i++) {
        int64_t time = SAMPLE_START + i * BIN + skew + (i >= BINS / 2) * jump;
        int64_t delay = i % 4 ? (int64_t) random_below(&random, jitter) : 0;

        if (i % 3 != 1) {
            events[count++] = marker_at(i, time + delay);
        }
        events[count++] = (struct trace_event){
            .kind = TRACE_PACKET,
            .time = time + BIN / 2,
            .packet = {1, TRACE_LINK_ETHERNET, i},
        };
    }
    return sample_file_of("data", events, count);
}

static void
check_packets_are_in_their_bins(const char *merged)
{
    const struct reading *reading =
        sample_read(merged, (struct trace_reader_options){0});
    int64_t bin = 0, packets = 0;

    for (size_t i = 0; i < reading->events.count; i++) {
        const struct trace_event *event = reading->events.items[i];

        if (event->kind == TRACE_MARKER) {
            bin = (int64_t) event->marker.sequence;
        } else if (event->kind == TRACE_PACKET) {
            ck_assert_int_eq(event->packet.in_port, ++packets);
            ck_assert_int_eq(bin, packets);
            ck_assert_int_eq(event->time, SAMPLE_START + bin * BIN + BIN / 2);
        }
    }
    ck_assert_int_eq(packets, BINS);
}

TEST(markers_place_packets_though_the_clock_is_an_hour_behind)
{
    check_packets_are_in_their_bins(merge(
        "m", data_trace(-3600 * SECOND, 0, 40 * MILLISECOND), control_trace()));
}

TEST(markers_place_packets_though_the_clock_is_set_meanwhile)
{
    check_packets_are_in_their_bins(merge(
        "m", control_trace(), data_trace(3600 * SECOND, -60 * SECOND, 1)));
}
