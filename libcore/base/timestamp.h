/* Time, always as signed 64-bit nanoseconds. */

#ifndef BASE_TIMESTAMP_H
#define BASE_TIMESTAMP_H

#include <stdint.h>
#include <sys/time.h>
#include <time.h>

#include "base/buffer.h"
#include "base/error.h"

#define MICROSECOND INT64_C(1000)
#define MILLISECOND INT64_C(1000000)
#define SECOND INT64_C(1000000000)

/* Since 1970, for what is stored or shown. */
int64_t timestamp_now(void);

/* Since an arbitrary moment and never backwards, for deadlines. */
int64_t timestamp_monotonic(void);

/* A negative time becomes zero. */
struct timespec timestamp_to_timespec(int64_t);
struct timeval timestamp_to_timeval(int64_t);

/* Appends RFC 3339 in UTC: 2026-01-31T12:00:00.000000000Z. */
void timestamp_format(struct buffer *, int64_t);

/* Appends a whole number and the largest unit that keeps it exact: "1500ms". */
void timestamp_format_duration(struct buffer *, int64_t);

/* Reads YYYY-MM-DD[THH:MM[:SS[.fraction]]][Z|+HH:MM], also with a space for
 * the T.  Without a zone the time is local. */
bool timestamp_parse(const char *text, int64_t *, struct error *);

#endif
