/* The network that a trace shows. */

#ifndef NETWORK_RECORDED_H
#define NETWORK_RECORDED_H

#include "network/discovery.h"
#include "network/network.h"

struct tracker;

/* Copies the tables and ports of the tracker's switches.  Links and hosts come
 * from the file 'topology', or from 'discovery' if that is NULL.  Give the
 * tracker and the discovery the same events. */
struct network *recorded_network(const struct tracker *,
                                 const struct discovery *, const char *topology,
                                 struct error *);

#endif
