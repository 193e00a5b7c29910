/* "ofreplay bisect": the search, and each of its trials. */

#include "base/draft.h"
#include "common/output.h"
#include "common/reread.h"
#include "common/signals.h"
#include "ofreplay/bisect_options.h"
#include "ofreplay/commands.h"
#include "replay/bisect/unit_plan.h"
#include "trace/event_describe.h"
#include "verify/check/verdict_report.h"

enum { SHOWN_OUTPUT_LINES = 15 };

/* With --dot, stdout has the drawing alone. */
static void
print_summary(const struct bisection *bisection, struct buffer *out)
{
    if (bisection->dot) {
        fputs(buffer_string(out), stderr);
        buffer_clear(out);
    }
    output_write(out);
}

static void
print_violations(void *bisection_, struct diagram_store *store,
                 const struct network *network, const struct verdict *verdict)
{
    const struct bisection *bisection = bisection_;
    struct buffer out = {0};
    struct report report = {&out, store, bisection->network.limit};

    if (bisection->dot) {
        report_dot(&report, verdict, network);
    }
    for (size_t i = 0; !bisection->dot && i < verdict->violations.count; i++) {
        (bisection->json ? report_violation_json : report_violation_text)(
            &report, verdict->violations.items[i]);
    }
    output_write(&out);
    buffer_destroy(&out);
}

/* A trial. */

static void
interrupt(void *trial)
{
    bisect_trial_interrupt(*(struct bisect_trial **) trial);
}

static char *
fill_port(const struct replay_settings *settings, const char *command)
{
    return command ? child_substitute(command, CHILD_PORT, settings->port)
                   : NULL;
}

/* Runs one trial.  If it has no result, prints why and returns false. */
static bool
try_set(struct bisection *bisection, const struct plan *plan, const bool set[],
        struct trial_result *result)
{
    struct replay_settings *settings = &bisection->settings;
    char *test = fill_port(settings, bisection->test);
    char *reset = fill_port(settings, bisection->settings.reset);
    bool *kept = plan_select(plan, set);
    struct bisect_trial *trial;
    struct signal_loop *loop = signal_loop_create(
        &(struct signal_actions){.finish = interrupt, .context = &trial});
    struct error error;

    settings->options.base = signal_loop_base(loop);
    trial = bisect_trial_create(&(struct bisect_trial_options){
        .replay = settings->options,
        .data = bisection->data.data_replay,
        .criterion = &bisection->criterion,
        .test = test,
        .reset = reset,
        .is_whole = bisection->is_once,
        .timeout = bisection->command_timeout,
    });

    bool ok = bisect_trial_run(trial, plan->list, kept, result, &error);
    if (!ok) {
        output_error(&error);
    }
    if ((!ok || (bisection->is_once && result->failures.count))
        && !settings->shows_output) {
        output_last_lines(bisect_trial_output(trial), "| ", SHOWN_OUTPUT_LINES);
    }
    bisect_trial_destroy(trial);
    signal_loop_destroy(loop);
    free(kept);
    free(reset);
    free(test);
    return ok;
}

static int
answer_request(struct bisection *bisection, const struct plan *plan)
{
    struct trial_request request;
    struct trial_result result = {0};
    struct error error;

    if (!trial_search_read_request(bisection_hash(bisection, plan->list->hash),
                                   &request, &error)) {
        return output_error(&error);
    }

    bool ok = request.count == plan->units.count
              && try_set(bisection, plan, request.set, &result);
    if (ok) {
        minimizer_answer(&request, &result);
    }
    trial_result_destroy(&result);
    free((bool *) request.set);
    return ok ? STATUS_CLEAN : STATUS_ERROR;
}

static int
print_verdict(const struct bisection *bisection,
              const struct trial_result *result)
{
    const char *check = criterion_name(bisection->criterion.kind);
    const char *failure =
        result->failures.count ? result->failures.items->text : NULL;
    const char *uncertainty = failure ? NULL : result->uncertainty;
    struct buffer out = {0};
    struct emitter emitter = {.out = &out, .json = true};

    if (bisection->json) {
        emit_line_begin(&emitter);
        emit_string(&emitter, "kind",
                    failure       ? "failed"
                    : uncertainty ? "inconclusive"
                                  : "passed");
        if (failure || uncertainty) {
            emit_string(&emitter, failure ? "failure" : "reason",
                        failure ? failure : uncertainty);
        }
        emit_list_begin(&emitter, "checks");
        emit_string(&emitter, NULL, check);
        emit_list_end(&emitter);
        emit_line_end(&emitter);
    } else if (failure || uncertainty) {
        buffer_printf(&out, "%s: %s\n", failure ? "failure" : "inconclusive",
                      failure ? failure : uncertainty);
    } else {
        buffer_put_string(&out, "no failure\n");
    }
    if (!bisection->json) {
        output_note("checked: %s", check);
    }
    print_summary(bisection, &out);
    buffer_destroy(&out);
    return failure       ? STATUS_FINDING
           : uncertainty ? STATUS_INCONCLUSIVE
                         : STATUS_CLEAN;
}

static int
try_once(struct bisection *bisection, const struct plan *plan)
{
    bool *set = minimize_whole_set(plan->units.items, plan->units.count);
    struct trial_result result = {0};
    int status = try_set(bisection, plan, set, &result)
                     ? print_verdict(bisection, &result)
                     : STATUS_ERROR;

    trial_result_destroy(&result);
    free(set);
    return status;
}

/* The result. */

static void
print_events(const struct bisection *bisection, const struct event_list *list,
             const bool blamed[])
{
    struct buffer out = {0};
    struct event_describer describer = {
        .emitter = {&out, bisection->json, false}};

    for (size_t i = 0; i < list->items.count; i++) {
        (blamed[i] ? event_describe : event_describer_follow)(
            &describer, list->items.items[i].event);
        print_summary(bisection, &out);
    }
    event_describer_destroy(&describer);
    buffer_destroy(&out);
}

/* All that comes from a checkpoint has one clock value. */
static void
emit_clocks(struct emitter *emitter, const struct event_list *list,
            const bool blamed[])
{
    uint64_t last = 0;

    emit_list_begin(emitter, "events");
    for (size_t i = 0; i < list->items.count; i++) {
        if (blamed[i] && list->items.items[i].event->clock != last) {
            last = list->items.items[i].event->clock;
            emit_uint(emitter, NULL, last);
        }
    }
    emit_list_end(emitter);
}

static void
print_result(const struct bisection *bisection, const struct plan *plan,
             const struct trial_search *outcome)
{
    const struct event_list *list = plan->list;
    bool *blamed = plan_blame(plan, outcome->best);
    struct buffer out = {0}, command = {0};
    struct emitter emitter = {.out = &out, .json = true};

    if (outcome->end == MINIMIZE_MINIMAL) {
        print_events(bisection, list, blamed);
    }
    bisection_put_reproducer(&command, bisection);
    if (bisection->json) {
        minimizer_emit(&emitter, outcome);
        emit_clocks(&emitter, list, blamed);
        emit_string(&emitter, "command", buffer_string(&command));
        emit_line_end(&emitter);
    } else {
        buffer_printf(&out, "events: %zu of %zu are left\n",
                      minimize_set_size(blamed, list->items.count),
                      list->items.count);
        minimizer_put_text(&out, outcome);
        buffer_printf(&out, "to reproduce it:\n%s\n", buffer_string(&command));
    }
    print_summary(bisection, &out);
    buffer_destroy(&command);
    buffer_destroy(&out);
    free(blamed);
}

/* The search. */

static void
interrupt_replay(void *replay)
{
    replay_interrupt(*(struct replay **) replay);
}

/* Trials find what earlier ones have left, so the switches are asked once,
 * before the first.  Switches on other machines are asked in each trial. */
static bool
inspect_switches(struct replay_settings *settings,
                 const struct event_list *list, struct error *error)
{
    struct replay *replay;
    struct signal_loop *loop = signal_loop_create(&(struct signal_actions){
        .finish = interrupt_replay, .context = &replay});

    settings->options.base = signal_loop_base(loop);

    bool ok =
        bisect_trial_inspect_switches(&settings->options, list, &replay, error);
    signal_loop_destroy(loop);
    return ok;
}

static bool
conclude(const struct bisection *bisection, const struct plan *plan,
         const struct trace_writer_options *writing,
         const struct trial_search *outcome)
{
    struct error error;

    if (outcome->end == MINIMIZE_NEVER_FAILS
        && bisection->settings.options.pace.speed.mode == PACE_TOP_SPEED) {
        output_diagnostic("if the failure needs the recorded pace, add -x 1");
    }
    if (!outcome->best) {
        return true;
    }

    bool *kept = plan_select(plan, outcome->best);
    bool is_written = event_list_write(plan->list, kept, writing, &error);
    free(kept);
    if (is_written) {
        print_result(bisection, plan, outcome);
    } else {
        output_error(&error);
    }
    return is_written;
}

static int
search(struct bisection *bisection, const struct plan *plan, const char *path)
{
    struct trace_writer_options writing = {
        .destination = bisection->destination,
        .source = "ofreplay bisect",
    };
    struct buffer arguments = {0};
    struct error error;

    writing.destination.force |= bisection->minimizer.resumes;
    if (!draft_check(writing.destination.path,
                     writing.destination.force ? DRAFT_REPLACE : 0, &error)) {
        return output_error(&error);
    }
    if (bisection->settings.options.found_empty
        && !bisection->minimizer.workers.count
        && !inspect_switches(&bisection->settings, plan->list, &error)) {
        return output_error(&error);
    }
    if (!bisection->settings.run && !bisection->settings.reset) {
        output_diagnostic("warning: without --run or --reset, each trial "
                          "starts with what the last one left");
    }
    bisection_put_trial(&arguments, bisection, path);

    struct minimizer *minimizer = minimizer_create(&(struct minimizer_task){
        .settings = &bisection->minimizer,
        .arguments = buffer_string(&arguments),
        .problem = bisection_hash(bisection, plan->list->hash),
        .output = bisection->destination.path,
        .force = bisection->destination.force,
        .shows_output = bisection->settings.shows_output,
        .noun = "events",
        .class_names = {[PLAN_SWITCH] = "switch", [PLAN_TYPE] = "type"},
    });
    const struct trial_search *outcome = &minimizer->search;
    int status =
        minimizer_run(minimizer, plan->units.items, plan->units.count, 0);

    if (!conclude(bisection, plan, &writing, outcome)) {
        status = STATUS_ERROR;
    }

    bool *shown = status == STATUS_CLEAN && bisection->shows_violations
                      ? xmemdup(outcome->best, plan->units.count)
                      : NULL;
    minimizer_destroy(minimizer, outcome->end == MINIMIZE_STOPPED
                                     || status == STATUS_ERROR);
    buffer_destroy(&arguments);

    /* The trials' processes told only a line of each violation. */
    if (shown) {
        struct trial_result result = {0};

        status =
            try_set(bisection, plan, shown, &result) ? status : STATUS_ERROR;
        trial_result_destroy(&result);
        free(shown);
    }
    return status;
}

/* Input. */

/* Every trial reads the trace again.  Returns the path to read, to be freed. */
static char *
hold_input(const struct bisection *bisection, struct error *error)
{
    if (bisection->is_once) {
        return xstrdup(bisection->path);
    }
    if (bisection->minimizer.workers.count && reread_is_pipe(bisection->path)) {
        error_format(error, 0, "other machines cannot read a pipe; use a file");
        return NULL;
    }
    return reread_hold(bisection->path, error);
}

static bool
load(struct bisection *bisection, const char *path, struct event_list *list,
     struct error *error)
{
    struct replay_settings *settings = &bisection->settings;

    if (!replay_settings_resolve(settings, error)
        || (bisection->mode->plays_packets
            && !(path = data_settings_prepare(&bisection->data, settings, path,
                                              error)))) {
        return false;
    }

    struct replay_source *source =
        replay_settings_open_trace(settings, path, error);
    bool ok = source && event_list_load(list, source, error);

    replay_source_close(source);
    return ok;
}

static int
run_plan(struct bisection *bisection, const struct event_list *list,
         const char *path)
{
    struct plan plan;
    int status = STATUS_ERROR;

    plan_init(&plan, list,
              bisection->mode->mode == REPLAY_TO_CONTROLLER
                  ? TRACE_FROM_SWITCH
                  : TRACE_FROM_CONTROLLER,
              bisection->mode->plays_packets);

    bool *whole = minimize_whole_set(plan.units.items, plan.units.count);
    if (!minimize_set_size(whole, plan.units.count)) {
        output_diagnostic("there is nothing to play; 'oftrace dump' with the "
                          "same selection shows what the trace has");
    } else if (bisection->minimizer.is_trial) {
        status = answer_request(bisection, &plan);
    } else if (bisection->is_once) {
        status = try_once(bisection, &plan);
    } else {
        status = search(bisection, &plan, path);
    }
    free(whole);
    plan_destroy(&plan);
    return status;
}

static int
run(const struct cli_command *command, int argc, char *argv[])
{
    struct bisection bisection = {0};
    struct event_list list = {0};
    struct error error;

    bisection_parse(&bisection, command, argc, argv);
    if (bisection.shows_violations) {
        bisection.criterion.report = print_violations;
        bisection.criterion.context = &bisection;
    }

    char *path = hold_input(&bisection, &error);
    int status = path && load(&bisection, path, &list, &error)
                     ? run_plan(&bisection, &list, path)
                     : output_error(&error);
    free(path);
    event_list_destroy(&list);
    bisection_destroy(&bisection);
    return status;
}

const struct cli_command bisect_command = {
    .name = "ofreplay bisect",
    .synopsis =
        "[OPTION]... MODE TRACE --fail-on KIND | --test COMMAND -w TRACE",
    .summary = "Shrink a trace to the few messages that cause a failure.",
    .details =
        "MODE is ctrl, switch, datahdr or datafull, and replays as that "
        "command.\n"
        "Trials run at top speed unless a pace is given.\n\n"
        "Examples:\n"
        "  ofreplay bisect ctrl bug.pcap --fail-on crash -w minimal.oft \\\n"
        "      --run './controller --port {port}'\n"
        "  ofreplay bisect switch net.oft --to unix:br0.mgmt -w minimal.oft "
        "\\\n"
        "      --reset 'ovs-ofctl del-flows br0' --test ./ping-across\n\n"
        "Exit status: 0 a minimal trace was written; 2 an error; 3 the failure "
        "does not\nreproduce, needs no trace, or the search was interrupted.  "
        "With --once:\n0 no failure, 1 a failure, 3 inconclusive.",
    .min_operands = 2,
    .max_operands = 2,
    .word_operands = 1,
    .run = run,
};
