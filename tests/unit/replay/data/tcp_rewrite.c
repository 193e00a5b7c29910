#include "replay/data/tcp_rewrite.h"

#include "packet/checksum.h"
#include "unit/replay/data/sample_frames.h"

static live_hosts hosts;
static struct tcp_rewriter *rewriter;
static struct buffer frame;

static void
begin(void)
{
    struct error error;

    hosts = (live_hosts){0};
    frame = (struct buffer){0};
    assert_ok(live_hosts_add(&hosts, "198.51.100.2", &error), error);
    rewriter = tcp_rewriter_create(&hosts);
}

static void
end(void)
{
    tcp_rewriter_destroy(rewriter);
    buffer_destroy(&frame);
    free(hosts.items);
}

static enum shift_result
apply(struct bytes bytes, bool gives_up)
{
    buffer_clear(&frame);
    buffer_put(&frame, bytes.data, bytes.size);
    return tcp_rewriter_apply(rewriter, &frame, gives_up);
}

static void
assert_frame(struct bytes expected)
{
    ck_assert_uint_eq(frame.size, expected.size);
    ck_assert_mem_eq(frame.data, expected.data, expected.size);
}

TEST(acknowledgments_follow_the_live_host_across_the_wrap)
{
    begin();
    ck_assert_int_eq(apply(frames_tcp(false, 7, 0, TCP_SEGMENT_SYN), false),
                     SHIFT_UNAFFECTED);
    ck_assert_int_eq(apply(frames_tcp(false, 8, 501, TCP_SEGMENT_ACK), false),
                     SHIFT_WAITS);
    tcp_rewriter_hear(rewriter, frames_tcp(true, UINT32_MAX - 10, 8,
                                           TCP_SEGMENT_SYN | TCP_SEGMENT_ACK));
    ck_assert_int_eq(apply(frames_tcp(false, 8, 501, TCP_SEGMENT_ACK), false),
                     SHIFT_DONE);
    assert_frame(frames_tcp(false, 8, UINT32_MAX - 9, TCP_SEGMENT_ACK));
    apply(frames_tcp(false, 108, 601, TCP_SEGMENT_ACK), false);
    assert_frame(frames_tcp(false, 108, 90, TCP_SEGMENT_ACK));
    end();
}

TEST(a_host_that_does_not_answer_is_awaited_once)
{
    struct bytes ack = frames_tcp(false, 8, 501, TCP_SEGMENT_ACK);

    begin();
    ck_assert_int_eq(apply(ack, false), SHIFT_UNAFFECTED);
    apply(frames_tcp(false, 7, 0, TCP_SEGMENT_SYN), false);
    ck_assert_int_eq(apply(ack, true), SHIFT_UNANSWERED);
    ck_assert_int_eq(apply(ack, false), SHIFT_UNANSWERED);
    assert_frame(ack);
    ck_assert(live_hosts_sent(&hosts, frames_tcp(true, 1, 1, TCP_SEGMENT_ACK)));
    ck_assert(!live_hosts_sent(&hosts, ack));
    end();
}

#define FORTH                                                             \
    "020000000002 020000000001 0800 45000040 00000000 40060000 c6336401 " \
    "c6336402"
#define BACK                                                              \
    "020000000001 020000000002 0800 45000034 00000000 40060000 c6336402 " \
    "c6336401"

TEST(selective_acknowledgments_and_echoed_times_move_too)
{
    enum { TCP = 34, CHECKSUM = TCP + 16 };
    struct bytes recorded =
        unit_hex(FORTH "03e80050 00000008 00000101 b010ffff 12340000"
                       "0101080a 00000001 00000020 0101050a 00000201 00000301");
    struct bytes expected =
        unit_hex(FORTH "03e80050 00000008 00005101 b010ffff 00000000"
                       "0101080a 00000001 00007020 0101050a 00005201 00005301");

    begin();
    apply(frames_tcp(false, 7, 0, TCP_SEGMENT_SYN), false);
    tcp_rewriter_hear(
        rewriter, unit_hex(BACK "005003e8 00005100 00000008 8012ffff 00000000"
                                "0101080a 00007020 00000001"));
    ck_assert_int_eq(apply(recorded, false), SHIFT_DONE);
    ck_assert_uint_eq(checksum_sum(buffer_bytes(&frame)) % UINT16_MAX,
                      checksum_sum(recorded) % UINT16_MAX);
    buffer_set_uint(&frame, CHECKSUM, 0, sizeof(uint16_t));
    assert_frame(expected);
    end();
}
