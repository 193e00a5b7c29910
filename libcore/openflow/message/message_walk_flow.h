/* The part of openflow/message/message_walk.h that goes through matches and
 * actions.  Private to libcore/openflow/message. */

#ifndef OPENFLOW_MESSAGE_MESSAGE_WALK_FLOW_H
#define OPENFLOW_MESSAGE_MESSAGE_WALK_FLOW_H

#include "openflow/message/message_walk.h"

struct walker {
    const struct message_visitor *visitor;
    struct arena *arena;
    uint16_t eth_type; /* Of the packets concerned, or 0 for any. */
};

void walk_port(const struct walker *, uint32_t *port);
void walk_address(const struct walker *, uint8_t *address, size_t size);
void walk_opaque(const struct walker *, struct bytes *);
void walk_id(const struct walker *, uint32_t *id);
void walk_cookie(const struct walker *, uint64_t *cookie);

/* walk_constants.c */

void walk_match(const struct walker *, struct match *, enum constants_use);

/* These take the caller's own copies.  The first passes over other actions. */
void walk_set_fields(const struct walker *, struct action *, size_t count);
void walk_learn_values(const struct walker *, struct learn_spec *,
                       size_t count);

/* message_walk_flow.c */

void walk_actions(const struct walker *, struct actions *);

/* Points POINTER at a copy of its COUNT items, and returns that as void *. */
#define WALK_COPY(WALKER, POINTER, COUNT)                       \
    ((void *) ((POINTER) = arena_copy((WALKER)->arena, POINTER, \
                                      (COUNT) * sizeof *(POINTER))))

#endif
