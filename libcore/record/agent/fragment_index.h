/* Finds the rest of a fragmented datagram, whose first fragment holds a
 * checksum of them all. */

#ifndef RECORD_AGENT_FRAGMENT_INDEX_H
#define RECORD_AGENT_FRAGMENT_INDEX_H

#include "base/cursor.h"

/* What a datagram has after its first fragment, as that will be sent. */
struct later_fragments {
    size_t size;
    uint64_t sum; /* As from checksum_sum(). */
};

/* An index of the later fragments in a trace, which is read at the first
 * question.  With 'headers_only' they count as zeros.  The path must outlive
 * the index, and not be a pipe's. */
struct fragment_index *fragment_index_create(const char *path,
                                             bool headers_only);
void fragment_index_destroy(struct fragment_index *); /* NULL is ignored. */

/* Takes an Ethernet frame of the trace, and its time.  Returns zeros unless it
 * is a first fragment and the trace has others. */
struct later_fragments fragment_index_find(struct fragment_index *,
                                           struct bytes frame, int64_t time);

#endif
