/* A model's replies to requests that only ask. */

#ifndef MODEL_SWITCH_STATISTICS_H
#define MODEL_SWITCH_STATISTICS_H

#include "model/switch/model.h"

/* Fills in the reply's type and body, which point into the model and the arena.
 * Returns false for a request that it does not know. */
bool statistics_answer(const struct switch_model *,
                       const struct message *request, struct arena *,
                       struct message *reply);

struct flow_counts statistics_counts(const struct switch_model *,
                                     const struct entry *);

#endif
