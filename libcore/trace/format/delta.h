/* Stores each message as its difference from the last one like it.
 *
 * Successive messages of a type mostly differ in a few counters, such as the
 * xid.  Their differences repeat, so they compress better, and faster. */

#ifndef TRACE_FORMAT_DELTA_H
#define TRACE_FORMAT_DELTA_H

#include "trace/format/chunk.h"

/* Fills 'out', which is as long as the chunk's payload. */
void delta_encode(const struct chunk *, uint8_t *out);

/* Restores the payload in place.  Its runs must be well framed. */
void delta_decode(struct chunk *);

#endif
