/* What becomes of a packet in the whole network: the ends of its copies.
 *
 * Listing every combination of select buckets and hidden state would take
 * exponential space.  An outcome instead lists each end that can occur once,
 * with flags that answer the questions of the checks exactly.  It is a number,
 * the same for the same list. */

#ifndef VERIFY_SYMBOLIC_OUTCOME_H
#define VERIFY_SYMBOLIC_OUTCOME_H

#include "model/network/end_kind.h"
#include "verify/symbolic/space.h"

/* An end's 'detail' is the host's index for a delivery, the name of what is not
 * modelled, or else the port or the table that enum end_kind speaks of.
 *
 * A delivery's 'place' is END_BY_LEARNING if NORMAL delivers it because the
 * host has its address, or has not yet learnt who does.  That is FATE_ALWAYS,
 * but not FATE_CERTAIN. */
enum { END_BY_LEARNING = 1 };

/* In place of the rewrite of a miss or a bounce in a stage, which does not know
 * whether its switch is the sender's.  See outcome_leave_stages(). */
enum { END_IN_STAGE = 1 };

struct end {
    uint32_t kind;  /* enum end_kind */
    uint32_t place; /* The switch's index, but for a delivery or END_LOOP. */
    uint32_t detail;
    uint32_t rewrite; /* Turns the packet into the one that is delivered. */
};

/* "Always" is over the buckets of select groups and over hidden state alike.
 * "Certain" means that whatever the hidden state, some buckets lead to it. */
enum {
    FATE_ALWAYS = 1 << 0,
    FATE_CERTAIN = 1 << 1,

    /* It can be a black hole: a loss while no other copy is delivered. */
    FATE_STRANDED = 1 << 2,
    FATE_CERTAINLY_STRANDED = 1 << 3,

    /* Before such a loss, a switch gave it another Ethernet destination. */
    FATE_ROUTED = 1 << 4,
};

struct fate {
    uint32_t end;
    uint32_t flags;
};

struct outcome {
    /* FATE_STRANDED and FATE_CERTAINLY_STRANDED, for whether the packet can
     * fail to be delivered at all. */
    uint32_t undelivered;
    uint32_t count;
    struct fate fates[]; /* By rising end. */
};

uint32_t end_make(struct space *, const struct end *);

static inline const struct end *
end_get(const struct space *space, uint32_t end)
{
    return (const void *) intern_get(&space->ends, end).data;
}

static inline const struct outcome *
outcome_get(const struct space *space, uint32_t outcome)
{
    return (const void *) intern_get(&space->outcomes, outcome).data;
}

/* The outcome of a packet with one copy.  A brief outcome lists only loops,
 * stranded losses and what is undecided, which keeps relations small. */
uint32_t outcome_make(struct space *, const struct end *, bool brief);

/* The fate with this end, or NULL. */
const struct fate *outcome_find(const struct outcome *, uint32_t end);

/* 'revised', with the losses of 'old' stranded for as long as that can be. */
uint32_t outcome_keep_losses(struct space *, uint32_t revised, uint32_t old);

/* The outcome with FATE_ROUTED on each stranded loss. */
uint32_t outcome_mark_routed(struct space *, uint32_t number);

static inline bool
end_is_in_stage(const struct end *end)
{
    return end->kind != END_DELIVERED && end->rewrite == END_IN_STAGE;
}

/* What an end, or a stage's outcome, is for a packet that came to the switch
 * from a host or by a link. */
struct end end_leave_stages(struct end, bool from_host);
uint32_t outcome_leave_stages(struct space *, uint32_t number, bool from_host);

/* For space_create(). */
void outcome_define_operations(struct space *);

#endif
