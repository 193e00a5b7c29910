#include <inttypes.h>

#include "base/emitter.h"
#include "base/escape.h"
#include "common/output.h"
#include "oftrace/commands.h"
#include "trace/trace_reader.h"

static const struct option_spec options[] = {
    {"json", 0, NULL, "print one JSON object a trace", option_set_flag, 0},
    {0},
};

static bool
is_intact(const struct trace_summary *summary)
{
    return !summary->damaged && !summary->torn;
}

/* A capture has neither checksums nor counts of its events. */
static const char *const *
checks_of(const struct trace_summary *summary)
{
    static const char *const of_capture[] = {"framing", NULL};
    static const char *const of_trace[] = {"framing", "checksums", "sequence",
                                           NULL};

    return summary->is_capture ? of_capture : of_trace;
}

static void
put_json(struct buffer *out, const char *name,
         const struct trace_summary *summary)
{
    struct emitter emitter = {.out = out, .json = true};

    emit_line_begin(&emitter);
    emit_string(&emitter, "trace", name);
    emit_bool(&emitter, "intact", is_intact(summary));
    emit_uint(&emitter, "damaged", summary->damaged);
    emit_bool(&emitter, "torn", summary->torn);
    emit_bool(&emitter, "finished", summary->finished);
    emit_uint(&emitter, "events", summary->events);
    emit_uint(&emitter, "gaps", summary->gaps);
    emit_uint(&emitter, "lost_events", summary->lost_events);
    emit_uint(&emitter, "segments", summary->segments);
    emit_uint(&emitter, "chunks", summary->chunks);
    emit_list_begin(&emitter, "checks");
    for (const char *const *check = checks_of(summary); *check; check++) {
        emit_string(&emitter, NULL, *check);
    }
    emit_list_end(&emitter);
    emit_line_end(&emitter);
}

static void
put_count(struct buffer *out, uint64_t count, const char *noun)
{
    buffer_printf(out, "%" PRIu64 " %s%s", count, noun, count == 1 ? "" : "s");
}

static void
put_text(struct buffer *out, const char *name,
         const struct trace_summary *summary)
{
    escape_for_terminal(out, name, strlen(name));
    buffer_put_string(out, is_intact(summary) ? ": intact" : ": ");
    if (summary->damaged) {
        buffer_put_string(out, "damaged in ");
        put_count(out, summary->damaged, "place");
    }
    if (summary->torn) {
        buffer_put_string(out, summary->damaged ? " and torn" : "torn");
    }
    buffer_put_string(out, "; ");
    put_count(out, summary->events, "event");
    if (summary->gaps) {
        buffer_put_string(out, ", ");
        put_count(out, summary->gaps, "gap");
    }
    if (summary->lost_events) {
        buffer_printf(out, " (at least %" PRIu64 " lost)",
                      summary->lost_events);
    }
    if (is_intact(summary) && !summary->finished) {
        buffer_put_string(out, "; the recording does not end here: it goes on, "
                               "or was killed");
    }

    const char *separator = "; checks: ";
    for (const char *const *check = checks_of(summary); *check; check++) {
        buffer_printf(out, "%s%s", separator, *check);
        separator = ", ";
    }
    buffer_put_char(out, '\n');
}

static int
verify(const char *path, bool json)
{
    struct trace_reader_options reading = {.warnings = output_warnings};
    struct error error;
    struct trace_reader *reader = trace_reader_open(path, &reading, &error);
    const struct trace_event *event;
    enum next next = NEXT_ERROR;

    while (reader
           && (next = trace_reader_next(reader, &event, &error)) == NEXT_ITEM) {
    }
    if (next == NEXT_ERROR) {
        trace_reader_close(reader);
        return output_error(&error);
    }

    const struct trace_summary *summary = trace_reader_summary(reader);
    int status = is_intact(summary) ? STATUS_CLEAN : STATUS_FINDING;
    struct buffer text = {0};

    (json ? put_json : put_text)(&text, trace_reader_name(reader), summary);
    output_write(&text);
    output_flush();
    buffer_destroy(&text);
    trace_reader_close(reader);
    return status;
}

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    bool json = false;
    const struct option_group groups[] = {{"Options", options, &json}, {0}};
    int worst = STATUS_CLEAN;

    for (char **path = cli_parse(command, groups, argc, argv); *path; path++) {
        int status = verify(*path, json);

        worst = MAX(worst, status);
    }
    return worst;
}

const struct cli_command verify_command = {
    .name = "oftrace verify",
    .synopsis = "[OPTION]... TRACE...",
    .summary = "Check that traces are whole and undamaged.",
    .details = "Exits 1 if a trace is torn or damaged.  A gap that the "
               "recorder wrote is counted,\nbut is no damage.",
    .min_operands = 1,
    .max_operands = INT_MAX,
    .run = run,
};
