/* Turns a captured frame into the frames that an Ethernet wire would carry: it
 * undoes segmentation offload, a snap length and a foreign link header.
 *
 * A frame that needs none of this is passed on untouched, whatever its
 * checksums say. */

#ifndef RECORD_AGENT_OFFLOAD_FIXUP_H
#define RECORD_AGENT_OFFLOAD_FIXUP_H

#include "packet/frame.h"
#include "record/agent/fragment_index.h"
#include "trace/capture/link_layer.h"
#include "trace/format/trace_event.h"

enum offload_fixup_finding {
    /* The frame was changed. */
    OFFLOAD_FIXUP_RELINKED, /* It was given an Ethernet header. */
    OFFLOAD_FIXUP_PADDED,   /* Zeros stand for what the snap length took. */
    OFFLOAD_FIXUP_SPLIT,    /* It was cut into TCP segments that fit the MTU. */

    /* Nothing can be sent. */
    OFFLOAD_FIXUP_TOO_LONG,
    OFFLOAD_FIXUP_UNUSABLE, /* It cannot be given an Ethernet header. */

    OFFLOAD_FIXUP_FINDINGS
};

/* Set 'mtu'; the rest starts as zeros. */
struct offload_fixup {
    size_t mtu;

    /* For the checksum of a first fragment that is padded.  The caller may set
     * it between offload_fixup_begin() and offload_fixup_next(). */
    struct later_fragments later;

    /* Of the latest frame. */
    bool found[OFFLOAD_FIXUP_FINDINGS];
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
offload_fixup_frame_of(const struct trace_event *packet)
{
    return (struct capture_frame){
        .time = packet->time,
        .link_type = packet->packet.link_type,
        .length = MAX(packet->packet.length, packet->bytes.size),
        .bytes = packet->bytes,
    };
}

void offload_fixup_destroy(struct offload_fixup *);

/* The frame's bytes must last until its last piece has been taken. */
void offload_fixup_begin(struct offload_fixup *, const struct capture_frame *);

/* Whether the latest frame needs 'later'. */
bool offload_fixup_needs_fragments(const struct offload_fixup *);

/* Gets the next frame to send, which lasts until the next call. */
bool offload_fixup_next(struct offload_fixup *, struct bytes *piece);

#endif
