/* Random flows that ovs-ofctl accepts, for property tests. */

#ifndef UNIT_OPENFLOW_ACTION_GENERATOR_H
#define UNIT_OPENFLOW_ACTION_GENERATOR_H

#include "base/buffer.h"
#include "base/random.h"

enum flow_dialect {
    DIALECT_PLAIN_10, /* Only what OpenFlow 1.0 itself has. */
    DIALECT_NICIRA,   /* OpenFlow 1.0 with NXM and Nicira's actions. */
    DIALECT_MODERN,   /* Those, and instructions. */
};

/* Appends "MATCH actions=ACTIONS". */
void generate_flow(struct buffer *, struct random *, enum flow_dialect);

#endif
