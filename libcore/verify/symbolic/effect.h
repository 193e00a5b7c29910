/* What one switch does with a packet: a tree whose leaves are its copies.
 *
 * An effect is a number, the same for the same tree.  It names no switch, so
 * switches with like tables share their diagrams. */

#ifndef VERIFY_SYMBOLIC_EFFECT_H
#define VERIFY_SYMBOLIC_EFFECT_H

#include "model/network/network.h"
#include "verify/symbolic/space.h"

/* Each comment says what 'detail' is. */
enum effect_kind {
    EFFECT_JUNCTION, /* An enum junction. */
    EFFECT_OUTPUT,   /* The port.  Lost if that is the ingress port. */
    EFFECT_FLOOD,    /* The port.  Left out if that is the ingress port. */
    EFFECT_UNICAST,  /* The same, from NORMAL to a host: see END_DELIVERED. */
    EFFECT_SEND,     /* The port, even if that is the ingress port. */
    EFFECT_OWN_INGRESS, /* The port, known to be the ingress port. */
    EFFECT_CALL, /* The site at which it goes on in this switch: stage.h */
    EFFECT_MISS, /* The table, perhaps with EFFECT_FIRST_LOOKUP. */
    EFFECT_DROP,
    EFFECT_CONTROLLER,
    EFFECT_LEARNED, /* The table in which a learnt rule would take it. */
    EFFECT_LOOP,    /* The table or group: see EFFECT_IN_GROUP. */
    EFFECT_UNKNOWN, /* The name of what is not modelled. */
};

/* For a loop that is found on entering a group, not a table. */
enum { EFFECT_IN_GROUP = NETWORK_TABLES };

/* For a miss that no goto, resubmit or ct has led to. */
enum { EFFECT_FIRST_LOOKUP = 1 << 8 };

struct effect {
    uint32_t kind; /* enum effect_kind */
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
    return effect->kind == EFFECT_OUTPUT || effect->kind == EFFECT_FLOOD
           || effect->kind == EFFECT_UNICAST || effect->kind == EFFECT_SEND;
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
    return effect_uses_port(leaf) && leaf->kind != EFFECT_SEND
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
