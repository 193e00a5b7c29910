/* Makes of a captured frame what would have been on an Ethernet wire.
 *
 * A frame that needs none of this is passed on untouched, whatever its
 * checksums say. */

#ifndef RECORD_AGENT_OFFLOAD_FIXUP_H
#define RECORD_AGENT_OFFLOAD_FIXUP_H

#include "packet/frame.h"
#include "record/agent/fragment_index.h"
#include "trace/capture/link_layer.h"
#include "trace/format/trace_event.h"

enum refit_finding {
    /* The frame was changed. */
    REFIT_RELINKED, /* It was given an Ethernet header. */
    REFIT_PADDED,   /* Zeros stand for what the snap length took. */
    REFIT_SPLIT,    /* It was cut into TCP segments that fit the MTU. */

    /* Nothing can be sent. */
    REFIT_TOO_LONG,
    REFIT_UNUSABLE, /* It has no Ethernet header and cannot be given one. */

    REFIT_FINDINGS
};

/* Set 'mtu'; the rest starts as zeros. */
struct refit {
    size_t mtu;

    /* For the checksum of a first fragment that is padded.  The caller may set
     * it between refit_begin() and refit_next(). */
    struct later_fragments later;

    /* Of the latest frame. */
    bool found[REFIT_FINDINGS];
    size_t mtu_needed;

    struct bytes frame;
    struct header header;
    struct frame_layout layout;
    bool rebuilds; /* Lengths and checksums must be filled in. */
    size_t step;   /* Payload bytes in a piece, or 0 to send it whole. */
    size_t done;   /* Bytes of the frame that were handed out. */

    struct buffer relinked, padded, piece;
};

static inline struct capture_frame
refit_frame_of(const struct trace_event *packet)
{
    return (struct capture_frame){
        .time = packet->time,
        .link_type = packet->packet.link_type,
        .length = MAX(packet->packet.length, packet->bytes.size),
        .bytes = packet->bytes,
    };
}

void refit_destroy(struct refit *);

/* The frame's bytes must last until its last piece has been taken. */
void refit_begin(struct refit *, const struct capture_frame *);

/* Whether the latest frame needs 'later'. */
bool refit_needs_fragments(const struct refit *);

/* Gets the next frame to send, which lasts until the next call. */
bool refit_next(struct refit *, struct bytes *piece);

#endif
