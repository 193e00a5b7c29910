/* TCP segments: finding one in a captured frame, and building a frame. */

#ifndef TRACE_CAPTURE_TCP_SEGMENT_H
#define TRACE_CAPTURE_TCP_SEGMENT_H

#include "trace/capture/link_layer.h"
#include "trace/capture/tcp_endpoint.h"

enum segment_flag {
    SEGMENT_FIN = 0x01,
    SEGMENT_SYN = 0x02,
    SEGMENT_RST = 0x04,
    SEGMENT_PSH = 0x08,
    SEGMENT_ACK = 0x10,
};

struct segment {
    struct endpoint source;
    struct endpoint destination;
    uint32_t sequence;
    uint32_t acknowledgment;
    uint8_t flags;
    struct bytes payload;
    uint32_t cut; /* Bytes after the payload that the snap length took. */
};

enum segment_parsing {
    SEGMENT_FOUND,
    SEGMENT_NOT_TCP,
    SEGMENT_HEADER_CUT, /* The snap length left too little to tell more. */
};

/* The payload points into the frame.  Checksums are not checked, since a
 * capture on the sender comes before the card fills them in. */
enum segment_parsing segment_parse(const struct capture_frame *,
                                   struct segment *);

/* The most payload that segment_build() takes. */
#define SEGMENT_PAYLOAD_MAX 65495

/* Appends an Ethernet frame with right checksums.  'cut' is ignored. */
void segment_build(struct buffer *, const struct segment *);

#endif
