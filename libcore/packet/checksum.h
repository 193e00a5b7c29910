/* The Internet checksum (RFC 1071), and SCTP's (RFC 9260).  frame_edit.h knows
 * where a frame has them, and what they cover. */

#ifndef PACKET_CHECKSUM_H
#define PACKET_CHECKSUM_H

#include "base/buffer.h"

/* Returns a partial sum.  Such sums, and plain numbers, may be added up. */
uint64_t checksum_sum(struct bytes);

/* Stores at offset 'field' the checksum of 'sum' and the bytes from 'start' to
 * 'end', which include the field. */
void checksum_set(struct buffer *, size_t start, size_t end, size_t field,
                  uint64_t sum);

/* Likewise stores a CRC32c, of four bytes. */
void checksum_set_crc32c(struct buffer *, size_t start, size_t end,
                         size_t field);

/* Updates the checksum at 'field' for bytes whose sum changed (RFC 1624). */
void checksum_adjust(struct buffer *, size_t field, uint64_t before,
                     uint64_t after);

#endif
