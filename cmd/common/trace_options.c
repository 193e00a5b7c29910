#include "common/trace_options.h"

void
trace_options_require_output(const struct cli_command *command,
                             const struct trace_destination *destination)
{
    if (!destination->path) {
        cli_usage_error(command, "no output is named; add -w TRACE");
    }
}
