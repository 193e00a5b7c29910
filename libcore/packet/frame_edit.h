/* Changes a frame in place, and keeps its checksums right.
 *
 * The header and the layout are frame_parse()'s, of the buffer's content.  A
 * checksum is either set, which reads all that it covers, or adjusted, which
 * also serves for a frame that is cut short and leaves a wrong one wrong. */

#ifndef PACKET_FRAME_EDIT_H
#define PACKET_FRAME_EDIT_H

#include "base/buffer.h"
#include "packet/frame.h"

/* The sizes of headers without options, and where their fields lie. */
enum {
    IPV4_SIZE = 20,
    IPV4_LENGTH_OFFSET = 2,
    IPV4_ID_OFFSET = 4,
    IPV4_CHECKSUM_OFFSET = 10,
    IPV4_SOURCE_OFFSET = 12,
    IPV6_SIZE = 40,
    IPV6_LENGTH_OFFSET = 4,
    IPV6_SOURCE_OFFSET = 8,
    TCP_SIZE = 20,
    TCP_SEQUENCE_OFFSET = 4,
    TCP_ACKNOWLEDGMENT_OFFSET = 8,
    TCP_FLAGS_OFFSET = 13,
    TCP_CHECKSUM_OFFSET = 16,
    UDP_CHECKSUM_OFFSET = 6,
    SCTP_CHECKSUM_OFFSET = 8,
    ICMP_CHECKSUM_OFFSET = 2,
};

/* Adds to the number of 'size' bytes at 'offset', which wraps around. */
void frame_add_to_number(struct buffer *, size_t offset, size_t size,
                         uint64_t amount);

/* Writes each field of ARP, IP and the transport header in which 'after'
 * differs from 'before', and sets the checksums that the frame has in full. */
void frame_edit_fields(struct buffer *, const struct header *,
                       const struct frame_layout *, const struct header *before,
                       const struct header *after);

/* Makes an IP packet end where the buffer does, also in the layout. */
void frame_edit_length(struct buffer *, const struct header *,
                       struct frame_layout *);

/* Sets the header checksum of IPv4, and does nothing to other frames. */
void frame_set_ip_checksum(struct buffer *, const struct header *,
                           const struct frame_layout *);

/* Sets the checksum of TCP, UDP or ICMP, if the frame has such a header.  The
 * bytes that the layout calls missing count as having 'missing_sum', from
 * checksum_sum(). */
void frame_set_transport_checksum(struct buffer *, const struct header *,
                                  const struct frame_layout *,
                                  uint64_t missing_sum);

/* Sets both checksums.  Missing bytes count as zeros, and a UDP datagram that
 * was sent without a checksum stays so. */
void frame_set_checksums(struct buffer *, const struct header *,
                         const struct frame_layout *);

/* These follow a change to bytes that the checksum covers, given their
 * checksum_sum() before and after it.  The bytes start at an even offset. */
void frame_adjust_ip_checksum(struct buffer *, const struct frame_layout *,
                              uint64_t before, uint64_t after);
void frame_adjust_transport_checksum(struct buffer *, const struct header *,
                                     const struct frame_layout *,
                                     uint64_t before, uint64_t after);

#endif
