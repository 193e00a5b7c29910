/* The network that a trace shows. */

#ifndef MODEL_NETWORK_FROM_TRACE_H
#define MODEL_NETWORK_FROM_TRACE_H

#include "base/map.h"
#include "model/network/discovery.h"
#include "model/network/from_model.h"
#include "model/network/moves.h"
#include "trace/selection.h"
#include "trace/trace_reader.h"

struct document_node;
struct tracker;

/* What the events so far have shown.  With only a tracker, it has no network.
 */
struct recording {
    struct tracker *tracker;
    struct discovery *discovery; /* NULL with a topology file. */

    /* NULL without one. */
    const char *topology_path;
    const struct document_node *topology;
    const struct network *stated; /* It belongs to 'moves'. */
    struct moves *moves;
    struct arena document;
};

/* Borrows the tracker.  Links and hosts come from the file 'topology', or from
 * the events if that is NULL.  Destroy the recording after a failure too. */
bool recording_init(struct recording *, struct tracker *, const char *topology,
                    struct error *);
void recording_destroy(struct recording *);

/* Takes the next event.  Returns whether a host of the topology file moved. */
bool recording_apply(struct recording *, const struct trace_event *);

/* Takes a trace's events up to a position, which may be none. */
bool recording_read(struct recording *, struct trace_reader *,
                    const struct trace_position *, struct error *);

/* Copies the tables and ports of the tracker's switches. */
struct network *network_from_trace(const struct recording *);

/* By a switch's index: its tracked switch, or NULL. */
typedef VECTOR(const struct tracked_switch *) recorded_sources;

/* The same network without its flows and groups, which can follow the recording
 * one switch or one port at a time. */
struct recorded_network {
    const struct recording *recording;
    struct network *network;
    recorded_sources sources;
    struct map by_dpid; /* Of twins, the first. */
};

void recorded_init(struct recorded_network *, const struct recording *);
void recorded_destroy(struct recorded_network *);

/* Returns the switch with a dpid, or NULL. */
struct network_switch *recorded_find_switch(const struct recorded_network *,
                                            uint64_t dpid);

/* Returns the sources' models, or NULL for each that is NULL, for free(). */
const struct switch_model **recorded_models(const struct recorded_network *);

/* The functions below update one part.  None of them follows spanning trees, or
 * the moves of a topology file's hosts.  A switch must have a source. */

/* Returns the switch, which has yet to be updated. */
struct network_switch *recorded_add_switch(struct recorded_network *,
                                           const struct tracked_switch *);

/* Its settings, its ends of links, its hosts and its uncertainties. */
void recorded_update_switch(struct recorded_network *, struct network_switch *);

/* One port of a switch whose ports are not guessed.  Returns the port, or NULL.
 * One that has left its switch is down. */
struct network_port *recorded_update_port(struct recorded_network *,
                                          struct network_switch *,
                                          uint32_t number,
                                          struct port_state_bits);

/* Those of one switch, and those of the network as a whole. */
void recorded_update_uncertainties(struct recorded_network *,
                                   struct network_switch *);
void recorded_update_link_uncertainties(struct recorded_network *);

#endif
