/* TCP segments: finding one in a captured frame, and building a frame. */

#ifndef TRACE_CAPTURE_TCP_SEGMENT_H
#define TRACE_CAPTURE_TCP_SEGMENT_H

#include "trace/capture/link_layer.h"
#include "trace/capture/tcp_endpoint.h"

enum tcp_segment_flag {
    TCP_SEGMENT_FIN = 0x01,
    TCP_SEGMENT_SYN = 0x02,
    TCP_SEGMENT_RST = 0x04,
    TCP_SEGMENT_PSH = 0x08,
    TCP_SEGMENT_ACK = 0x10,
};

struct tcp_segment {
    struct endpoint source;
    struct endpoint destination;
    uint32_t sequence;
    uint32_t acknowledgment;
    uint8_t flags;
    struct bytes payload;
    uint32_t cut; /* Bytes after the payload that the snap length took. */
};

enum tcp_segment_parsing {
    TCP_SEGMENT_FOUND,
    TCP_SEGMENT_NOT_TCP,
    TCP_SEGMENT_HEADER_CUT, /* The snap length left too little to tell more. */
};

/* The payload points into the frame.  Checksums are not checked, since a
 * capture on the sender comes before the card fills them in. */
enum tcp_segment_parsing tcp_segment_parse(const struct capture_frame *,
                                           struct tcp_segment *);

/* The most payload that tcp_segment_build() takes. */
#define TCP_SEGMENT_PAYLOAD_MAX 65495

/* Appends an Ethernet frame with right checksums.  'cut' is ignored. */
void tcp_segment_build(struct buffer *, const struct tcp_segment *);

/* The headers of an earlier segment in one direction of a connection.  All
 * zeros is none yet. */
struct tcp_template {
    uint8_t headers[74]; /* Room for Ethernet, IPv6 and TCP. */
    uint8_t size;
};

/* Replaces the buffer's content with the frame that tcp_segment_build() gives.
 * It edits the template, which costs a fraction of building. */
void tcp_segment_build_next(struct buffer *, struct tcp_template *,
                            const struct tcp_segment *);

#endif
