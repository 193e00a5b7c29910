#include "record/agent/data_recorder.h"

#include "unit/unit.h"

static void
count_warning(void *count, const char *message UNUSED)
{
    ++*(int *) count;
}

static void
assert_judged(const char *path, struct data_recorder_counts counts,
              enum data_recorder_result result, int warnings)
{
    struct error error;
    int count = 0;

    ck_assert_int_eq(
        data_recorder_judge(path, &counts,
                            &(struct warnings){count_warning, &count}, &error),
        result);
    ck_assert_int_eq(count, warnings);
    if (result != DATA_RECORDER_OK) {
        assert_contains(error.message, path);
    }
}

TEST(a_loss_spoils_a_capture_but_not_a_trace_which_has_gaps)
{
    const struct data_recorder_counts lossy = {.packets = 5, .dropped = 1};

    assert_judged("a.oft", lossy, DATA_RECORDER_OK, 0);
    assert_judged("a.pcap", lossy, DATA_RECORDER_INCOMPLETE, 0);
    assert_judged("a.pcapng.gz", lossy, DATA_RECORDER_INCOMPLETE, 0);
    assert_judged("a.pcap", (struct data_recorder_counts){.packets = 5},
                  DATA_RECORDER_OK, 0);
}
END_TEST

TEST(an_empty_recording_fails_only_if_packets_came)
{
    assert_judged("a.oft", (struct data_recorder_counts){0}, DATA_RECORDER_OK,
                  1);
    assert_judged("a.oft", (struct data_recorder_counts){.sflow.undecoded = 1},
                  DATA_RECORDER_FAILED, 0);
    assert_judged(
        "a.oft",
        (struct data_recorder_counts){.packets = 2, .trace.lost_events = 2},
        DATA_RECORDER_FAILED, 0);
}
END_TEST

TEST(the_counts_name_a_reduction_only_if_it_left_packets_out)
{
    struct data_recorder_counts counts = {.packets = 3, .bytes = 180};
    struct buffer line = {0};

    data_recorder_format_counts(&line, &counts);
    ck_assert_str_eq(buffer_string(&line),
                     "3 packets captured (180 bytes), 0 dropped by the kernel, "
                     "0 lost in writing");
    counts.capture_filter.left_out = 7;
    buffer_clear(&line);
    data_recorder_format_counts(&line, &counts);
    assert_contains(buffer_string(&line), "writing, 7 left out");
    buffer_destroy(&line);
}
END_TEST
