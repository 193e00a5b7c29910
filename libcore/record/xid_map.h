/* Lets the recorder send requests of its own on a controller's connection.
 *
 * No xid is reserved for that.  So the recorder takes ones that the controller
 * has not used, and if the controller then uses one that still awaits its
 * answer, the switch sees another in its place from then on. */

#ifndef RECORD_XID_MAP_H
#define RECORD_XID_MAP_H

#include "base/buffer.h"
#include "base/memory.h"
#include "openflow/message/framing.h"

/* Far from where controllers start, whether they count up or down. */
#define FIRST_XID UINT32_C(0x6f660000)
#define XID_LIMIT UINT32_C(0xe0000000)

enum { WIRE_TYPE_ERROR = 1 }; /* In every version. */

struct xid_alias {
    uint32_t controller_xid;
    uint32_t switch_xid;
};

struct xid_map {
    /* Nobody has used an xid from 'first' up to, but not including, 'limit'. */
    uint32_t first;
    uint32_t limit;

    uint32_t reserved; /* Or 0. */
    VECTOR(uint32_t) awaited;
    VECTOR(struct xid_alias) aliases;
};

void xid_map_init(struct xid_map *);
void xid_map_destroy(struct xid_map *);

/* Gets the xid for a request that has an answer.  Fails if none is left. */
bool xid_map_claim(struct xid_map *, uint32_t *xid);

/* Takes an xid for good, for requests of any kind and number. */
uint32_t xid_map_reserve(struct xid_map *);

enum xid_verdict {
    XID_UNCHANGED,
    XID_REPLACED, /* Forward the buffer's content instead. */
    XID_OURS,     /* It answers the recorder: do not forward it. */
};

/* These must see every message from the controller and from the switch. */
enum xid_verdict xid_map_from_controller(struct xid_map *, struct bytes message,
                                         struct buffer *replacement);
enum xid_verdict xid_map_from_switch(struct xid_map *, struct bytes message,
                                     struct buffer *replacement);

/* Whether a message, from either side, is sure to pass unchanged.  If so, the
 * two functions above need not see it. */
bool xid_map_passes(struct xid_map *, struct bytes message);

/* A stateless test that is true for most messages that xid_map_passes()
 * accepts. */
static inline bool
xid_map_always_passes(struct bytes message)
{
    struct message_header header = framing_header(message);

    return header.xid - FIRST_XID >= XID_LIMIT - FIRST_XID
           && header.wire_type != WIRE_TYPE_ERROR;
}

/* Whether every message will pass unchanged, until the next claim. */
bool xid_map_is_idle(const struct xid_map *);

#endif
