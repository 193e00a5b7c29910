#include "record/dump_backoff.h"

#include "base/memory.h"

enum { MAX_SWITCHES = 1 << 16 };

struct dump_outcome {
    struct hash_node node;
    uint64_t dpid;
    bool completed;
    int64_t barred_until;
};

static void
forget_switches(struct dump_backoff *backoff)
{
    HASH_TABLE_FOR_EACH (struct dump_outcome, outcome, node,
                         &backoff->switches) {
        hash_table_remove(&backoff->switches, &outcome->node);
        free(outcome);
    }
}

void
dump_backoff_destroy(struct dump_backoff *backoff)
{
    forget_switches(backoff);
    hash_table_destroy(&backoff->switches);
}

static struct dump_outcome *
find_outcome(const struct dump_backoff *backoff, uint64_t dpid)
{
    HASH_TABLE_FOR_EACH_WITH_HASH (struct dump_outcome, outcome, node,
                                   hash_uint(dpid, 0), &backoff->switches) {
        if (outcome->dpid == dpid) {
            return outcome;
        }
    }
    return NULL;
}

static struct dump_outcome *
find_or_add_outcome(struct dump_backoff *backoff, uint64_t dpid)
{
    struct dump_outcome *outcome = find_outcome(backoff, dpid);

    if (!outcome) {
        if (backoff->switches.count == MAX_SWITCHES) {
            forget_switches(backoff);
        }
        outcome = xcalloc(1, sizeof *outcome);
        outcome->dpid = dpid;
        hash_table_insert(&backoff->switches, &outcome->node,
                          hash_uint(dpid, 0));
    }
    return outcome;
}

bool
dump_backoff_is_active(const struct dump_backoff *backoff, int64_t now)
{
    return now < backoff->until;
}

bool
dump_backoff_bars(const struct dump_backoff *backoff, uint64_t dpid,
                  int64_t now)
{
    const struct dump_outcome *outcome = find_outcome(backoff, dpid);

    return outcome && now < outcome->barred_until;
}

void
dump_backoff_completed(struct dump_backoff *backoff, uint64_t dpid)
{
    find_or_add_outcome(backoff, dpid)->completed = true;
}

void
dump_backoff_interrupted(struct dump_backoff *backoff, const uint64_t *dpid,
                         int64_t now)
{
    struct dump_outcome *outcome =
        dpid ? find_or_add_outcome(backoff, *dpid) : NULL;

    if (outcome && outcome->completed) {
        outcome->completed = false;
        return;
    }
    backoff->until = now + DUMP_BACKOFF_TIME;
    if (outcome) {
        outcome->barred_until = backoff->until;
    }
}
