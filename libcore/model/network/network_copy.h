/* Copies of a network's topology, whole or in part. */

#ifndef MODEL_NETWORK_NETWORK_COPY_H
#define MODEL_NETWORK_NETWORK_COPY_H

#include "model/network/network.h"

/* Returns a network with empty tables and no uncertainties.  Each array says by
 * index what to keep, and NULL keeps all.  A host goes with its switch.  A port
 * that led to what is left out stays, with nothing attached. */
struct network *network_copy(const struct network *, const bool *switches,
                             const bool *hosts);

#endif
