#include "replay/data/inflight.h"

#include "base/timestamp.h"
#include "unit/unit.h"

enum { PACKET = 1, DPID = 2, PORT = 3 };

static struct inflight_visit *
miss(struct inflight *inflight, const char *frame)
{
    struct inflight_visit *visit = inflight_visit(inflight, PACKET, DPID);

    inflight_hear(visit, (struct bytes){(const uint8_t *) frame, 1});
    inflight_note_miss(inflight, (struct miss){PACKET, DPID, PORT});
    return visit;
}

TEST(only_misses_that_the_recording_lacks_are_sent_again)
{
    struct inflight inflight = {0};
    uint32_t port = 0;

    inflight_launch(&inflight, PACKET, 0);
    miss(&inflight, "a")->recorded++;
    ck_assert(!inflight_take_miss(&inflight, DPID, 0, UINT64_MAX, &port).size);

    miss(&inflight, "b")->answers++;
    ck_assert(
        !inflight_take_miss(&inflight, DPID + 1, 0, UINT64_MAX, &port).size);
    ck_assert_int_eq(
        *inflight_take_miss(&inflight, DPID, 0, UINT64_MAX, &port).data, 'b');
    ck_assert_uint_eq(port, PORT);
    ck_assert(!inflight_take_miss(&inflight, DPID, 0, UINT64_MAX, &port).size);

    miss(&inflight, "c");
    ck_assert(
        !inflight_take_miss(&inflight, DPID, 3 * SECOND, UINT64_MAX, &port)
             .size);
    inflight_clear(&inflight);
    ck_assert_uint_eq(inflight.resent, 1);
    ck_assert_uint_eq(inflight.strays, 1);
}

/* Sends two packets of a flow, of which the first misses, and resends that. */
static uint64_t
count_overtaken(bool second_misses)
{
    struct inflight inflight = {0};
    uint32_t port;

    for (uint64_t packet = 1; packet <= 2; packet++) {
        inflight_launch(&inflight, packet, 0);
        inflight_note_flow(&inflight, packet, 7);
        if (packet == 1 || second_misses) {
            inflight_hear(inflight_visit(&inflight, packet, DPID),
                          (struct bytes){(const uint8_t *) "frame", 5});
            inflight_note_miss(&inflight, (struct miss){packet, DPID, 1});
        }
    }
    ck_assert(inflight_take_miss(&inflight, DPID, 0, UINT64_MAX, &port).size);
    inflight_clear(&inflight);
    return inflight.overtaken;
}

TEST(a_resent_packet_is_overtaken_unless_the_next_of_its_flow_waits_too)
{
    ck_assert_uint_eq(count_overtaken(false), 1);
    ck_assert_uint_eq(count_overtaken(true), 0);
}
