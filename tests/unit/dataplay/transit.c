#include "dataplay/transit.h"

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
