/* The ports, groups, meters and tables that actions name. */

#ifndef OPENFLOW_ACTION_ACTION_REFERENCE_H
#define OPENFLOW_ACTION_ACTION_REFERENCE_H

#include "openflow/action/action.h"

enum reference_kind {
    REFERENCE_PORT,
    REFERENCE_GROUP,
    REFERENCE_METER,
    REFERENCE_LEARN_TABLE,
};

#define REFERENCE_ANY UINT32_MAX

struct reference {
    enum reference_kind kind;
    uint32_t id;
};

/* Calls 'visit' for each mention, also within nested lists. */
void references_visit(const struct actions *,
                      void (*visit)(void *context, struct reference),
                      void *context);

#endif
