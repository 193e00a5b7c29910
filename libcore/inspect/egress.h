/* Works out where a data packet left its switch, from the tables that the trace
 * shows at that moment. */

#ifndef INSPECT_EGRESS_H
#define INSPECT_EGRESS_H

#include "model/tracker/tracker.h"

/* As a port, for a packet that a rule sends nowhere. */
#define EXIT_DROPPED PORT_ANY

/* All zeros is a new one. */
struct egress {
    VECTOR(uint32_t) ports; /* Each once. */
    struct arena arena;
};

void egress_destroy(struct egress *);

/* Replaces the ports.  Leaves none if the tables do not settle it. */
void egress_predict(struct egress *, const struct tracker *, uint64_t dpid,
                    uint32_t in_port, const struct header *);

#endif
