/* Lets the recorder send requests of its own on a controller's connection.
 *
 * No xid is reserved for that.  So the recorder takes ones that the controller
 * has not used, and if the controller then uses one that still awaits its
 * answer, the switch sees another in its place from then on. */

#ifndef RECORD_XIDS_H
#define RECORD_XIDS_H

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

struct xids {
    /* Nobody has used an xid from 'first' up to, but not including, 'limit'. */
    uint32_t first;
    uint32_t limit;

    uint32_t reserved; /* Or 0. */
    VECTOR(uint32_t) awaited;
    VECTOR(struct xid_alias) aliases;
};

void xids_init(struct xids *);
void xids_destroy(struct xids *);

/* Gets the xid for a request that has an answer.  Fails if none is left. */
bool xids_claim(struct xids *, uint32_t *xid);

/* Takes an xid for good, for requests of any kind and number. */
uint32_t xids_reserve(struct xids *);

enum xid_verdict {
    XID_UNCHANGED,
    XID_REPLACED, /* Forward the buffer's content instead. */
    XID_OURS,     /* It answers the recorder: do not forward it. */
};

/* These must see every message from the controller and from the switch. */
enum xid_verdict xids_from_controller(struct xids *, struct bytes message,
                                      struct buffer *replacement);
enum xid_verdict xids_from_switch(struct xids *, struct bytes message,
                                  struct buffer *replacement);

/* Whether a message, from either side, is sure to pass unchanged.  If so, the
 * two functions above need not see it. */
bool xids_pass(struct xids *, struct bytes message);

/* A stateless test that is true for most messages that xids_pass() accepts. */
static inline bool
xids_always_pass(struct bytes message)
{
    struct message_header header = framing_header(message);

    return header.xid - FIRST_XID >= XID_LIMIT - FIRST_XID
           && header.wire_type != WIRE_TYPE_ERROR;
}

/* Whether every message will pass unchanged, until the next claim. */
bool xids_are_idle(const struct xids *);

#endif
