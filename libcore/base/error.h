/* Errors with context.
 *
 * A function that can fail takes a 'struct error *' last, and returns false or
 * NULL after filling it in.  Callers add what they know with error_prefix(),
 * so that the final message reads "place: cause; remedy".  An error owns no
 * memory.  Each setter returns false, for "return error_set(...)". */

#ifndef BASE_ERROR_H
#define BASE_ERROR_H

#include <stdbool.h>

#include "base/util.h"

struct error {
    int number; /* The errno behind the message, or 0. */
    char message[1024];
};

/* Replaces the message. */
#define error_set(ERROR, ...) (error_format(ERROR, 0, __VA_ARGS__), false)

/* Replaces the message, and appends ": " and the text for errno NUMBER. */
#define error_set_errno(ERROR, NUMBER, ...) \
    (error_format(ERROR, NUMBER, __VA_ARGS__), false)

/* Puts a place and ": " before the message. */
#define error_prefix(ERROR, ...) \
    (error_format_prefix(ERROR, __VA_ARGS__), false)

/* The same without a value.  The macros let static analysis see the false. */
void error_format(struct error *, int number, const char *format, ...)
    PRINTF_FORMAT(3, 4);
void error_format_prefix(struct error *, const char *format, ...)
    PRINTF_FORMAT(2, 3);

/* Where an engine reports what the user should hear of while the work goes
 * on.  The message lasts for the call.  All zeros discards the warnings. */
struct warnings {
    void (*report)(void *context, const char *message);
    void *context;
};

void warnings_report(const struct warnings *, const char *format, ...)
    PRINTF_FORMAT(2, 3);

/* What an iterator that can fail returns. */
enum next {
    NEXT_ERROR = -1,
    NEXT_END,
    NEXT_ITEM,
};

#endif
