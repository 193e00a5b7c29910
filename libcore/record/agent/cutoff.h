/* Keeps the first bytes of each flow, in fixed memory.
 *
 * A flow is one direction between two addresses and ports.  It starts anew with
 * a TCP SYN, after CUTOFF_IDLE_TIME of silence, or when newer flows have pushed
 * it out: too much may be kept, but never too little. */

#ifndef RECORD_AGENT_CUTOFF_H
#define RECORD_AGENT_CUTOFF_H

#include "base/timestamp.h"

#define CUTOFF_IDLE_TIME (60 * SECOND)

enum { CUTOFF_FLOWS = 1 << 18 };

struct cutoff *cutoff_create(uint64_t bytes);
void cutoff_destroy(struct cutoff *); /* NULL is ignored. */

/* Whether less than the limit has passed before this Ethernet frame, which is
 * 'length' bytes long on the wire. */
bool cutoff_keeps(struct cutoff *, struct bytes frame, uint32_t length,
                  int64_t time);

#endif
