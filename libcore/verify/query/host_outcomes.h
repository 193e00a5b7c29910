/* What reach and diff share: a network's outcomes host by host, and the list of
 * places at which packets could not be followed. */

#ifndef VERIFY_QUERY_HOST_OUTCOMES_H
#define VERIFY_QUERY_HOST_OUTCOMES_H

#include "verify/symbolic/propagation.h"
#include "verify/symbolic/sender.h"

struct host_outcomes {
    struct space *space;
    const struct network *network;
    struct propagation *propagation;
    struct sender sender;

    struct warnings notes;
    VECTOR(bool) noted; /* By end. */
    bool met_unknown;
    bool met_learned;
};

/* 'notes' hears once of each place where packets leave the model. */
void host_outcomes_open(struct host_outcomes *, struct space *,
                        const struct network *, const struct warnings *notes);
void host_outcomes_close(struct host_outcomes *);

/* The relation from what a host sends to outcomes; empty if its port is down.
 */
diagram host_outcomes_outcomes(struct host_outcomes *,
                               const struct network_host *);

/* Takes note of what is undecided in the outcome with this number. */
void host_outcomes_note(struct host_outcomes *, const struct network_host *,
                        uint32_t number);

#endif
