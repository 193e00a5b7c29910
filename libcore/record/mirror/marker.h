/* Marker frames, which carry a recorder's logical time through a switch to its
 * DataStores: see ofrewind-marker(5).
 *
 * Hosts' frames arrive on the same link, so a marker counts only if it was made
 * with the key that the recorder gave to its agents. */

#ifndef RECORD_MIRROR_MARKER_H
#define RECORD_MIRROR_MARKER_H

#include "base/error.h"
#include "trace/format/trace_event.h"

enum {
    MARKER_FRAME_SIZE = 60,
    MARKER_KEY_SIZE = 32,
    MARKER_ETH_TYPE = 0x88b5,
};

struct marker_key {
    uint8_t bytes[MARKER_KEY_SIZE];
};

struct marker {
    struct trace_marker stamp; /* What traces store. */
    bool tagged;               /* The switch tags its copies. */
    bool asks_count;           /* The switch's counters were read around it. */
    bool cuts;                 /* Longer copies are cut to 'max_frame_size'. */
    bool splits_ipv6;          /* Fragments may go to different DataStores.
                                */
    uint32_t max_frame_size;   /* On the link, or 0 if that is not said. */
};

bool marker_key_generate(struct marker_key *, struct error *);

/* Appends MARKER_FRAME_SIZE bytes. */
void marker_build(struct buffer *frame, const struct marker_key *,
                  const struct marker *);

/* Set 'key'; the rest starts as zeros. */
struct marker_reader {
    struct marker_key key;
    uint64_t last_sequence;
};

enum marker_verdict {
    MARKER_NONE,   /* An ordinary frame. */
    MARKER_FORGED, /* One that only looks like a marker. */
    MARKER_STALE,  /* A real marker, but no later than one before it. */
    MARKER_AUTHENTIC,
};

/* Fills in a real marker.  Costs one comparison for an ordinary frame. */
enum marker_verdict marker_read(struct marker_reader *, struct bytes frame,
                                struct marker *);

#endif
