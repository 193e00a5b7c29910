#include "oftrace/copy.h"

#include <inttypes.h>
#include <signal.h>

#include "common/output.h"
#include "common/signals.h"

/* After an interrupt, a read waits this long for the rest of a packet. */
enum { MAX_INTERRUPT_SECONDS = 2 };

const struct option_spec copy_options[] = {
    {"exact", 0, NULL, "leave out what the selected events depend on",
     option_set_flag, offsetof(struct trace_copy_options, exact)},
    {0},
};

static void
catch_signals(void)
{
    signals_catch_finish(MAX_INTERRUPT_SECONDS);
}

int
copy_traces(const struct cli_command *command, char *inputs[],
            struct trace_copy_options *request)
{
    struct cut_counts counts;
    struct error error;

    trace_options_require_output(command, &request->destination);
    signal(SIGPIPE, SIG_DFL);
    request->source = command->name;
    request->warnings = output_warnings;
    request->on_open = catch_signals;
    request->is_interrupted = signals_want_finish;

    bool ok = trace_copy(inputs, request, &counts, &error);
    selection_destroy(&request->selection);
    if (!ok) {
        return output_error(&error);
    }
    if (!counts.selected) {
        output_diagnostic("no event was selected, so nothing is written; "
                          "'oftrace info' shows what the trace holds");
        return STATUS_INCONCLUSIVE;
    }
    if (counts.needed) {
        output_note("wrote %" PRIu64 " selected events, and %" PRIu64
                    " that a replay or a check needs",
                    counts.selected, counts.needed);
    } else {
        output_note("wrote %" PRIu64 " events", counts.selected);
    }
    return STATUS_CLEAN;
}
