/* Captures frames from a network interface, without ever blocking. */

#ifndef TRACE_CAPTURE_LIVE_CAPTURE_H
#define TRACE_CAPTURE_LIVE_CAPTURE_H

#include "base/error.h"
#include "trace/capture/link_layer.h"

/* The kernel hands frames over in batches, at most this many milliseconds
 * late.  To stop without losing any, read on for twice as long. */
#define CAPTURE_LIVE_DELAY_MS 50

struct capture_live_options {
    const char *interface; /* Or "any". */
    const char *filter;    /* As in pcap-filter(7), or NULL. */
    uint32_t snap_length;  /* 0 for whole frames. */
    uint32_t buffer_size;  /* The kernel's, in bytes; 0 for the default. */
    bool promiscuous;
    bool inbound;   /* Leaves out what this machine sends. */
    bool immediate; /* Hands over each frame at once, which costs more. */
};

/* Frames are captured from the moment that this returns, and privileges are
 * needed no longer. */
struct capture_live *capture_live_open(const struct capture_live_options *,
                                       const struct warnings *, struct error *);
void capture_live_close(struct capture_live *);

/* Becomes readable when frames wait. */
int capture_live_fd(const struct capture_live *);
uint16_t capture_live_link_type(const struct capture_live *);

/* Returns NEXT_END when no frame waits.  The frame's bytes last until the next
 * call.  An interface that disappears is an error. */
enum next capture_live_next(struct capture_live *, struct capture_frame *,
                            struct error *);

/* Forgets the frames that wait, and those that were dropped. */
void capture_live_discard(struct capture_live *);

/* Returns how many frames the kernel has dropped since the last call. */
uint64_t capture_live_take_drops(struct capture_live *);

#endif
