#include "inspect/trace_cut.h"

#include "model/tracker/checkpoint.h"
#include "unit/trace/sample_trace.h"

#define SWITCH TRACE_FROM_SWITCH
#define CONTROLLER TRACE_FROM_CONTROLLER

/* Connection N belongs to switch N.  Only the headers matter. */
static const struct reading *
cut(struct selection *selection, bool exact)
{
    struct trace_event events[] = {
        [1] = {.kind = TRACE_CONNECT, .connection.id = 1},
        [2] = sample_message(1, SWITCH, "04000008 00000001"), /* Hello. */
        [3] = sample_message(2, SWITCH, "04000008 00000001"), /* Hello. */
        [4] = sample_message(1, SWITCH, "040a0008 00000000"), /* Packet-in. */
        [5] = sample_message(1, CONTROLLER, "040f0008 00000002"), /* Group. */
        [6] = sample_message(1, CONTROLLER, "040e0008 00000003"), /* Flow. */
        [7] = sample_message(1, CONTROLLER, "040d0008 00000004"), /* Out. */
        [8] = sample_message(1, SWITCH, "04010008 00000003"),     /* Error. */
        [9] = sample_message(1, SWITCH,
                             "04010014 00000004 00010008 040d0018 00000004"),
        [10] = {.kind = TRACE_GAP},
        [11] = {.kind = 99, .extensions = unit_hex("63 01 ff")},
    };
    struct trace_writer *writer = sample_open(
        (struct trace_writer_options){.destination.path = unit_path("t")});
    struct cutter *cutter = cutter_create(selection, writer, exact);

    for (size_t i = 1; i < ARRAY_SIZE(events); i++) {
        struct trace_connection *connection = &events[i].connection;

        connection->dpid = connection->id;
        connection->dpid_state = connection->id != 0;
        events[i].clock = i;
        cutter_take(cutter, &events[i]);
    }
    cutter_finish(cutter);
    sample_close(writer);
    selection_destroy(selection);
    return sample_read(unit_path("t"),
                       (struct trace_reader_options){.unknown_kinds = true});
}

/* A note of omitted changes is shown in brackets, and other notes not at all.
 */
static void
expect_clocks(const struct reading *reading, const char *wanted)
{
    struct buffer text = {0};

    for (size_t i = 0; i < reading->events.count; i++) {
        const struct trace_event *event = reading->events.items[i];
        bool omits = event->kind == TRACE_NOTE && event->note.omits_changes;

        if (omits || event->kind != TRACE_NOTE) {
            buffer_printf(&text, omits ? "%s[%ju]" : "%s%ju", i ? " " : "",
                          event->clock);
        }
    }
    ck_assert_str_eq(buffer_string(&text), wanted);
    buffer_destroy(&text);
}

TEST(flow_mods_bring_their_handshake_groups_refusals_and_gaps)
{
    struct selection selection = {0};
    struct error error;

    selection_add_type(&selection, "flow_mod", &error);
    selection_add_switch(&selection, "1", &error);
    expect_clocks(cut(&selection, false), "1 2 5 6 8 10");
}

TEST(an_excluded_type_is_not_kept_even_if_it_is_needed)
{
    struct selection selection = {0};
    struct error error;

    selection_add_type(&selection, "packet_out", &error);
    selection_add_excluded_type(&selection, "hello", &error);
    expect_clocks(cut(&selection, false), "1 [5] 7 9 10");
}

TEST(an_exact_cut_holds_only_what_was_selected_and_notes_of_the_rest)
{
    struct selection selection = {.since = {TRACE_POSITION_CLOCK, 3, 0}};
    struct error error;

    selection_add_type(&selection, "flow_mod", &error);
    expect_clocks(cut(&selection, true), "[2] [5] 6 [8] [10]");
}

TEST(the_selected_switch_s_past_becomes_one_checkpoint)
{
    struct selection selection = {.since = {TRACE_POSITION_CLOCK, 6, 0},
                                  .until = {TRACE_POSITION_CLOCK, 7, 0}};
    struct error error;

    selection_add_switch(&selection, "1", &error);

    const struct reading *reading = cut(&selection, false);
    expect_clocks(reading, "5 6 7");
    ck_assert_int_eq(reading->events.items[0]->kind, TRACE_CHECKPOINT);
    ck_assert_uint_eq(reading->events.items[3]->note.omits_topology,
                      TRACE_OMITS_LINKS);

    struct tracker *tracker = tracker_create(NULL);
    tracker_apply(tracker, reading->events.items[0]);
    ck_assert_uint_eq(tracker_switch_count(tracker), 1);
    ck_assert_uint_eq(tracker_switch(tracker, 0)->dpid, 1);
    tracker_destroy(tracker);
}

TEST(what_a_later_release_wrote_survives_a_cut)
{
    struct selection selection = {.since = {TRACE_POSITION_CLOCK, 11, 0}};
    const struct reading *reading = cut(&selection, true);

    expect_clocks(reading, "[10] 11");
    ck_assert(sample_bytes_equal(reading->events.items[1]->extensions,
                                 unit_hex("63 01 ff")));
}
