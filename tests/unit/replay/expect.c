#include "replay/expect.h"

#include "base/timestamp.h"
#include "unit/unit.h"

#define NEW_EXPECT    \
    ((struct expect){ \
        .of_switches = true, .timeout = SECOND, .event_timeout = SECOND / 10})

/* Returns the time that a wait in vain takes. */
static int64_t
miss(struct expect *expect, struct expect_connection *expected,
     enum message_type type)
{
    expect_add(expect, expected, type, 1);

    int64_t cost = expect->awaited ? expect_timeout(expect) : 0;
    expect_expire(expect, &(struct replay_misses){0});
    return cost;
}

TEST(an_early_answer_is_not_awaited_again)
{
    struct expect expect = NEW_EXPECT;
    struct expect_connection expected = {0};

    ck_assert(!expect_receive(&expect, &expected, MESSAGE_FLOW_MOD));
    expect_add(&expect, &expected, MESSAGE_FLOW_MOD, 1);
    ck_assert_uint_eq(expect.awaited, 0);
    expect_add(&expect, &expected, MESSAGE_FLOW_MOD, 1);
    ck_assert_uint_eq(expect.awaited, 1);
}

TEST(many_silent_switches_cost_one_short_wait)
{
    static struct expect_connection accounts[100];
    struct expect expect = NEW_EXPECT;
    int64_t cost = 0;

    for (size_t i = 0; i < 10 * ARRAY_SIZE(accounts); i++) {
        cost += miss(&expect, &accounts[i % ARRAY_SIZE(accounts)],
                     MESSAGE_PACKET_IN);
    }
    ck_assert_int_eq(cost, SECOND / 10);
}

TEST(a_peer_that_falls_silent_costs_under_two_timeouts)
{
    struct expect expect = NEW_EXPECT;
    struct expect_connection expected = {0};
    int64_t cost = 0;

    expect_receive(&expect, &expected, MESSAGE_FLOW_MOD);
    for (int i = 0; i < 1000; i++) {
        cost += miss(&expect, &expected, MESSAGE_FLOW_MOD);
    }
    ck_assert_int_lt(cost, 2 * SECOND);

    expect_receive(&expect, &expected, MESSAGE_FLOW_MOD);
    ck_assert_int_gt(miss(&expect, &expected, MESSAGE_FLOW_MOD), 0);
}

TEST(timeout_stays_above_what_a_slow_peer_needs)
{
    struct expect expect = NEW_EXPECT;
    struct expect_connection expected = {0};

    for (int i = 0; i < 100; i++) {
        expect_add(&expect, &expected, MESSAGE_FLOW_MOD, 1);
        expect_receive(&expect, &expected, MESSAGE_FLOW_MOD);
        expect_satisfied(&expect, 200 * MILLISECOND);
        ck_assert_int_gt(miss(&expect, &expected, MESSAGE_FLOW_MOD),
                         200 * MILLISECOND);
    }
}

TEST(a_switch_that_sends_some_events_is_not_blamed_for_the_others)
{
    struct expect expect = NEW_EXPECT;
    struct expect_connection expected = {0};
    struct replay_misses misses = {0};
    int64_t cost = 0;

    for (int i = 0; i < 100; i++) {
        expect_add(&expect, &expected, MESSAGE_PACKET_IN, 1);
        expect_receive(&expect, &expected, MESSAGE_PACKET_IN);
        expect_add(&expect, &expected, MESSAGE_PACKET_IN, 1);
        cost += expect_timeout(&expect);
        expect_expire(&expect, &misses);
    }
    ck_assert_int_lt(cost, SECOND);
    ck_assert_uint_eq(misses.count, 0);
    ck_assert_int_eq(miss(&expect, &expected, MESSAGE_BARRIER_REPLY), SECOND);
}
