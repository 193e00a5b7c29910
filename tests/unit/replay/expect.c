#include "replay/expect.h"

#include "base/timestamp.h"
#include "unit/unit.h"

#define NEW_CAUSALITY    \
    ((struct causality){ \
        .of_switches = true, .timeout = SECOND, .event_timeout = SECOND / 10})

/* Returns the time that a wait in vain takes. */
static int64_t
miss(struct causality *causality, struct account *account,
     enum message_type type)
{
    causality_expect(causality, account, type, 1);

    int64_t cost = causality->owed ? causality_patience(causality) : 0;
    causality_expire(causality, &(struct replay_misses){0});
    return cost;
}

TEST(an_early_answer_is_not_awaited_again)
{
    struct causality causality = NEW_CAUSALITY;
    struct account account = {0};

    ck_assert(!causality_receive(&causality, &account, MESSAGE_FLOW_MOD));
    causality_expect(&causality, &account, MESSAGE_FLOW_MOD, 1);
    ck_assert_uint_eq(causality.owed, 0);
    causality_expect(&causality, &account, MESSAGE_FLOW_MOD, 1);
    ck_assert_uint_eq(causality.owed, 1);
}

TEST(many_silent_switches_cost_one_short_wait)
{
    static struct account accounts[100];
    struct causality causality = NEW_CAUSALITY;
    int64_t cost = 0;

    for (size_t i = 0; i < 10 * ARRAY_SIZE(accounts); i++) {
        cost += miss(&causality, &accounts[i % ARRAY_SIZE(accounts)],
                     MESSAGE_PACKET_IN);
    }
    ck_assert_int_eq(cost, SECOND / 10);
}

TEST(a_peer_that_falls_silent_costs_under_two_timeouts)
{
    struct causality causality = NEW_CAUSALITY;
    struct account account = {0};
    int64_t cost = 0;

    causality_receive(&causality, &account, MESSAGE_FLOW_MOD);
    for (int i = 0; i < 1000; i++) {
        cost += miss(&causality, &account, MESSAGE_FLOW_MOD);
    }
    ck_assert_int_lt(cost, 2 * SECOND);

    causality_receive(&causality, &account, MESSAGE_FLOW_MOD);
    ck_assert_int_gt(miss(&causality, &account, MESSAGE_FLOW_MOD), 0);
}

TEST(patience_stays_above_what_a_slow_peer_needs)
{
    struct causality causality = NEW_CAUSALITY;
    struct account account = {0};

    for (int i = 0; i < 100; i++) {
        causality_expect(&causality, &account, MESSAGE_FLOW_MOD, 1);
        causality_receive(&causality, &account, MESSAGE_FLOW_MOD);
        causality_satisfied(&causality, 200 * MILLISECOND);
        ck_assert_int_gt(miss(&causality, &account, MESSAGE_FLOW_MOD),
                         200 * MILLISECOND);
    }
}

TEST(a_switch_that_sends_some_events_is_not_blamed_for_the_others)
{
    struct causality causality = NEW_CAUSALITY;
    struct account account = {0};
    struct replay_misses misses = {0};
    int64_t cost = 0;

    for (int i = 0; i < 100; i++) {
        causality_expect(&causality, &account, MESSAGE_PACKET_IN, 1);
        causality_receive(&causality, &account, MESSAGE_PACKET_IN);
        causality_expect(&causality, &account, MESSAGE_PACKET_IN, 1);
        cost += causality_patience(&causality);
        causality_expire(&causality, &misses);
    }
    ck_assert_int_lt(cost, SECOND);
    ck_assert_uint_eq(misses.count, 0);
    ck_assert_int_eq(miss(&causality, &account, MESSAGE_BARRIER_REPLY), SECOND);
}
