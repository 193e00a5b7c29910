/* Which headers each host gets through to each other. */

#ifndef VERIFY_QUERY_REACH_QUERY_H
#define VERIFY_QUERY_REACH_QUERY_H

#include "model/network/network.h"
#include "verify/symbolic/space.h"

/* It lasts for the visit. */
struct reach_pair {
    const struct network_host *from;
    const struct network_host *to;
    diagram headers; /* As sent, of which a copy can arrive. */
    bool certain;    /* For each, whatever the state that tables do not show. */
    bool always;     /* And whichever bucket or link a hash picks. */
};

struct reach_options {
    const struct network_host *from; /* Or NULL for all. */
    const struct network_host *to;   /* Likewise. */
    struct warnings notes;
    void (*visit)(void *context, const struct reach_pair *);
    void *context;
};

/* Visits the pairs that have any header, in the order of the hosts, and stops
 * if the space is exhausted.  Returns false if the list may not be whole, or no
 * packet could be sent.  This sweeps the space. */
bool reach_find(struct space *, const struct network *,
                const struct reach_options *);

/* Each appends a pair, with at most 'limit' matches. */
void reach_pair_text(struct buffer *, struct diagram_store *,
                     const struct reach_pair *, size_t limit);
void reach_pair_json(struct buffer *, struct diagram_store *,
                     const struct reach_pair *, size_t limit);

#endif
