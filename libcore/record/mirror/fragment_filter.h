/* Gives the later fragments of an IP datagram the verdict of its first, which
 * alone shows the ports.  Those that come before the first wait for it.  Time
 * and memory are bounded, as in a host that reassembles. */

#ifndef RECORD_MIRROR_FRAGMENT_FILTER_H
#define RECORD_MIRROR_FRAGMENT_FILTER_H

#include "base/timestamp.h"
#include "trace/capture/fragment.h"
#include "trace/format/trace_event.h"

#define FRAGMENT_FILTER_TIMEOUT (30 * SECOND)
enum { FRAGMENT_FILTER_MAX_HELD_BYTES = 8 << 20 };

struct fragment_filter *fragment_filter_create(void);
void fragment_filter_destroy(struct fragment_filter *); /* NULL is ignored. */

void fragment_filter_see_first(struct fragment_filter *,
                               const struct fragment *, int64_t time,
                               bool keeps);

/* Returns whether to keep a TRACE_PACKET event now. */
bool fragment_filter_keep_later(struct fragment_filter *,
                                const struct fragment *,
                                const struct trace_event *);

/* Returns the next fragment that was waiting for a first fragment that is kept,
 * or NULL. It lasts until the next call. */
const struct trace_event *
fragment_filter_next_released(struct fragment_filter *);

#endif
