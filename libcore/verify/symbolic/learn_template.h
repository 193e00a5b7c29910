/* What all the rules that one learn action can add have in common. */

#ifndef VERIFY_SYMBOLIC_LEARN_TEMPLATE_H
#define VERIFY_SYMBOLIC_LEARN_TEMPLATE_H

#include "verify/symbolic/liveness.h"

struct learn_template {
    struct match match; /* Accepts every header that one of the rules does. */
    uint16_t priority;

    /* Whether the rules output, or load where it matters, a value of the packet
     * that they were learnt from.  If not, they all act as 'actions' do. */
    bool actions_vary;
    struct actions actions;
};

/* 'learner' is the rule that has the action, if the packet is known to pass its
 * match, and otherwise NULL.  The result points into the arena. */
struct learn_template learn_template_make(const struct action_learn *,
                                          const struct rule *learner,
                                          const struct liveness *,
                                          struct arena *);

#endif
