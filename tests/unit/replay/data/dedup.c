#include "replay/data/dedup.h"

#include <inttypes.h>

#include "base/random.h"
#include "openflow/message/message.h"
#include "unit/replay/data/sample_frames.h"

/* Host 1 is at 1:1 and host 2 at 2:1, and the link joins the two ports 2. */

static VECTOR(struct trace_event *) events;
static struct dedup_counts counts;
static uint64_t connection; /* Of the messages that are added. */

static struct bytes
forth(uint32_t number)
{
    return frames_tcp(false, number, 0, TCP_SEGMENT_ACK);
}

static void
add(struct trace_event event, int64_t microseconds, uint64_t dpid)
{
    event.time = SECOND + microseconds * MICROSECOND;
    event.connection.dpid = dpid;
    event.connection.dpid_state = TRACE_DPID_KNOWN;
    VECTOR_PUSH(&events, trace_event_clone(&event));
}

static void
copy(int64_t time, uint64_t dpid, uint32_t port, struct bytes frame)
{
    add((struct trace_event){.kind = TRACE_PACKET,
                             .bytes = frame,
                             .packet = {.length = frame.size,
                                        .link_type = TRACE_LINK_ETHERNET,
                                        .in_port = port}},
        time, dpid);
}

static void
add_message(int64_t time, uint64_t dpid, struct message message)
{
    struct buffer wire = {0};
    struct error error;

    message.version = 1;
    assert_ok(message_encode(&wire, &message, &error), error);
    add((struct trace_event){.kind = TRACE_MESSAGE,
                             .from = message.type == MESSAGE_PACKET_IN
                                         ? TRACE_FROM_SWITCH
                                         : TRACE_FROM_CONTROLLER,
                             .connection.id = connection,
                             .bytes = buffer_bytes(&wire)},
        time, dpid);
    buffer_destroy(&wire);
}

static void
packet_in(int64_t time, uint64_t dpid, uint32_t port, struct bytes frame)
{
    add_message(time, dpid,
                (struct message){.type = MESSAGE_PACKET_IN,
                                 .packet_in = {BUFFER_ID_NONE, frame.size, port,
                                               .frame = frame}});
}

static void
packet_out(int64_t time, uint64_t dpid, struct bytes frame)
{
    add_message(
        time, dpid,
        (struct message){.type = MESSAGE_PACKET_OUT,
                         .packet_out = {BUFFER_ID_NONE, 1, .frame = frame}});
}

static void
describe(void *text, const struct trace_event *event)
{
    if (event->kind == TRACE_PACKET) {
        buffer_printf(text, "%" PRIu64 ":%" PRIu32 " ", event->connection.dpid,
                      event->packet.in_port);
    } else {
        enum message_type type = message_classify(event->bytes).type;

        buffer_put_string(text, type == MESSAGE_PACKET_IN    ? "in "
                                : type == MESSAGE_PACKET_OUT ? "out "
                                                             : "rule ");
    }
}

/* Also forgets the events. */
static void
assert_deduplicated(const char *expected)
{
    struct ingress *ingress = ingress_create(NULL);
    struct buffer text = {0};

    for (int pass = 0; pass < 2; pass++) {
        struct dedup *dedup = dedup_create(&(struct dedup_options){
            ingress, pass ? describe : NULL, &text, .recovers = true});

        for (size_t i = 0; i < events.count; i++) {
            dedup_take(dedup, events.items[i], 0, false);
        }
        counts = dedup_finish(dedup);
    }
    ck_assert_str_eq(buffer_string(&text), expected);
    while (events.count) {
        free(events.items[--events.count]);
    }
    free(events.items);
    memset(&events, 0, sizeof events);
    buffer_destroy(&text);
    ingress_destroy(ingress);
}

TEST(the_controller_shows_the_way_also_for_packets_that_seem_to_go_back)
{
    packet_in(0, 1, 1, forth(1));
    packet_out(1000, 1, forth(1));
    copy(1100, 1, 1, forth(1));
    packet_in(1200, 2, 2, forth(1));
    packet_out(2000, 2, forth(1));
    copy(2100, 2, 2, forth(1));
    copy(9000, 2, 2, forth(2));
    copy(9500, 1, 1, forth(2));
    assert_deduplicated("1:1 in out in out 1:1 ");
    ck_assert_uint_eq(counts.repeats, 2);
    ck_assert_uint_eq(counts.undecided, 0);
}

TEST(times_decide_nothing_between_two_switches)
{
    copy(0, 1, 1, forth(1));
    copy(5000, 2, 2, forth(1));
    assert_deduplicated("1:1 2:2 ");
    ck_assert_uint_gt(counts.undecided, 0);
}

/* The controller probes a link, which shows as "out in ". */
static void
probe(uint64_t from, uint32_t out_port, uint64_t to, uint32_t in_port)
{
    uint8_t lldp[60] = {1, 0x80, 0xc2, [5] = 0xe, [12] = 0x88, 0xcc, from, to};
    struct action output = {.type = ACTION_OUTPUT, .output.port = out_port};

    add_message(0, from,
                (struct message){.type = MESSAGE_PACKET_OUT,
                                 .packet_out = {BUFFER_ID_NONE, PORT_CONTROLLER,
                                                .actions = {&output, 1},
                                                .frame = {lldp, sizeof lldp}}});
    packet_in(0, to, in_port, (struct bytes){lldp, sizeof lldp});
}

TEST(links_order_the_switches_also_where_the_first_has_no_datastore)
{
    for (uint64_t dpid = 1; dpid < 4; dpid++) {
        probe(dpid, 3, dpid + 1, 2);
    }
    copy(100, 4, 2, forth(1));
    copy(200, 2, 2, forth(1));
    assert_deduplicated("out in out in out in 2:2 ");
    ck_assert_uint_eq(counts.undecided, 0);
    ck_assert_uint_eq(counts.midway, 1);
}

TEST(a_flood_from_a_switch_without_a_datastore_enters_each_branch)
{
    probe(1, 2, 2, 2);
    probe(1, 3, 3, 2);
    copy(100, 2, 2, forth(1));
    copy(200, 3, 2, forth(1));
    assert_deduplicated("out in out in 2:2 3:2 ");
    ck_assert_uint_eq(counts.undecided, 0);
}

TEST(a_packet_that_was_translated_before_a_link_is_no_new_one)
{
    enum { SOURCE_ADDRESS = 29 };
    struct bytes translated = forth(1);

    ((uint8_t *) translated.data)[SOURCE_ADDRESS] = 77;
    probe(1, 2, 2, 2);
    copy(100, 2, 2, translated);
    copy(200, 1, 1, forth(1));
    assert_deduplicated("out in 1:1 ");
}

TEST(a_packet_that_the_controller_kept_is_taken_from_one_packet_in)
{
    for (connection = 1; connection <= 2; connection++) {
        packet_in(0, 1, 1, forth(1));
    }
    assert_deduplicated("1:1 in in ");
    ck_assert_uint_eq(counts.recovered, 1);
}

TEST(a_packet_that_a_datastore_has_is_not_taken_from_its_packet_in)
{
    /* A rule mirrors a burst, and sends it to the controller too. */
    copy(0, 1, 1, forth(1));
    copy(10, 1, 1, forth(1));
    packet_in(1000, 1, 1, forth(1));
    packet_in(1010, 1, 1, forth(1));

    /* The second switch asks in vain. */
    probe(1, 2, 2, 2);
    copy(2000, 1, 1, forth(2));
    packet_in(2100, 2, 2, forth(2));
    assert_deduplicated("1:1 1:1 in in out in 1:1 in ");
    ck_assert_uint_eq(counts.recovered, 0);
}

TEST(an_answer_that_is_later_than_the_window_makes_no_second_packet)
{
    packet_in(0, 1, 1, forth(1));
    copy(2500000, 1, 5, forth(2));
    packet_out(3000000, 1, forth(1));
    copy(3000100, 1, 1, forth(1));
    assert_deduplicated("1:1 in 1:5 out ");
}

TEST(a_buffered_packet_is_taken_from_its_packet_in_unless_it_is_released)
{
    for (uint32_t id = 1; id <= 2; id++) {
        add_message(
            id, 1,
            (struct message){.type = MESSAGE_PACKET_IN,
                             .packet_in = {id, 1500, id, .frame = forth(id)}});
    }
    add_message(100, 1,
                (struct message){.type = MESSAGE_PACKET_OUT,
                                 .packet_out = {.buffer_id = 1, .in_port = 1}});
    assert_deduplicated("in 1:2 in out ");
}

TEST(no_packet_enters_between_a_rule_and_the_answers_that_are_due)
{
    packet_in(0, 1, 1, forth(1));
    packet_in(100, 1, 1, forth(2));
    add_message(1000, 1,
                (struct message){.type = MESSAGE_FLOW_MOD,
                                 .flow_mod.buffer_id = BUFFER_ID_NONE});
    copy(1100, 1, 1, forth(3));
    for (uint32_t number = 1; number <= 2; number++) {
        packet_out(2000, 1, forth(number));
        copy(2000, 1, 1, forth(number));
    }
    assert_deduplicated("1:1 in 1:1 in rule out out 1:1 ");
}

TEST(a_lower_ttl_came_later)
{
    enum { TTL = 22 };
    struct bytes routed = forth(1);

    ((uint8_t *) routed.data)[TTL]--;
    copy(0, 2, 2, routed);
    copy(500, 1, 1, forth(1));
    assert_deduplicated("1:1 ");
    ck_assert_uint_eq(counts.undecided, 0);
}

TEST(a_retransmission_is_a_packet_of_its_own_but_a_loop_is_not)
{
    copy(0, 1, 1, forth(1));
    for (int i = 1; i < 10; i++) {
        copy(i * 100L, 1, 3, forth(1));
    }
    copy(200000, 1, 1, forth(1));
    assert_deduplicated("1:1 1:1 ");
}

TEST(what_a_packet_out_brings_in_is_not_sent_again)
{
    packet_out(0, 1, forth(1));
    copy(100, 2, 2, forth(1));

    /* The first switch has no DataStore. */
    probe(1, 2, 2, 2);
    packet_in(1000, 1, 1, forth(2));
    packet_out(2000, 1, forth(2));
    copy(2100, 2, 2, forth(2));
    assert_deduplicated("out out in in out ");
    ck_assert_uint_eq(counts.carried, 2);
}

TEST(two_packet_outs_of_one_frame_make_one_packet)
{
    packet_in(0, 1, 1, forth(1));
    packet_out(1000, 1, forth(1));
    copy(1100, 1, 1, forth(1));
    packet_out(1200, 1, forth(1));
    copy(1300, 1, 1, forth(1));
    assert_deduplicated("1:1 in out out ");
}

TEST(a_copy_without_a_port_takes_that_of_its_sender)
{
    packet_in(0, 1, 7, forth(1));
    copy(5000000, 1, 0, forth(2));
    copy(5000100, 1, 0, frames_tcp(true, 1, 0, TCP_SEGMENT_ACK));
    assert_deduplicated("1:7 in 1:7 ");
    ck_assert_uint_eq(counts.unplaced, 1);
}

TEST(every_packet_enters_once_whichever_switches_asked_the_controller)
{
    struct buffer expected = {0};
    struct random random = {.seed = 1};
    int64_t time = 0;

    for (uint32_t number = 1; number <= 300; number++) {
        struct bytes frame = forth(number);

        buffer_put_string(&expected, "1:1 ");
        for (uint32_t hop = 1; hop <= 3; hop++) {
            if (random_below(&random, 2)) {
                packet_in(time += 100, hop, hop, frame);
                packet_out(time += 5000, hop, frame);
                buffer_put_string(&expected, "in out ");
            }
            copy(time += 100, hop, hop, frame);
        }
        time += (int64_t) random_below(&random, 100000);
    }
    assert_deduplicated(buffer_string(&expected));
    buffer_destroy(&expected);
}
