/* The network that a trace shows. */

#ifndef NETWORK_RECORDED_H
#define NETWORK_RECORDED_H

#include "network/discovery.h"
#include "network/network.h"

struct document_node;
struct tracker;

/* Copies the tables and ports of the tracker's switches.  Links and hosts come
 * from the file 'topology', or from 'discovery' if that is NULL.  Give the
 * tracker and the discovery the same events. */
struct network *recorded_network(const struct tracker *,
                                 const struct discovery *, const char *topology,
                                 struct error *);

struct recording {
    const struct tracker *tracker;
    const struct discovery *discovery;
    const struct document_node *topology; /* Or NULL. */
    const char *topology_path;
};

/* By a switch's index: its tracked switch, or NULL.  The caller frees 'items'.
 */
typedef VECTOR(const struct tracked_switch *) recorded_sources;

/* The same network without its flows and groups. */
struct network *recorded_topology(const struct recording *, recorded_sources *,
                                  struct error *);

#endif
