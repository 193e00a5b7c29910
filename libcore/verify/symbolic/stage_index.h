/* Finds the stage that serves a site, by the state that each stage reads.
 * Private to stage.c. */

#ifndef VERIFY_SYMBOLIC_STAGE_INDEX_H
#define VERIFY_SYMBOLIC_STAGE_INDEX_H

#include "verify/symbolic/stage.h"

struct indexed_stage {
    struct stage stage; /* First, so that one pointer serves for both. */

    /* Of its last run. */
    LIST_OF(struct transfer_call) calls;
    state_words own_reads;
    size_t zones_seen; /* 1 plus their version, or 0 if it needs none. */

    state_words reads; /* With its successors.  All, until they are known. */
    struct hash_node by_key;
};

struct stage_index {
    struct space *space;
    struct hash_table by_key;

    /* By table, each set of words that some stage's key is made of. */
    VECTOR(state_words) keys[NETWORK_TABLES + 1];
};

void stage_index_destroy(struct stage_index *);

/* Returns NULL if no stage serves the site yet. */
struct indexed_stage *stage_index_find(const struct stage_index *,
                                       uint32_t number);

/* Makes a new stage serve the site, and then all that agree in 'reads'. */
void stage_index_begin(struct stage_index *, struct indexed_stage *,
                       uint32_t number);
void stage_index_finish(struct stage_index *, struct indexed_stage *,
                        state_words reads);

#endif
