/* The packets whose fate differs between two networks, by the rule that makes
 * the difference.
 *
 * A fate is where a packet's copies end, not how they get there, so a new route
 * to the same host is no change.  Hosts correspond by name: see
 * verify/check/network_align.h. */

#ifndef VERIFY_QUERY_NETWORK_DIFF_H
#define VERIFY_QUERY_NETWORK_DIFF_H

#include "base/progress.h"
#include "verify/check/verdict_report.h"
#include "verify/query/rule_delta.h"
#include "verify/symbolic/sender.h"

/* "delivered to h2", "dropped" */
struct fate_pair {
    char *fates[CHANGE_SIDES];
    bool certain;
};

/* The packets with a new fate that meet one changed rule; or, where no rule is
 * found to blame, all that had one fate and now have one other. */
struct change {
    struct step rule;  /* With no rule, if there is none to blame. */
    int rule_side;     /* Whose rule it is. */
    size_t rule_count; /* It and those that were installed with it. */

    VECTOR(const struct network_host *) sources; /* Of the later network. */
    diagram headers;                             /* As they are sent. */
    VECTOR(const struct fate_pair *) pairs;      /* The example's first. */
    bool certain;

    const struct network_host *sender; /* Of the example. */
    struct point example;
    const struct field *field; /* One that differs, if nothing else does. */
    step_list paths[CHANGE_SIDES];
};

struct diff_options {
    size_t max_bytes;
    struct conntrack_states connection_states;
    struct warnings notes;
    struct progress *progress; /* Or NULL. */
};

struct network_diff {
    struct space *space; /* Of the sets.  If it is exhausted, trust nothing. */
    VECTOR(struct change) changes;
    VECTOR(struct fate_pair *) pairs;
    bool is_complete; /* Every packet could be compared. */

    /* Unless it is 0, the changes show only in this connection state. */
    uint8_t state;
};

/* Takes out of the networks rules that make no difference.  The changes point
 * into what is left. */
struct network_diff network_diff_find(struct network *const[CHANGE_SIDES],
                                      const struct diff_options *);
void network_diff_destroy(struct network_diff *);

void change_report_text(const struct report *, const struct change *);
void change_report_json(const struct report *, const struct change *);

#endif
