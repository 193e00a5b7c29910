#include "trace/dpid_labeler.h"
#include "unit/trace/sample_trace.h"

#define FEATURES_REPLY                                                   \
    "04 06 0020 00000001 00000000000000aa 00000000 fe 02 0000 0000004f " \
    "00000000"
#define BARRIER "04 14 0008 00000002"

#define READ(EVENTS)                                             \
    sample_read(sample_file_of("t", EVENTS, ARRAY_SIZE(EVENTS)), \
                (struct trace_reader_options){0})

static struct trace_event
connect_event(uint64_t id, const char *switch_end, const char *controller_end)
{
    return (struct trace_event){
        .kind = TRACE_CONNECT,
        .connection.id = id,
        .connect = {trace_text(switch_end), trace_text(controller_end), 0},
    };
}

TEST(the_handshake_has_the_labels_that_its_end_reveals)
{
    struct trace_event events[] = {
        connect_event(1, NULL, NULL),
        sample_message(1, TRACE_FROM_SWITCH, "06 00 0008 00000001"),
        {.kind = TRACE_NOTE},
        sample_message(1, TRACE_FROM_CONTROLLER, "04 00 0008 00000001"),
        sample_message(1, TRACE_FROM_SWITCH, FEATURES_REPLY),
        {.kind = TRACE_DISCONNECT, .connection.id = 1},
    };
    const struct reading *reading = READ(events);

    ck_assert_uint_eq(reading->events.count, ARRAY_SIZE(events));
    for (size_t i = 0; i < ARRAY_SIZE(events); i++) {
        const struct trace_connection *got =
            &reading->events.items[i]->connection;

        ck_assert_uint_eq(got->dpid, got->id ? 0xaa : 0);
        ck_assert_uint_eq(got->version, got->id ? 4 : 0);
        ck_assert_uint_eq(got->auxiliary_id, got->id ? 2 : 0);
    }
    ck_assert_str_eq(reading->warnings, "");
}

TEST(without_a_handshake_each_connection_gets_its_own_synthetic_dpid)
{
    struct trace_event events[] = {
        sample_message(1, TRACE_FROM_CONTROLLER, BARRIER),
        sample_message(2, TRACE_FROM_SWITCH, "06 00 0008 00000001"),
        sample_message(2, TRACE_FROM_CONTROLLER, "01 00 0008 00000001"),
        connect_event(3, NULL, NULL),
    };
    const struct reading *reading = READ(events);
    struct trace_event *const *got = reading->events.items;

    ck_assert_int_eq(got[0]->connection.dpid_state, TRACE_DPID_SYNTHETIC);
    ck_assert_uint_ne(got[0]->connection.dpid, got[1]->connection.dpid);
    ck_assert_uint_eq(got[1]->connection.version, 1);
    ck_assert_int_eq(got[3]->connection.dpid_state, TRACE_DPID_UNKNOWN);
    ck_assert_uint_eq(reading->summary.synthetic_dpids, 2);
    assert_contains(reading->warnings, "synthetic dpid");
}

TEST(connections_to_one_listening_switch_share_its_dpid)
{
    struct trace_event events[] = {
        connect_event(1, "tcp:198.51.100.1:6653", "tcp:198.51.100.2:40001"),
        sample_message(1, TRACE_FROM_CONTROLLER, BARRIER),
        connect_event(2, "tcp:198.51.100.1:6653", "tcp:198.51.100.2:40002"),
        sample_message(2, TRACE_FROM_SWITCH, FEATURES_REPLY),
        connect_event(3, "tcp:198.51.100.1:6654", "tcp:198.51.100.2:40003"),
        sample_message(3, TRACE_FROM_CONTROLLER, BARRIER),
    };
    struct trace_event *const *got = READ(events)->events.items;

    ck_assert_uint_eq(got[1]->connection.dpid, 0xaa);
    ck_assert_int_eq(got[5]->connection.dpid_state, TRACE_DPID_SYNTHETIC);
}

TEST(looking_ahead_is_bounded)
{
    uint8_t *filler = xcalloc(LABELER_MAX_BYTES, 1);
    struct trace_event events[] = {
        sample_message(1, TRACE_FROM_CONTROLLER, BARRIER),
        {.kind = TRACE_CHECKPOINT, .bytes = {filler, LABELER_MAX_BYTES}},
        sample_message(1, TRACE_FROM_SWITCH, FEATURES_REPLY),
    };
    struct trace_event *const *got = READ(events)->events.items;

    ck_assert_int_eq(got[0]->connection.dpid_state, TRACE_DPID_SYNTHETIC);
    ck_assert_uint_eq(got[2]->connection.dpid, 0xaa);
    free(filler);
}
