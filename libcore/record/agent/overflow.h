/* Frames that were lost because a program did not read them in time.
 *
 * A userspace switch reads each port from a packet socket.  What overflows that
 * is counted as received by the port, and as dropped only by the socket.  This
 * reads the sockets of our own network namespace, but for those of capture
 * tools, which have a ring and count their own losses. */

#ifndef RECORD_AGENT_OVERFLOW_H
#define RECORD_AGENT_OVERFLOW_H

#include <stdint.h>

#include "base/memory.h"

struct socket_drops {
    uint32_t inode;
    uint32_t interface; /* Its index. */
    uint32_t drops;
};

typedef VECTOR(struct socket_drops) overflows;

/* Lists the sockets that have dropped frames since 'before', which may be NULL.
 * The list is empty if the kernel does not tell.  The caller frees its items.
 */
overflows overflows_read(const overflows *before);

/* Returns the drops at an interface. */
uint64_t overflows_at(const overflows *, uint32_t interface);

/* Returns the index of the far end of a veth pair, or 0 if it has none in our
 * namespace. */
uint32_t overflow_find_peer(uint32_t interface);

#endif
