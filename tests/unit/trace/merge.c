#include "trace/merge.h"

#include "unit/trace/sample.h"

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
