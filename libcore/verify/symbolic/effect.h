/* What one switch does with a packet: a tree whose leaves are its copies.
 *
 * An effect is a number, the same for the same tree.  It names no switch, so
 * switches with like tables share their diagrams. */

#ifndef VERIFY_SYMBOLIC_EFFECT_H
#define VERIFY_SYMBOLIC_EFFECT_H

#include "model/network/network.h"
#include "model/switch/pipeline_outcome.h"
#include "verify/symbolic/space.h"

/* A leaf's kind is an enum pipeline_outcome.  Its 'detail' is the port of a
 * copy that is sent out; the table of a miss, perhaps with EFFECT_FIRST_LOOKUP;
 * the table in which a learnt rule would take the packet; the table or group of
 * a loop; or the name of what is not modelled.  These are the other kinds. */
enum {
    EFFECT_JUNCTION = 0, /* 'detail' is an enum junction. */

    /* It goes on in this switch, at the site in 'detail': see stage.h. */
    EFFECT_CALL = PIPELINE_UNKNOWN + 1,
};

/* For a loop that is found on entering a group, not a table. */
enum { EFFECT_IN_GROUP = NETWORK_TABLES };

/* For a miss that no goto, resubmit or ct has led to. */
enum { EFFECT_FIRST_LOOKUP = 1 << 8 };

struct effect {
    uint32_t kind; /* See above. */
    uint32_t detail;
    uint32_t rewrite; /* Of a copy that leaves by a port, or of a call. */
    uint32_t trail;   /* Of a leaf, if the pipeline was asked for trails. */
    uint32_t branches[2];
};

uint32_t effect_make(struct space *, const struct effect *);

static inline const struct effect *
effect_get(const struct space *space, uint32_t effect)
{
    return (const void *) intern_get(&space->effects, effect).data;
}

static inline bool
effect_uses_port(const struct effect *effect)
{
    return effect->kind == PIPELINE_OUTPUT || effect->kind == PIPELINE_FLOOD
           || effect->kind == PIPELINE_UNICAST || effect->kind == PIPELINE_SEND;
}

/* Whether two leaves differ at most in their trails. */
static inline bool
effect_same_leaf(const struct effect *a, const struct effect *b)
{
    return a->kind == b->kind && a->detail == b->detail
           && a->rewrite == b->rewrite;
}

/* Whether a leaf would send a packet from that port back, and so does not. */
static inline bool
effect_returns(const struct effect *leaf, uint32_t in_port)
{
    return effect_uses_port(leaf) && leaf->kind != PIPELINE_SEND
           && leaf->detail == in_port;
}

/* What is left of a switch's relation once the ingress port is known. */
diagram effect_at_port(const struct space *, diagram effects, uint32_t port);

/* Calls 'visit' at least once for each distinct leaf, from left to right, and
 * joins the relations to outcomes that it returns as the tree says.  A visitor
 * that only looks returns 0. */
diagram effect_fold(struct space *, uint32_t effect,
                    diagram (*visit)(void *context, const struct effect *),
                    void *context);

/* The caller frees 'items'.  The effect 0 has none. */
typedef VECTOR(struct effect) leaf_list;
leaf_list effect_list_leaves(struct space *, uint32_t effect);

/* The lookups that led to a leaf, last first.  The empty trail is 0. */
struct trail {
    const struct network_rule *rule; /* NULL for a miss. */
    uint32_t table;
    uint32_t previous;
};

uint32_t trail_make(struct space *, const struct trail *);

static inline const struct trail *
trail_get(const struct space *space, uint32_t trail)
{
    return (const void *) intern_get(&space->trails, trail).data;
}

/* For space_create(). */
void effect_define_operations(struct space *);

#endif
