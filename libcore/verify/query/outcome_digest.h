/* An outcome without its places, so that those of two networks compare.
 *
 * A digest is a number, the same for the same fate. */

#ifndef VERIFY_QUERY_OUTCOME_DIGEST_H
#define VERIFY_QUERY_OUTCOME_DIGEST_H

#include "model/network/network.h"
#include "verify/symbolic/outcome.h"

struct digest_item {
    uint32_t kind;    /* enum end_kind, with END_MISS for every loss. */
    uint32_t name;    /* Of the receiver, or of what is not modelled; or 0. */
    uint32_t rewrite; /* Of a delivery. */
    uint32_t flags;   /* FATE_ALWAYS and FATE_CERTAIN. */
};

/* By kind, name and rewrite. */
struct digest {
    const struct digest_item *items;
    size_t count;
};

/* Set 'space'; the rest starts as zeros.  Destroy 'table' at the end. */
struct digests {
    struct space *space;
    struct intern_table table;
};

uint32_t digest_make(struct digests *, const struct network *,
                     const struct outcome *);
struct digest digest_get(const struct digests *, uint32_t);

/* The same fate, whatever the headers that are delivered. */
uint32_t digest_without_rewrites(struct digests *, uint32_t);

/* Returns false for a copy that adds nothing to the fate of its packet. */
bool digest_item_of(struct space *, const struct network *, struct fate,
                    struct digest_item *);

bool digest_is_certain(struct digest);

/* "delivered to h2 and h3", "lost or delivered to h2".  The caller frees it. */
char *digest_describe(const struct space *, struct digest);

#endif
