/* The Internet checksum (RFC 1071), and SCTP's (RFC 9260). */

#ifndef PACKET_CHECKSUM_H
#define PACKET_CHECKSUM_H

#include "base/buffer.h"

/* Returns a partial sum.  Such sums, and plain numbers, may be added up. */
uint64_t checksum_sum(struct bytes);

/* Stores at offset 'field', and returns, the checksum of 'sum' and the bytes
 * from 'start' to 'end', which include the field. */
uint16_t checksum_set(struct buffer *, size_t start, size_t end, size_t field,
                      uint64_t sum);

/* Likewise stores a CRC32c, of four bytes. */
void checksum_set_crc32c(struct buffer *, size_t start, size_t end,
                         size_t field);

#endif
