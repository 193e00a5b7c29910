#include "replay/data/inflight.h"

#include "base/timestamp.h"
#include "unit/unit.h"

enum { PACKET = 1, DPID = 2, PORT = 3 };

static struct visit *
miss(struct transit *transit, const char *frame)
{
    struct visit *visit = transit_visit(transit, PACKET, DPID);

    transit_hear(visit, (struct bytes){(const uint8_t *) frame, 1});
    transit_note_miss(transit, (struct miss){PACKET, DPID, PORT});
    return visit;
}

TEST(only_misses_that_the_recording_lacks_are_sent_again)
{
    struct transit transit;
    uint32_t port = 0;

    transit_init(&transit);
    transit_launch(&transit, PACKET, 0);
    miss(&transit, "a")->recorded++;
    ck_assert(!transit_take_miss(&transit, DPID, 0, UINT64_MAX, &port).size);

    miss(&transit, "b")->answers++;
    ck_assert(
        !transit_take_miss(&transit, DPID + 1, 0, UINT64_MAX, &port).size);
    ck_assert_int_eq(
        *transit_take_miss(&transit, DPID, 0, UINT64_MAX, &port).data, 'b');
    ck_assert_uint_eq(port, PORT);
    ck_assert(!transit_take_miss(&transit, DPID, 0, UINT64_MAX, &port).size);

    miss(&transit, "c");
    ck_assert(
        !transit_take_miss(&transit, DPID, 3 * SECOND, UINT64_MAX, &port).size);
    transit_clear(&transit);
    ck_assert_uint_eq(transit.resent, 1);
    ck_assert_uint_eq(transit.strays, 1);
}

/* Sends two packets of a flow, of which the first misses, and resends that. */
static uint64_t
count_overtaken(bool second_misses)
{
    struct transit transit;
    uint32_t port;

    transit_init(&transit);
    for (uint64_t packet = 1; packet <= 2; packet++) {
        transit_launch(&transit, packet, 0);
        transit_note_flow(&transit, packet, 7);
        if (packet == 1 || second_misses) {
            transit_hear(transit_visit(&transit, packet, DPID),
                         (struct bytes){(const uint8_t *) "frame", 5});
            transit_note_miss(&transit, (struct miss){packet, DPID, 1});
        }
    }
    ck_assert(transit_take_miss(&transit, DPID, 0, UINT64_MAX, &port).size);
    transit_clear(&transit);
    return transit.overtaken;
}

TEST(a_resent_packet_is_overtaken_unless_the_next_of_its_flow_waits_too)
{
    ck_assert_uint_eq(count_overtaken(false), 1);
    ck_assert_uint_eq(count_overtaken(true), 0);
}
