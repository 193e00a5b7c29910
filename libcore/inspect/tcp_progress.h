/* How far one direction of a TCP connection got, from the sequence numbers of
 * any of its segments.  Two samples give the exact number of bytes between
 * them, where scaling by the sampling rate takes hundreds to come close.  This
 * is the method of OpenSample (Suh et al., ICDCS 2014). */

#ifndef INSPECT_TCP_PROGRESS_H
#define INSPECT_TCP_PROGRESS_H

#include "trace/capture/tcp_segment.h"

/* All zeros has seen nothing. */
struct tcp_progress {
    uint64_t segments;
    uint64_t bytes;   /* From the lowest sequence number seen to the highest. */
    uint64_t repeats; /* Segments with data from below the highest number. */

    /* The present connection.  Another may reuse its ports. */
    uint32_t highest;
    uint64_t span;
    bool has_start; /* Its SYN was seen. */
};

/* 'reach' is the most bytes that can have passed unseen since the last segment.
 * A longer step is taken for a new connection, and adds nothing. */
void tcp_progress_add(struct tcp_progress *, const struct tcp_segment *,
                      uint64_t reach);

#endif
