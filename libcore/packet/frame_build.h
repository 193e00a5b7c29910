/* Builds frames, with libnet.  That takes no privilege and no device. */

#ifndef PACKET_FRAME_BUILD_H
#define PACKET_FRAME_BUILD_H

#include "base/buffer.h"
#include "packet/header.h"

/* What a frame holds that a struct header has no member for. */
struct frame_content {
    struct bytes payload; /* Follows the last header that is built. */
    bool dont_fragment;   /* For IPv4. */

    /* For TCP. */
    uint32_t sequence;
    uint32_t acknowledgment;
    uint16_t window;
    struct bytes options; /* A multiple of four bytes. */
};

/* Appends a frame with right checksums and no padding.  It has the layers that
 * the header calls for, among Ethernet, one VLAN tag, one MPLS label, ARP, IP,
 * TCP, UDP, ICMP and the ports of SCTP. */
void frame_build(struct buffer *, const struct header *,
                 const struct frame_content *);

/* The same with zeros for content, enough for Ethernet's least size. */
void frame_build_short(struct buffer *, const struct header *);

#endif
