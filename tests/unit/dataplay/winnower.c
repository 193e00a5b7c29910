#include "dataplay/winnower.h"

#include <inttypes.h>

#include "base/random.h"
#include "openflow/message.h"
#include "unit/dataplay/frames.h"

/* Host 1 is at 1:1 and host 2 at 2:1, and the link joins the two ports 2. */

static VECTOR(struct trace_event *) events;
static struct winnower_counts counts;
static int guesses;

static struct bytes
forth(uint32_t number)
{
    return frames_tcp(false, number, 0, SEGMENT_ACK);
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
                             .packet = {frame.size, TRACE_LINK_ETHERNET, port}},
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
        buffer_put_string(text, message_classify(event->bytes).type
                                        == MESSAGE_PACKET_IN
                                    ? "in "
                                    : "out ");
    }
}

static void
count_guess(void *context UNUSED, const char *message UNUSED)
{
    guesses++;
}

/* Also forgets the events. */
static void
assert_winnowed(const char *expected)
{
    struct ingress *ingress =
        ingress_create(NULL, (struct warnings){count_guess, NULL});
    struct buffer text = {0};

    guesses = 0;
    for (int pass = 0; pass < 2; pass++) {
        struct winnower *winnower = winnower_create(
            &(struct winnower_options){ingress, pass ? describe : NULL, &text});

        for (size_t i = 0; i < events.count; i++) {
            winnower_take(winnower, events.items[i], 0, false);
        }
        counts = winnower_finish(winnower);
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
    assert_winnowed("1:1 in out in out 1:1 ");
    ck_assert_uint_eq(counts.repeats, 2);
    ck_assert_int_eq(guesses, 0);
}

TEST(the_other_direction_cancels_the_error_between_two_clocks)
{
    struct bytes back = frames_tcp(true, 1, 0, SEGMENT_ACK);

    /* A hop takes 50, and the second switch's times are 300 early. */
    copy(750, 2, 2, forth(1));
    copy(1000, 1, 1, forth(1));
    copy(4700, 2, 1, back);
    copy(5050, 1, 2, back);
    assert_winnowed("1:1 2:1 ");
    ck_assert_int_eq(guesses, 2);
}

TEST(a_lower_ttl_came_later)
{
    enum { TTL = 22 };
    struct bytes routed = forth(1);

    ((uint8_t *) routed.data)[TTL]--;
    copy(0, 2, 2, routed);
    copy(500, 1, 1, forth(1));
    assert_winnowed("1:1 ");
    ck_assert_int_eq(guesses, 0);
}

TEST(a_retransmission_is_a_packet_of_its_own_but_a_loop_is_not)
{
    copy(0, 1, 1, forth(1));
    for (int i = 1; i < 10; i++) {
        copy(i * 100L, 1, 3, forth(1));
    }
    copy(200000, 1, 1, forth(1));
    assert_winnowed("1:1 1:1 ");
}

TEST(what_a_packet_out_brings_in_is_not_sent_again)
{
    packet_out(0, 1, forth(1));
    copy(100, 2, 2, forth(1));

    /* The first switch has no DataStore. */
    packet_in(1000, 1, 1, forth(2));
    packet_out(2000, 1, forth(2));
    copy(2100, 2, 2, forth(2));
    assert_winnowed("out in out ");
    ck_assert_uint_eq(counts.carried, 2);
}

TEST(two_packet_outs_of_one_frame_make_one_packet)
{
    packet_in(0, 1, 1, forth(1));
    packet_out(1000, 1, forth(1));
    copy(1100, 1, 1, forth(1));
    packet_out(1200, 1, forth(1));
    copy(1300, 1, 1, forth(1));
    assert_winnowed("1:1 in out out ");
}

TEST(a_copy_without_a_port_takes_that_of_its_sender)
{
    packet_in(0, 1, 7, forth(1));
    copy(5000000, 1, 0, forth(2));
    copy(5000100, 1, 0, frames_tcp(true, 1, 0, SEGMENT_ACK));
    assert_winnowed("in 1:7 ");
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
    assert_winnowed(buffer_string(&expected));
    buffer_destroy(&expected);
}
