/* Gives the later fragments of an IP datagram the verdict of its first, which
 * alone shows the ports.  Those that come before the first wait for it.  Time
 * and memory are bounded, as in a host that reassembles. */

#ifndef RECORD_MIRROR_FRAGMENTS_H
#define RECORD_MIRROR_FRAGMENTS_H

#include "base/timestamp.h"
#include "trace/capture/fragment.h"
#include "trace/format/trace_event.h"

#define FRAGMENTS_TIMEOUT (30 * SECOND)
enum { FRAGMENTS_MAX_HELD_BYTES = 8 << 20 };

struct fragments *fragments_create(void);
void fragments_destroy(struct fragments *); /* NULL is ignored. */

void fragments_see_first(struct fragments *, const struct fragment *,
                         int64_t time, bool keeps);

/* Returns whether to keep a TRACE_PACKET event now. */
bool fragments_keep_later(struct fragments *, const struct fragment *,
                          const struct trace_event *);

/* Returns the next that was waiting for a first fragment that is kept, or NULL.
 * It lasts until the next call. */
const struct trace_event *fragments_next_released(struct fragments *);

#endif
