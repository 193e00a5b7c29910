/* Finds which links and hosts a cut leaves out, so that it can say so in a
 * note, and no check takes the rest for the whole network. */

#ifndef INSPECT_OMITTED_TOPOLOGY_H
#define INSPECT_OMITTED_TOPOLOGY_H

#include "trace/selection.h"
#include "trace/trace_writer.h"

/* Returns NULL if the selection keeps all that shows the topology.  The other
 * functions then do nothing. */
struct omitted_topology *omitted_topology_create(const struct selection *);
void omitted_topology_destroy(struct omitted_topology *);

/* Takes each event up to --until, and whether the cut holds it. */
void omitted_topology_add(struct omitted_topology *, const struct trace_event *,
                          bool kept);

/* Appends the note, if one is due. */
void omitted_topology_write(const struct omitted_topology *,
                            struct trace_writer *);

#endif
