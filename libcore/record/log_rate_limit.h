/* Keeps peers that fail again and again from flooding the log: each cause is
 * reported once in an interval, and only a few causes are. */

#ifndef RECORD_LOG_RATE_LIMIT_H
#define RECORD_LOG_RATE_LIMIT_H

#include "base/timestamp.h"

#define LOG_RATE_LIMIT_INTERVAL (300 * SECOND)
enum { LOG_RATE_LIMIT_MAX_CAUSES = 10 };

/* All zeros has seen nothing. */
struct log_rate_limit {
    struct log_rate_limit_slot {
        uint64_t cause;
        int64_t expiry;
    } slots[LOG_RATE_LIMIT_MAX_CAUSES];
};

/* Whether to report 'cause' at 'now', a monotonic time. */
bool log_rate_limit_admits(struct log_rate_limit *, const char *cause,
                           int64_t now);

#endif
