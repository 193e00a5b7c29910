/* Remembers which switches lost their connection during a table dump, so that
 * a switch which closes on the request is not asked each time it comes back. */

#ifndef RECORD_DUMP_BACKOFF_H
#define RECORD_DUMP_BACKOFF_H

#include <stdbool.h>

#include "base/hash.h"
#include "base/timestamp.h"

#define DUMP_BACKOFF_TIME (3600 * SECOND)

/* All zeros is an empty one.  Times are on the monotonic clock. */
struct dump_backoff {
    struct hash_table switches;
    int64_t until; /* The end of the latest back-off. */
};

void dump_backoff_destroy(struct dump_backoff *);

/* Whether any switch may be barred, so that a dump has to wait for the dpid. */
bool dump_backoff_is_active(const struct dump_backoff *, int64_t now);
bool dump_backoff_bars(const struct dump_backoff *, uint64_t dpid, int64_t now);

void dump_backoff_completed(struct dump_backoff *, uint64_t dpid);

/* Takes NULL for a switch that had not told its dpid.  One whose previous dump
 * was complete is not barred, since it has more likely restarted. */
void dump_backoff_interrupted(struct dump_backoff *, const uint64_t *dpid,
                              int64_t now);

#endif
