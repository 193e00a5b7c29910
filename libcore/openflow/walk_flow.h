/* The part of openflow/walk.h that goes through matches and actions.  Private
 * to libcore/openflow. */

#ifndef OPENFLOW_WALK_FLOW_H
#define OPENFLOW_WALK_FLOW_H

#include "openflow/walk.h"

struct walker {
    const struct message_visitor *visitor;
    struct arena *arena;
};

void walk_port(const struct walker *, uint32_t *port);
void walk_address(const struct walker *, uint8_t *address, size_t size);
void walk_opaque(const struct walker *, struct bytes *);
void walk_match(const struct walker *, struct match *);
void walk_actions(const struct walker *, struct actions *);

/* Points POINTER at a copy of its COUNT items, and returns that as void *. */
#define WALK_COPY(WALKER, POINTER, COUNT)                       \
    ((void *) ((POINTER) = arena_copy((WALKER)->arena, POINTER, \
                                      (COUNT) * sizeof *(POINTER))))

#endif
