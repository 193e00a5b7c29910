#include "w3-check/simulation.h"

#include <inttypes.h>

#include "common/signals.h"

enum { SHOWN_OUTPUT_LINES = 15, ID_DIGITS = 16 };

static void
interrupt(void *context)
{
    struct simulation *simulation = context;

    simulation->is_interrupted = true;
}

static void
report_progress(void *context)
{
    const struct simulation *simulation = context;

    if (!simulation->sim) {
        return;
    }

    struct sim_counts counts = sim_counts(simulation->sim);

    output_note("%" PRIu64 " of %zu events, %" PRIu64 " messages",
                counts.events, simulation->scenario->events.count,
                counts.messages);
}

static void
observe(void *context, const struct trace_event *event)
{
    const struct simulation *simulation = context;

    simulation->observe(simulation->context, event);
}

static void
show_line(void *context UNUSED, const char *source, const char *line)
{
    output_note("%s| %s", source, line);
}

struct sim_options
simulation_prepare(struct simulation *simulation)
{
    const struct scenario_options *options = simulation->options;

    simulation->loop = signal_loop_create(&(struct signal_actions){
        .finish = interrupt, .report = report_progress, .context = simulation});
    return (struct sim_options){
        .scenario = simulation->scenario,
        .base = signal_loop_base(simulation->loop),
        .warnings = output_warnings,
        .order = options->order,
        .is_interrupted = &simulation->is_interrupted,
        .observe = simulation->observe ? observe : NULL,
        .on_line = options->shows_output ? show_line : NULL,
        .context = simulation,
    };
}

bool
simulation_open(struct simulation *simulation, struct error *error)
{
    const struct scenario_options *options = simulation->options;
    struct sim_options sim = simulation_prepare(simulation);

    simulation->printer =
        (struct episode_printer){.json = options->network.json,
                                 .limit = options->network.limit,
                                 .ranks_all = simulation->keeps_all};
    simulation->incremental = episode_printer_create_check(
        &simulation->printer,
        &(struct incremental_check_options){
            .max_bytes = options->network.max_bytes,
            .connection_states = options->network.connection_states});
    sim.incremental = simulation->incremental;
    simulation->sim = sim_create(&sim, error);
    return simulation->sim;
}

void
simulation_close(struct simulation *simulation)
{
    incremental_check_destroy(simulation->incremental);
    sim_destroy(simulation->sim);
    episode_printer_destroy(&simulation->printer);
    signal_loop_destroy(simulation->loop);
}

static void
emit_crash(struct emitter *emitter, const struct sim_incident *incident,
           const struct failure *failure)
{
    emit_line_begin(emitter);
    emit_string(emitter, "kind", "crash");

    size_t start = emit_formatted_begin(emitter, "id");
    buffer_put_hex(emitter->out, failure->id, ID_DIGITS);
    emit_formatted_end(emitter, start);
    emit_bool(emitter, "certain", true);
    emit_string(emitter, "cause", failure->text);
    emit_string(emitter, "controller", incident->controller);
    emit_text(emitter, "output", (const char *) incident->output.data,
              incident->output.size);
    emit_uint(emitter, "onset", incident->clock);
    emit_null(emitter, "healed");
    emit_bool(emitter, "persistent", true);
    emit_line_end(emitter);
}

static void
print_crash(const struct sim_incident *incident, bool json)
{
    failure_list failures = sim_crash_failures(incident);
    struct buffer out = {0};

    if (json) {
        emit_crash(&(struct emitter){.out = &out, .json = true}, incident,
                   failures.items);
    } else {
        buffer_printf(&out, "crash: %s\n  noticed  at clock %" PRIu64 "\n\n",
                      failures.items->text, incident->clock);
    }
    output_write(&out);
    output_flush();
    buffer_destroy(&out);
    free(failures.items);
}

void
simulation_print_output(const struct simulation *simulation,
                        const struct buffer *output)
{
    if (!simulation->options->shows_output) {
        output_last_lines(buffer_bytes(output), "| ", SHOWN_OUTPUT_LINES);
    }
}

void
simulation_print_incident(const struct simulation *simulation)
{
    const struct sim_incident *incident = sim_incident(simulation->sim);

    if (incident->kind == INCIDENT_CRASH) {
        print_crash(incident, simulation->options->network.json);
    } else if (incident->kind) {
        output_error(&incident->error);
    }
    simulation_print_output(simulation, &incident->output);
}

static void
print_summary(struct simulation *simulation)
{
    struct incremental_check_summary summary =
        incremental_check_summarize(simulation->incremental);
    struct sim_counts counts = sim_counts(simulation->sim);
    struct buffer *out = &simulation->printer.out;
    struct emitter emitter = {.out = out, .json = true};

    if (simulation->printer.json) {
        emit_line_begin(&emitter);
        incremental_check_report_members(&emitter, &summary);
        emit_bool(&emitter, "crashed",
                  sim_incident(simulation->sim)->kind == INCIDENT_CRASH);
        emit_uint(&emitter, "events", counts.events);
        emit_uint(&emitter, "messages", counts.messages);
        emit_uint(&emitter, "frames", counts.frames);
        emit_uint(&emitter, "replies", counts.replies);
        emit_uint(&emitter, "lost", counts.lost);
        emit_uint(&emitter, "circled", counts.circled);
        emit_line_end(&emitter);
    } else {
        buffer_printf(
            out,
            "events: %" PRIu64 ", messages: %" PRIu64
            ", frames from hosts: %" PRIu64 ", pings answered: %" PRIu64 "\n",
            counts.events, counts.messages, counts.frames, counts.replies);
        incremental_check_report_text(out, &summary, simulation->printer.limit);
    }
    output_write(out);
}

enum status
simulation_conclude(struct simulation *simulation)
{
    enum sim_incident_kind incident = sim_incident(simulation->sim)->kind;

    simulation_print_incident(simulation);
    if (incident == INCIDENT_ERROR) {
        return STATUS_ERROR;
    }
    episode_printer_print_episodes(&simulation->printer);
    print_summary(simulation);
    return incident == INCIDENT_CRASH
               ? STATUS_FINDING
               : episode_printer_status(
                   &simulation->printer,
                   simulation->options->criterion.is_strict);
}
