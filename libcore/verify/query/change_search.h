/* What network_diff.c and change_group.c share while two networks are compared.
 */

#ifndef VERIFY_QUERY_CHANGE_SEARCH_H
#define VERIFY_QUERY_CHANGE_SEARCH_H

#include "verify/check/layer.h"
#include "verify/query/host_outcomes.h"
#include "verify/query/network_diff.h"
#include "verify/query/outcome_digest.h"

struct change_side {
    struct host_outcomes hosts;
    struct layer layer;
    const struct network_host *sender; /* For notes. */
    struct digests *digests;
    struct diagram_operation digest;
    bool is_uncertain;
    bool **changed; /* By switch, from rule_delta_flag(); or NULL. */
};

/* A host, and relations from what it sends to the numbers of fate pairs. */
struct changed_sender {
    const struct network_host *host;
    diagram all;
    diagram open; /* They belong to no change yet. */
};

struct pair_state {
    bool is_blameless; /* An example met no changed rule. */
    size_t listed_in;  /* 1 plus the index of the last change to list it. */
    size_t change;     /* Likewise for the change that has this pair alone. */
    enum sender_grade grade; /* Of that change's example. */
};

struct change_search {
    struct space *space;
    struct network_diff *diff;
    diagram scope;
    struct change_side sides[CHANGE_SIDES];
    struct digests digests;
    struct diagram_operation compare;

    /* Of digests without rewrites.  The numbers count the pairs from 1. */
    struct intern_table pairs;
    VECTOR(struct pair_state) states;

    VECTOR(struct changed_sender) senders;
    size_t blame_work;
};

/* Gives a change a packet of a set that the host sends, and its two paths. */
void change_search_choose_example(struct change_search *, struct change *,
                                  const struct network_host *, diagram set);

/* Frees the diagrams that the search does not hold, if it is time to. */
void change_search_collect(struct change_search *);

/* Makes the changes out of what 'senders' lists. */
void change_search_group(struct change_search *);

void change_destroy(struct change *);

#endif
