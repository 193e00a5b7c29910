/* The switches that a replay plays: a model of each, which outlasts its
 * connections and learns from the trace what the real switch was like. */

#ifndef REPLAY_SWITCH_MODELS_H
#define REPLAY_SWITCH_MODELS_H

#include "base/map.h"
#include "model/switch/model.h"
#include "replay/lookahead.h"

/* All zeros is none. */
struct switch_models {
    struct map by_dpid;
    struct arena arena;
};

void switch_models_destroy(struct switch_models *);

/* The model of the recorded connection's switch lasts as long as the set of
 * models. */
struct switch_model *switch_models_model(struct switch_models *,
                                         const struct recorded_connection *);

/* Takes a switch's message ahead of the replay, so that the switch is described
 * before it connects.  One whose ports the trace does not list gets those that
 * packets arrive on. */
void switch_models_preview(struct switch_models *, const struct replay_step *);

/* Applies a change that the switch reported, or that restores its tables. */
void switch_models_learn(struct switch_models *, const struct replay_step *);

#endif
