#include "common/trace_options.h"

#include "base/parse.h"
#include "base/timestamp.h"

enum { MEGABYTE = 1000 * 1000 };

/* Zero would read as "no limit", which is not what was asked for. */
static bool
require_positive(bool positive, struct error *error)
{
    return positive || error_set(error, "must be more than 0");
}

static bool
set_segment_size(void *field, const char *value, struct error *error)
{
    uint64_t *size = field;

    return parse_size(value, MEGABYTE, size, error)
           && require_positive(*size > 0, error);
}

static bool
set_segment_time(void *field, const char *value, struct error *error)
{
    int64_t *time = field;

    return parse_duration(value, SECOND, time, error)
           && require_positive(*time > 0, error);
}

static bool
set_segment_count(void *field, const char *value, struct error *error)
{
    uint64_t *count = field;

    return parse_uint(value, UINT32_MAX, count, error)
           && require_positive(*count > 0, error);
}

const struct cli_option trace_output_options[] = {
    {"write", 'w', "TRACE", "write the trace here; - is standard output",
     cli_set_string, offsetof(struct trace_destination, path)},
    {"force", 0, NULL, "replace a trace that exists", cli_set_flag,
     offsetof(struct trace_destination, force)},
    {0},
};

const struct cli_option trace_ring_options[] = {
    {"segment-size", 'C', "SIZE",
     "write a ring, in segments of SIZE (MB, or with a unit)", set_segment_size,
     offsetof(struct trace_destination, segment_size)},
    {"segment-time", 'G', "SECONDS", "write a ring, in segments of this time",
     set_segment_time, offsetof(struct trace_destination, segment_time)},
    {"segments", 'W', "COUNT", "keep only the newest COUNT segments",
     set_segment_count, offsetof(struct trace_destination, segment_count)},
    {0},
};

void
trace_options_require_output(const struct cli_command *command,
                             const struct trace_destination *destination)
{
    if (!destination->path) {
        cli_usage_error(command, "no output is named; add -w TRACE");
    }
}
