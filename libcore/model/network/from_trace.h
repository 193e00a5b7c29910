/* The network that a trace shows. */

#ifndef MODEL_NETWORK_FROM_TRACE_H
#define MODEL_NETWORK_FROM_TRACE_H

#include "model/network/discovery.h"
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

/* By a switch's index: its tracked switch, or NULL.  The caller frees 'items'.
 */
typedef VECTOR(const struct tracked_switch *) recorded_sources;

/* Returns their models, or NULL for each that is NULL, for free(). */
const struct switch_model **recorded_models(const recorded_sources *);

/* The same network without its flows and groups. */
struct network *recorded_topology(const struct recording *, recorded_sources *);

#endif
