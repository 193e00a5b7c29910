/* What a user states must hold of a network.  See w3-check-invariants(5).
 *
 * Invariants name hosts and switches by patterns, which are matched anew with
 * each network, so that one list serves a network that changes. */

#ifndef VERIFY_CHECK_INVARIANT_H
#define VERIFY_CHECK_INVARIANT_H

#include "base/document.h"
#include "model/network/network.h"

enum invariant_kind {
    INVARIANT_REACHABLE,
    INVARIANT_ISOLATED,
    INVARIANT_WAYPOINT,
};

/* Scalars of the file, with each group replaced by its members. */
struct patterns {
    const struct document_node **items;
    size_t count;
};

struct invariant {
    enum invariant_kind kind;
    const char *name; /* The user's, or else made from what it says. */
    const struct document_node *place;
    uint64_t id; /* The same wherever it stands in the file. */

    struct patterns from;
    struct patterns to;
    struct patterns via;
    struct match match;
    bool has_match;
};

struct invariants {
    VECTOR(struct invariant) list;
    struct arena arena;
};

/* Every pattern must match something in 'network', unless that is NULL. */
struct invariants *invariants_read(const char *path,
                                   const struct network *network,
                                   struct error *);
void invariants_destroy(struct invariants *);

/* These set a flag, by index, for each host or switch that a pattern matches.
 * They go on past a pattern that matches none, and then return false. */
bool invariant_select_hosts(const struct patterns *, const struct network *,
                            bool *flags, struct error *);
bool invariant_select_switches(const struct patterns *, const struct network *,
                               bool *flags, struct error *);

/* Returns a pattern that matches some host but none whose flag is set, or NULL.
 */
const char *invariant_find_idle(const struct patterns *, const struct network *,
                                const bool *flags);

#endif
