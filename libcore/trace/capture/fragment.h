/* A fragment's place in its IPv4 or IPv6 datagram. */

#ifndef TRACE_CAPTURE_FRAGMENT_H
#define TRACE_CAPTURE_FRAGMENT_H

#include "packet/frame.h"

struct fragment {
    uint32_t id;
    uint64_t datagram; /* A hash of what its fragments have in common. */
    size_t offset;     /* In the datagram. */
    size_t start;      /* Of its part, in the frame. */
    size_t size;       /* Of its part, also if the frame is cut short. */
    bool is_last;
};

/* Returns false if the frame, as frame_parse() found it, is no fragment. */
bool fragment_parse(struct bytes frame, const struct header *,
                    const struct frame_layout *, struct fragment *);

#endif
