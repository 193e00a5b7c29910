/* Keeps peers that fail again and again from flooding the log: each cause is
 * reported once in an interval, and only a few causes are. */

#ifndef RECORD_THROTTLE_H
#define RECORD_THROTTLE_H

#include "base/timestamp.h"

#define THROTTLE_INTERVAL (300 * SECOND)
enum { THROTTLE_MAX_CAUSES = 10 };

/* All zeros has seen nothing. */
struct throttle {
    struct throttle_slot {
        uint64_t cause;
        int64_t expiry;
    } slots[THROTTLE_MAX_CAUSES];
};

/* Whether to report 'cause' at 'now', a monotonic time. */
bool throttle_admits(struct throttle *, const char *cause, int64_t now);

#endif
