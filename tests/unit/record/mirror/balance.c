#include "record/mirror/balance.h"

#include "unit/unit.h"

/* A reading on an idle link, where the marker is the last of what was sent. */
static uint64_t
read_idle(struct port_balance *balance, uint64_t sent, uint64_t arrived)
{
    return port_balance_update(
        balance, &(struct port_reading){sent - 1, sent, true, arrived, 0});
}

TEST(a_port_shows_each_loss_once_also_after_its_counter_is_reset)
{
    struct port_balance balance = {0};

    ck_assert_uint_eq(read_idle(&balance, 5001, 1), 0);
    ck_assert_uint_eq(read_idle(&balance, 5101, 101), 0);
    ck_assert_uint_eq(read_idle(&balance, 5201, 198), 3);
    ck_assert_uint_eq(read_idle(&balance, 5202, 199), 0);
    ck_assert_uint_eq(read_idle(&balance, 1, 200), 0);
    ck_assert_uint_eq(read_idle(&balance, 11, 209), 1);
}
END_TEST

TEST(a_marker_that_overtakes_frames_is_no_loss)
{
    struct port_balance balance = {0};

    read_idle(&balance, 1, 1);
    ck_assert_uint_eq(
        port_balance_update(&balance,
                            &(struct port_reading){100, 101, true, 96, 5}),
        0);
    ck_assert_uint_eq(read_idle(&balance, 102, 102), 0);
}
END_TEST

TEST(a_counter_that_lags_shows_only_a_real_loss)
{
    struct port_balance balance = {0};
    uint64_t counter = 0;

    for (uint64_t round = 1; round <= 40; round++) {
        uint64_t sent = 1000 * MIN(round, 20) + round;

        counter = round % 3 ? counter : sent;
        ck_assert_uint_eq(port_balance_update(
                              &balance, &(struct port_reading){counter, counter,
                                                               false, sent, 0}),
                          0);
    }

    /* Of 500 more, none arrives. */
    uint64_t lost = port_balance_update(
        &balance, &(struct port_reading){20541, 20541, false, 20041, 0});
    ck_assert(lost > 500 - BALANCE_MAX_LAG_ROUNDS && lost <= 500);
}
END_TEST

static struct rule_losses
dump_one(struct rule_balance *balance, struct rule_reading rule,
         uint64_t copies, uint64_t before_changes)
{
    rule_balance_see(balance, &rule);
    return rule_balance_end_dump(
        balance, &(struct rule_interval){copies, before_changes});
}

TEST(a_rule_may_count_its_packets_after_their_copies_have_come)
{
    struct rule_balance balance = {0};
    struct rule_reading rule = {.key = 1, .part = RULE_COPIES};

    dump_one(&balance, rule, 0, 0);
    rule.packets = 40;
    ck_assert_uint_eq(dump_one(&balance, rule, 100, 0).lost, 0);
    rule.packets = 100;
    ck_assert_uint_eq(dump_one(&balance, rule, 0, 0).lost, 0);
    rule.packets = 130;
    ck_assert_uint_eq(dump_one(&balance, rule, 10, 0).lost, 20);
    rule_balance_reset(&balance);
}
END_TEST

TEST(packets_from_before_a_rule_copied_are_no_loss)
{
    struct rule_balance balance = {0};
    struct rule_reading old = {.key = 1, .packets = 7, .part = RULE_COPIES};
    struct rule_reading added = {2, 25, RULE_COPIES, .is_new = true};

    dump_one(&balance, old, 0, 0);
    balance.is_early = true;
    dump_one(&balance, old, 0, 0);
    balance.is_early = false;
    old.packets = 50;
    ck_assert_uint_eq(dump_one(&balance, old, 0, 0).lost, 0);
    ck_assert_uint_eq(dump_one(&balance, added, 0, 20).lost, 5);
    rule_balance_reset(&balance);
}
END_TEST
