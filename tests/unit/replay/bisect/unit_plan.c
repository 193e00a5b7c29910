#include "replay/bisect/unit_plan.h"

#include "base/timestamp.h"
#include "openflow/match/version.h"
#include "openflow/message/message.h"
#include "unit/unit.h"

/* Every connection is of one switch, and clocks count from 1. */
static struct trace_event *
add_event(struct event_list *list, uint64_t connection, enum trace_kind kind)
{
    struct trace_event *event = arena_allocate(&list->arena, sizeof *event);

    *event = (struct trace_event){
        .kind = kind,
        .clock = list->items.count + 1,
        .connection = {connection, 1, TRACE_DPID_KNOWN, OPENFLOW_1_3, 0},
    };
    VECTOR_PUSH(&list->items, (struct replay_event){event, REPLAY_EVENT_PLAY});
    return event;
}

static void
add_message(struct event_list *list, enum trace_side from,
            struct message message)
{
    struct trace_event *event = add_event(list, 1, TRACE_MESSAGE);
    struct buffer wire = {0};
    struct error error;

    message.version = OPENFLOW_1_3;
    assert_ok(message_encode(&wire, &message, &error), error);
    event->from = from;
    event->bytes = (struct bytes){
        arena_copy(&list->arena, wire.data, wire.size), wire.size};
    buffer_destroy(&wire);
}

static void
add_packet_in(struct event_list *list, uint32_t buffer_id, const char *frame)
{
    add_message(list, TRACE_FROM_SWITCH,
                (struct message){.type = MESSAGE_PACKET_IN,
                                 .packet_in = {.buffer_id = buffer_id,
                                               .frame = unit_hex(frame)}});
}

static void
add_packet_out(struct event_list *list, uint32_t buffer_id, const char *frame)
{
    add_message(list, TRACE_FROM_CONTROLLER,
                (struct message){.type = MESSAGE_PACKET_OUT,
                                 .packet_out = {.buffer_id = buffer_id,
                                                .frame = unit_hex(frame)}});
}

/* Asks for the units whose events have a '+', and for what they require.  The
 * answers have a character for each replay event. */
static void
assert_plan(const struct event_list *list, enum trace_side side,
            const char *wanted, const char *kept, const char *blamed)
{
    struct plan plan;

    plan_init(&plan, list, side, false);
    for (size_t i = 0; i < plan.units.count; i++) {
        plan.units.items[i].is_spare = true;
    }
    for (size_t i = 0; i < plan.members.count; i++) {
        const struct plan_member *member = &plan.members.items[i];

        plan.units.items[member->unit].is_spare &= wanted[member->lead] != '+';
    }

    bool *set = minimize_whole_set(plan.units.items, plan.units.count);
    bool *answers[] = {plan_select(&plan, set), plan_blame(&plan, set)};
    for (size_t i = 0; i < ARRAY_SIZE(answers); i++) {
        struct buffer text = {0};

        for (size_t j = 0; j < list->items.count; j++) {
            buffer_put_char(&text, answers[i][j] ? '+' : '.');
        }
        ck_assert_str_eq(buffer_string(&text), i ? blamed : kept);
        buffer_destroy(&text);
        free(answers[i]);
    }
    free(set);
    plan_destroy(&plan);
}

TEST(an_answer_goes_with_the_packet_in_whose_frame_or_buffer_it_has)
{
    struct event_list list = {0};

    add_event(&list, 1, TRACE_CONNECT);
    add_packet_in(&list, BUFFER_ID_NONE, "aa");
    add_packet_in(&list, BUFFER_ID_NONE, "aa");
    add_packet_in(&list, 7, "bb");
    add_packet_out(&list, BUFFER_ID_NONE, "aa");
    add_packet_out(&list, BUFFER_ID_NONE, "aa");
    add_packet_out(&list, 7, "");
    assert_plan(&list, TRACE_FROM_SWITCH, ".+.....", "++..+..", ".+.....");
    assert_plan(&list, TRACE_FROM_SWITCH, "..+....", "+.+..+.", "..+....");
    assert_plan(&list, TRACE_FROM_SWITCH, "...+...", "+..+..+", "...+...");

    /* The other way round, the packet-out needs the buffered frame. */
    assert_plan(&list, TRACE_FROM_CONTROLLER, "......+", "++++..+", "......+");
    event_list_destroy(&list);
}
END_TEST

TEST(a_reply_goes_with_its_request_and_all_its_parts)
{
    struct event_list list = {0};

    add_event(&list, 1, TRACE_CONNECT);
    for (uint32_t xid = 1; xid <= 2; xid++) {
        add_message(
            &list, TRACE_FROM_CONTROLLER,
            (struct message){.type = MESSAGE_TABLE_STATS_REQUEST, .xid = xid});
    }
    for (uint32_t part = 0; part < 4; part++) {
        add_message(&list, TRACE_FROM_SWITCH,
                    (struct message){.type = MESSAGE_TABLE_STATS_REPLY,
                                     .xid = 1 + part % 2,
                                     .more = part < 2});
    }
    assert_plan(&list, TRACE_FROM_SWITCH, "....+..", "+.+.+.+", "....+..");
    assert_plan(&list, TRACE_FROM_CONTROLLER, ".+.....", "++.+.+.", ".+.....");
    event_list_destroy(&list);
}
END_TEST

TEST(a_change_to_a_meter_needs_the_add_that_is_in_force)
{
    static const enum meter_command commands[] = {
        METER_ADD, METER_DELETE, METER_MODIFY, METER_ADD, METER_MODIFY};
    struct event_list list = {0};

    add_event(&list, 1, TRACE_CONNECT);
    for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
        add_message(&list, TRACE_FROM_CONTROLLER,
                    (struct message){.type = MESSAGE_METER_MOD,
                                     .meter_mod = {commands[i], {.id = 1}}});
    }
    assert_plan(&list, TRACE_FROM_CONTROLLER, "...+..", "+..+..", "...+..");
    assert_plan(&list, TRACE_FROM_CONTROLLER, ".....+", "+...++", "....++");
    event_list_destroy(&list);
}
END_TEST

TEST(a_switch_leaves_before_it_connects_again)
{
    struct event_list list = {0};

    for (uint64_t connection = 1; connection <= 3; connection++) {
        add_event(&list, connection, TRACE_CONNECT);
        add_event(&list, connection, TRACE_DISCONNECT);
    }
    assert_plan(&list, TRACE_FROM_SWITCH, "+.....", "+.....", "+.....");
    assert_plan(&list, TRACE_FROM_SWITCH, "+...+.", "++..+.", "+...+.");
    assert_plan(&list, TRACE_FROM_SWITCH, "...+..", "..++..", "...+..");
    event_list_destroy(&list);
}
END_TEST

static void
add_bundle_control(struct event_list *list, uint32_t id, uint16_t command)
{
    add_message(list, TRACE_FROM_CONTROLLER,
                (struct message){.type = MESSAGE_BUNDLE_CONTROL,
                                 .bundle = {.id = id, .command = command}});
}

static void
add_bundled_meter_mod(struct event_list *list, uint32_t id, uint32_t meter)
{
    struct message inner = {.version = OPENFLOW_1_3,
                            .type = MESSAGE_METER_MOD,
                            .meter_mod = {METER_MODIFY, {.id = meter}}};

    add_message(list, TRACE_FROM_CONTROLLER,
                (struct message){.type = MESSAGE_BUNDLE_ADD_MESSAGE,
                                 .bundle = {.id = id, .message = &inner}});
}

TEST(a_bundle_is_one_unit_and_keeps_a_meter_that_was_added_in_its_midst)
{
    struct event_list list = {0};

    add_event(&list, 1, TRACE_CONNECT);
    add_bundle_control(&list, 1, BUNDLE_OPEN_REQUEST);
    add_message(&list, TRACE_FROM_CONTROLLER,
                (struct message){.type = MESSAGE_METER_MOD,
                                 .meter_mod = {METER_ADD, {.id = 5}}});
    add_bundled_meter_mod(&list, 1, 5);
    add_bundled_meter_mod(&list, 2, 6);
    add_bundled_meter_mod(&list, 1, 7);
    add_bundle_control(&list, 1, BUNDLE_COMMIT_REQUEST);
    add_bundle_control(&list, 2, BUNDLE_COMMIT_REQUEST);
    assert_plan(&list, TRACE_FROM_CONTROLLER, ".....+..", "++++.++.",
                ".+++.++.");
    assert_plan(&list, TRACE_FROM_CONTROLLER, "....+...", "+...+..+",
                "....+..+");
    assert_plan(&list, TRACE_FROM_CONTROLLER, "..+.....", "+.+.....",
                "..+.....");
    event_list_destroy(&list);
}
END_TEST

TEST(a_burst_of_a_flow_monitor_is_one_unit)
{
    static const int64_t times[] = {0, 1, 2, SECOND, SECOND + 1};
    struct event_list list = {0};

    add_event(&list, 1, TRACE_CONNECT);
    for (size_t i = 0; i < ARRAY_SIZE(times); i++) {
        add_message(&list, TRACE_FROM_CONTROLLER,
                    (struct message){.type = MESSAGE_FLOW_MOD});

        struct trace_event *change =
            (struct trace_event *) list.items.items[i + 1].event;
        change->message.handling = TRACE_INFERRED;
        change->time = times[i];
    }
    assert_plan(&list, TRACE_FROM_CONTROLLER, "..+...", "++++..", ".+++..");
    assert_plan(&list, TRACE_FROM_CONTROLLER, "....+.", "+...++", "....++");
    event_list_destroy(&list);
}
END_TEST
