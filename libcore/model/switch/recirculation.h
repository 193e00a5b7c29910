/* When Open vSwitch sends a packet through its datapath again in the middle of
 * the pipeline: to parse what a popped label covered, or to get a hash.
 *
 * That shows in three ways.  The frame is parsed again.  The lists that were
 * under way become one, so what ends the innermost early ends them all.  And a
 * clone in which it happens ends the pipeline, as an exit would. */

#ifndef MODEL_SWITCH_RECIRCULATION_H
#define MODEL_SWITCH_RECIRCULATION_H

#include "model/switch/bucket.h"

/* Of one packet, from the start of its clone, bucket or pipeline. */
struct recirculation {
    bool popped_label; /* And has not parsed the payload since. */
    bool hashed;
    bool happened;
    uint8_t new_lists; /* How many of those under way began since. */
};

#define RECIRCULATION_SIZE_CHECK "check_pkt_larger right after a recirculation"

/* Call this before each action.  Returns true if the packet recirculates. */
bool recirculation_before(struct recirculation *, const struct switch_view *,
                          const struct action *);

/* Call this after a pop_mpls that found a label. */
void recirculation_note_pop(struct recirculation *, uint16_t eth_type);

/* The state with which a clone or a bucket starts. */
static inline struct recirculation
recirculation_enclose(struct recirculation outer)
{
    return (struct recirculation){outer.popped_label, outer.hashed, false, 0};
}

/* Whether the current list has become one with those around it. */
static inline bool
recirculation_joined_lists(const struct recirculation *state)
{
    return state->happened && !state->new_lists;
}

static inline void
recirculation_begin_list(struct recirculation *state)
{
    state->new_lists += state->happened && state->new_lists < UINT8_MAX;
}

static inline void
recirculation_end_list(struct recirculation *state)
{
    state->new_lists -= state->new_lists > 0;
}

/* A number that tells states apart. */
static inline uint32_t
recirculation_key(const struct recirculation *state)
{
    return state->new_lists << 3 | state->happened << 2 | state->hashed << 1
           | state->popped_label;
}

#endif
