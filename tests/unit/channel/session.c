/* Also tests streams.  The test plays the peer, on a plain socket. */

#include "channel/session.h"

#include <errno.h>
#include <event2/event.h>
#include <stdio.h>
#include <unistd.h>

#include "openflow/message/framing.h"
#include "unit/unit.h"

#define HELLO_1_3 "04 00 0008 00000001"
#define BARRIER "04 14 0008 00000007"

struct rig {
    struct event_base *base;
    struct session *session;
    int peer;

    bool opened, drained, closed, close_on_message;
    size_t received;
    struct error error;
};

static void
opened(void *rig)
{
    ((struct rig *) rig)->opened = true;
}

static void
received(void *rig_, struct bytes message UNUSED)
{
    struct rig *rig = rig_;

    rig->received++;
    if (rig->close_on_message) {
        session_close(rig->session);
        rig->session = NULL;
    }
}

static void
drained(void *rig)
{
    ((struct rig *) rig)->drained = true;
}

static void
closed(void *rig_, const struct error *error)
{
    struct rig *rig = rig_;

    rig->closed = true;
    rig->error = error ? *error : (struct error){0};
    session_close(rig->session);
    rig->session = NULL;
}

static void
open_session(struct rig *rig, struct stream *stream)
{
    static const struct session_callbacks callbacks = {opened, received,
                                                       drained, closed, NULL};

    rig->session = session_open(stream, &(struct session_options){
                                            .versions = 1 << 1 | 1 << 4,
                                            .callbacks = &callbacks,
                                            .context = rig,
                                        });
}

#define RUN_UNTIL(RIG, CONDITION)                  \
    while (!(CONDITION)) {                         \
        event_base_loop((RIG)->base, EVLOOP_ONCE); \
    }

static size_t
peer_read(struct rig *rig, uint8_t *data, size_t size)
{
    ssize_t count;

    do {
        event_base_loop(rig->base, EVLOOP_NONBLOCK);
        count = read(rig->peer, data, size);
    } while (count < 0 && errno == EAGAIN);
    ck_assert_int_ge(count, 0);
    return (size_t) count;
}

static void
peer_expect(struct rig *rig, const char *hex)
{
    struct bytes expected = unit_hex(hex);
    uint8_t data[64];

    ck_assert_uint_eq(peer_read(rig, data, expected.size), expected.size);
    ck_assert_mem_eq(data, expected.data, expected.size);
}

static void
peer_send(struct rig *rig, const char *hex)
{
    struct bytes bytes = unit_hex(hex);

    ck_assert_int_eq(write(rig->peer, bytes.data, bytes.size), bytes.size);
}

static void
start(struct rig *rig, const char *peer_sends)
{
    int fds[2];

    ck_assert(!socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, fds));
    *rig = (struct rig){.base = event_base_new(), .peer = fds[1]};
    open_session(rig, stream_adopt(rig->base, fds[0], "peer", NULL));
    peer_expect(rig, "04 00 0010 00000000  0001 0008 00000012");
    peer_send(rig, peer_sends);
}

static void
stop(struct rig *rig)
{
    session_close(rig->session);
    event_base_free(rig->base);
    close(rig->peer);
}

TEST(the_version_is_the_highest_common_one_of_the_bitmaps)
{
    struct rig rig;

    start(&rig, "06 00 0010 00000001  0001 0008 00000042");
    RUN_UNTIL(&rig, rig.opened);
    ck_assert_uint_eq(session_version(rig.session), 1);
    stop(&rig);
}
END_TEST

TEST(a_peer_with_no_common_version_is_told_so)
{
    struct rig rig;

    start(&rig, "02 00 0008 00000001");
    peer_expect(&rig, "02 01 000c 00000000  0000 0000");
    ck_assert(rig.closed && !rig.opened);
    assert_contains(rig.error.message, "no OpenFlow version in common");
    stop(&rig);
}
END_TEST

TEST(an_echo_is_answered_with_its_xid_and_payload)
{
    struct rig rig;

    start(&rig, HELLO_1_3 "04 02 000a fffffffe abcd" BARRIER);
    peer_expect(&rig, "04 03 000a fffffffe abcd");
    ck_assert_uint_eq(rig.received, 1);
    stop(&rig);
}
END_TEST

TEST(a_callback_may_close_the_session_between_two_messages)
{
    struct rig rig;

    start(&rig, HELLO_1_3 BARRIER BARRIER);
    rig.close_on_message = true;
    RUN_UNTIL(&rig, !rig.session);
    ck_assert_uint_eq(rig.received, 1);
    ck_assert(!rig.closed);
    stop(&rig);
}
END_TEST

static void
assert_ends_with(const char *peer_sends, const char *cause)
{
    struct rig rig;

    start(&rig, peer_sends);
    shutdown(rig.peer, SHUT_WR);
    RUN_UNTIL(&rig, rig.closed);
    ck_assert_str_eq(rig.error.message, cause);
    stop(&rig);
}

TEST(each_way_of_ending_has_its_own_cause)
{
    assert_ends_with(HELLO_1_3 BARRIER, "");
    assert_ends_with("", "the peer closed the connection before its HELLO");
    assert_ends_with(BARRIER, "the peer's first message is not a HELLO");
    assert_ends_with(HELLO_1_3 "04 14 00",
                     "the peer closed the connection inside a message");
    assert_ends_with(HELLO_1_3 "04 14 0007 00000000",
                     "the peer sent a message of length 7");
}
END_TEST

TEST(the_last_words_of_a_peer_come_before_a_failed_write)
{
    struct rig rig;

    start(&rig, HELLO_1_3);
    RUN_UNTIL(&rig, rig.opened);
    peer_send(&rig, BARRIER);
    shutdown(rig.peer, SHUT_RD);
    session_send(rig.session, unit_hex(BARRIER));
    RUN_UNTIL(&rig, rig.closed);
    ck_assert_uint_eq(rig.received, 1);
    ck_assert_int_eq(rig.error.number, EPIPE);
    stop(&rig);
}
END_TEST

TEST(a_backlog_reaches_a_slow_peer_in_order)
{
    struct buffer sent = {0};
    struct rig rig;

    start(&rig, HELLO_1_3);
    RUN_UNTIL(&rig, rig.opened);
    for (uint32_t xid = 0; !session_congested(rig.session); xid++) {
        size_t offset = framing_begin(&sent, 4, 13, xid);

        buffer_put_zeros(&sent, 5000);
        framing_end(&sent, offset);
        session_send(rig.session,
                     (struct bytes){sent.data + offset, sent.size - offset});
        event_base_loop(rig.base, EVLOOP_NONBLOCK);
    }

    rig.drained = false;
    for (size_t offset = 0, size; offset < sent.size; offset += size) {
        uint8_t data[3001];

        size = peer_read(&rig, data, sizeof data);
        ck_assert(size && !memcmp(data, sent.data + offset, size));
    }
    ck_assert(rig.drained);
    buffer_destroy(&sent);
    stop(&rig);
}
END_TEST

TEST(a_failure_to_dial_comes_from_the_loop)
{
    struct rig rig = {.base = event_base_new(), .peer = -1};
    struct channel_address address;
    struct error error;
    char text[CHANNEL_NAME_SIZE];

    snprintf(text, sizeof text, "unix:%s", unit_path("absent"));
    assert_ok(channel_address_parse(text, CHANNEL_DIAL, &address, &error),
              error);
    open_session(&rig, stream_dial(rig.base, &address, NULL));
    ck_assert(!rig.closed);
    RUN_UNTIL(&rig, rig.closed);
    ck_assert_int_eq(rig.error.number, ENOENT);
    stop(&rig);
}
END_TEST
