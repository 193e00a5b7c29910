/* The switches that a replay plays: a model of each, which outlasts its
 * connections and learns from the trace what the real switch was like. */

#ifndef REPLAY_SWITCH_MODELS_H
#define REPLAY_SWITCH_MODELS_H

#include "model/switch/model.h"
#include "replay/lookahead.h"

/* All zeros is none. */
struct stations {
    struct hash_table by_dpid;
    struct arena arena;
};

void stations_destroy(struct stations *);

/* The model of the dialogue's switch lasts as long as the stations. */
struct switch_model *stations_model(struct stations *, const struct dialogue *);

/* Takes a switch's message ahead of the replay, so that the switch is described
 * before it connects.  One whose ports the trace does not list gets those that
 * packets arrive on. */
void stations_scout(struct stations *, const struct step *);

/* Applies a change that the switch reported, or that restores its tables. */
void stations_learn(struct stations *, const struct step *);

#endif
