/* Tells which packet-in a controller's message answers, when the switch has
 * sent several before the first answer came.
 *
 * The evidence is a buffer id, a frame, or the Ethernet addresses of a flow.  A
 * controller takes a connection's packet-ins in order, which settles ties. */

#ifndef REPLAY_BISECT_PENDING_H
#define REPLAY_BISECT_PENDING_H

#include "base/arena.h"
#include "base/memory.h"
#include "openflow/message/message_type.h"
#include "replay/bisect/registry.h"

struct pending_entry {
    size_t unit;
    uint32_t buffer_id;
    struct bytes frame;
    bool has_flow, has_packet_out; /* As its answers. */
};

/* The packet-ins of one connection.  All zeros is none. */
struct pending {
    VECTOR(struct pending_entry) entries;
    size_t first; /* The controller is done with those before it. */
};

void pending_destroy(struct pending *);

/* The message must outlive the list. */
void pending_add(struct pending *, struct bytes packet_in, size_t unit,
                 struct arena *scratch);

/* Returns the unit of the packet-in, or REGISTRY_NONE. */
size_t pending_find(struct pending *, struct bytes answer,
                    struct arena *scratch);

#endif
