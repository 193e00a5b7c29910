/* Finds frames that a switch has counted and its DataStores have not.
 *
 * No two counters are read at the same moment, and some lag.  So a balance
 * works with bounds, and reports only what must be missing.  All zeros is a new
 * balance. */

#ifndef RECORD_MIRROR_BALANCE_H
#define RECORD_MIRROR_BALANCE_H

#include <stdbool.h>

#include "base/map.h"

/* Some hardware updates its counters only every few seconds. */
enum { BALANCE_MAX_LAG_ROUNDS = 8 };

/* One port, around one marker. */
struct port_reading {
    uint64_t sent_before; /* The switch's count of sent and dropped. */
    uint64_t sent_after;
    bool is_ordered; /* The marker was sent between those two. */

    uint64_t arrived;       /* Up to and with the marker. */
    uint64_t arrived_later; /* These may have overtaken the marker. */
};

struct port_balance {
    bool has_offset;
    int64_t offset; /* The most that was sent and had not arrived. */
    uint64_t arrived[BALANCE_MAX_LAG_ROUNDS];
    size_t rounds;
};

/* Returns how many more frames are missing than before. */
uint64_t port_balance_update(struct port_balance *,
                             const struct port_reading *);

/* The rules that are to copy, from one dump to the next.  They also count what
 * a switch drops without a trace in the port's counters. */

struct rule_reading {
    uint64_t key; /* Of the table, the priority and the match. */
    uint64_t packets;
    enum {
        RULE_COPIES,
        RULE_MISSES,   /* It does not copy, and all it gets is selected. */
        RULE_MAY_MISS, /* It does not copy, and some of that may be. */
        RULE_OTHER,
    } part;
    bool is_new; /* It, or a rule that leads to it, may be recent.
                  */
};

/* What happened between two dumps. */
struct rule_interval {
    uint64_t copies; /* That arrived, or that were not due. */

    /* Open vSwitch credits a new rule with packets that came a moment before
     * it.  This is the most that there were, or UINT64_MAX. */
    uint64_t before_changes;
};

struct rule_losses {
    uint64_t lost;    /* Copies that did not arrive. */
    uint64_t missed;  /* Selected packets that no rule copied. */
    bool missed_more; /* Further selected packets may not have been copied. */
};

struct rule_balance {
    struct map rules;
    uint64_t dumps;
    uint64_t credit; /* Copies that arrived, and no rule has yet counted. */
    uint64_t copies[BALANCE_MAX_LAG_ROUNDS];
    uint64_t last_before_changes;
    bool last_lost_other;

    /* Of the dump that is being read. */
    bool is_early; /* The caller sets it if counters may not have moved yet. */
    uint64_t by_old_rules;
    uint64_t by_new_rules;
    struct rule_losses losses;
};

/* Frees the balance's memory, and leaves it as new. */
void rule_balance_reset(struct rule_balance *);

void rule_balance_see(struct rule_balance *, const struct rule_reading *);
struct rule_losses rule_balance_end_dump(struct rule_balance *,
                                         const struct rule_interval *);

#endif
