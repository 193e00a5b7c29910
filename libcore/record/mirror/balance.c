#include "record/mirror/balance.h"

static uint64_t
less(uint64_t count, uint64_t part)
{
    return count - MIN(count, part);
}

static void
bound_offset(struct port_balance *balance, int64_t most)
{
    balance->offset = balance->has_offset ? MIN(balance->offset, most) : most;
    balance->has_offset = true;
}

uint64_t
port_balance_update(struct port_balance *balance,
                    const struct port_reading *reading)
{
    uint64_t *long_ago =
        &balance->arrived[balance->rounds % BALANCE_MAX_LAG_ROUNDS];
    int64_t least = (int64_t) (reading->sent_before + reading->is_ordered
                               - reading->arrived - reading->arrived_later);
    uint64_t lost = 0;

    if (balance->has_offset && least > balance->offset) {
        lost = (uint64_t) (least - balance->offset);
        balance->offset = least;
    }

    /* A counter that has not moved for the marker may be behind. */
    if (reading->is_ordered && reading->sent_after > reading->sent_before) {
        bound_offset(balance, (int64_t) (reading->sent_after - reading->arrived
                                         + reading->arrived_later));
    } else if (balance->rounds >= BALANCE_MAX_LAG_ROUNDS) {
        bound_offset(balance, (int64_t) (reading->sent_after - *long_ago));
    }
    *long_ago = reading->arrived;
    balance->rounds++;
    return lost;
}

struct counted_rule {
    struct rule_reading last;
    uint64_t last_dump;
    bool is_behind; /* Its counter may lag, from before 'part' changed.
                     */
};

void
rule_balance_reset(struct rule_balance *balance)
{
    map_destroy(&balance->rules);
    *balance = (struct rule_balance){0};
}

static void
count_packets(struct rule_balance *balance, const struct counted_rule *rule,
              const struct rule_reading *reading)
{
    uint64_t packets = less(reading->packets, rule->last.packets);

    switch (reading->part) {
    case RULE_COPIES:
        if (!rule->is_behind) {
            *(reading->is_new ? &balance->by_new_rules
                              : &balance->by_old_rules) += packets;
        }
        break;
    case RULE_MISSES:
        balance->losses.missed += packets;
        break;
    case RULE_MAY_MISS:
        balance->losses.missed_more |= packets > 0;
        break;
    case RULE_OTHER:
        break;
    }
}

void
rule_balance_see(struct rule_balance *balance,
                 const struct rule_reading *reading)
{
    bool is_new;
    struct counted_rule *rule =
        map_insert(&balance->rules, reading->key, sizeof *rule, &is_new);

    if (is_new) {
        rule->last.part = reading->part;
    }

    bool starts_anew = !balance->dumps || rule->last.part != reading->part;
    if (!starts_anew) {
        count_packets(balance, rule, reading);
    }
    rule->is_behind = starts_anew ? reading->packets > 0
                                  : rule->is_behind && balance->is_early;
    rule->last = *reading;
    rule->last_dump = balance->dumps;
}

/* Forgets the rules that the last dump lacks.  Returns whether one of them did
 * not copy. */
static bool
forget_missing_rules(struct rule_balance *balance)
{
    bool found_other = false;

    MAP_FOR_EACH (struct counted_rule, rule, &balance->rules) {
        if (rule->last_dump != balance->dumps) {
            found_other |= rule->last.part != RULE_COPIES;
            map_remove(&balance->rules, rule);
        }
    }
    return found_other;
}

struct rule_losses
rule_balance_end_dump(struct rule_balance *balance,
                      const struct rule_interval *interval)
{
    struct rule_losses losses = balance->losses;
    uint64_t counted =
        balance->by_old_rules
        + less(less(balance->by_new_rules, interval->before_changes),
               balance->last_before_changes);

    /* The last packets of a deleted rule go to the one that is next in line. */
    bool lost_other = forget_missing_rules(balance);
    if (lost_other || balance->last_lost_other) {
        counted = 0;
    }
    losses.lost = less(counted, balance->credit + interval->copies);

    /* Packet-outs and expired rules leave credit that no rule will claim. */
    uint64_t recent = 0;
    balance->copies[balance->dumps++ % BALANCE_MAX_LAG_ROUNDS] =
        interval->copies;
    for (size_t i = 0; i < BALANCE_MAX_LAG_ROUNDS; i++) {
        recent += balance->copies[i];
    }
    balance->credit =
        MIN(less(balance->credit + interval->copies, counted), recent);

    if (!balance->is_early) {
        balance->last_before_changes = 0;
        balance->last_lost_other = false;
    }
    balance->last_before_changes += MIN(
        interval->before_changes, UINT64_MAX - balance->last_before_changes);
    balance->last_lost_other |= lost_other;
    balance->by_old_rules = balance->by_new_rules = 0;
    balance->losses = (struct rule_losses){0};
    return losses;
}
