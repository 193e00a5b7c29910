#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static void
append_cause(struct error *error, const char *cause)
{
    size_t used = strlen(error->message);
    size_t room = sizeof error->message - used;

    if (snprintf(error->message + used, room, ": %s", cause) >= (int) room) {
        memcpy(error->message + sizeof error->message - 4, "...", 4);
    }
}

void
error_format(struct error *error, int number, const char *format, ...)
{
    /* A copy, because the arguments may quote the old message. */
    struct error result = {.number = number};
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(result.message, sizeof result.message, format, arguments);
    va_end(arguments);
    if (number) {
        append_cause(&result, strerror(number));
    }
    *error = result;
}

void
error_format_prefix(struct error *error, const char *format, ...)
{
    struct error result = {.number = error->number};
    va_list arguments;

    /* However long the place, half of the room is left for the cause. */
    va_start(arguments, format);
    vsnprintf(result.message, sizeof result.message / 2, format, arguments);
    va_end(arguments);
    append_cause(&result, error->message);
    *error = result;
}

void
warnings_report(const struct warnings *warnings, const char *format, ...)
{
    if (!warnings || !warnings->report) {
        return;
    }

    struct error warning;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(warning.message, sizeof warning.message, format, arguments);
    va_end(arguments);
    warnings->report(warnings->context, warning.message);
}
