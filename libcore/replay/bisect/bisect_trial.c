#include "replay/bisect/bisect_trial.h"

#include <errno.h>

#include "base/escape.h"
#include "base/event_loop.h"
#include "base/scratch.h"
#include "channel/stream.h"
#include "replay/bisect/hook.h"
#include "trace/omission.h"

#define REDIAL_INTERVAL (10 * MILLISECOND)

struct bisect_trial {
    struct bisect_trial_options options;
    struct trial_result *result; /* NULL once output is no longer judged. */
    struct trial_result divergences;
    bool is_interrupted;

    struct scratch scratch;
    const char *recording_path;
    struct replay_source *source;
    struct trace_writer *recording;
    struct replay *replay;
    struct hook reset, test;

    struct stream *probe;
    enum { PROBE_PENDING, PROBE_OPENED, PROBE_FAILED } probe_state;
};

static void
pass_line(void *trial_, const char *line)
{
    const struct bisect_trial *trial = trial_;
    const struct child_options *child = &trial->options.replay.child;

    if (child->on_line) {
        child->on_line(child->context, line);
    }
}

static void
judge_line(void *trial_, const char *line)
{
    struct bisect_trial *trial = trial_;

    if (trial->result) {
        criterion_judge_line(trial->options.criterion, line, trial->result);
    }
    pass_line(trial, line);
}

static void
note_divergence(void *trial_, const struct divergence *divergence)
{
    struct bisect_trial *trial = trial_;

    criterion_judge_divergence(trial->options.criterion, divergence,
                               &trial->divergences);
}

struct bisect_trial *
bisect_trial_create(const struct bisect_trial_options *options)
{
    struct bisect_trial *trial = xcalloc(1, sizeof *trial);

    trial->options = *options;
    trial->reset = trial->test = (struct hook){
        .options = {options->reset, pass_line, trial},
        .base = options->replay.base,
        .timeout = options->timeout ? options->timeout : HOOK_DEFAULT_TIMEOUT,
        .is_interrupted = &trial->is_interrupted,
    };
    trial->reset.name = "--reset";
    trial->test.name = "--test";
    return trial;
}

/* The files go first, since stopping a command can take a while. */
void
bisect_trial_destroy(struct bisect_trial *trial)
{
    scratch_destroy(&trial->scratch);
    hook_stop(&trial->test);
    replay_destroy(trial->replay);
    stream_close(trial->probe);
    hook_stop(&trial->reset);
    if (trial->recording) {
        trace_writer_discard(trial->recording);
    }
    replay_source_close(trial->source);
    trial_result_destroy(&trial->divergences);
    free(trial);
}

void
bisect_trial_interrupt(struct bisect_trial *trial)
{
    trial->is_interrupted = true;
    if (trial->replay) {
        replay_interrupt(trial->replay);
    }
}

struct bytes
bisect_trial_output(struct bisect_trial *trial)
{
    if (trial->test.child) {
        return child_output(trial->test.child);
    }
    if (trial->replay && trial->options.replay.child.command) {
        return buffer_bytes(&replay_outcome(trial->replay)->output);
    }
    return trial->reset.child ? child_output(trial->reset.child)
                              : (struct bytes){0};
}

/* Files. */

static bool
open_files(struct bisect_trial *trial, const struct event_list *list,
           const bool kept[], struct error *error)
{
    const struct bisect_trial_options *options = &trial->options;
    const char *input_path = scratch_path(&trial->scratch, "trial.oft");
    struct trace_writer_options writing = {.destination.path = input_path,
                                           .source = "ofreplay"};

    trial->recording_path = scratch_path(&trial->scratch, "replayed.oft");
    if (!event_list_write(list, kept, &writing, error)) {
        return false;
    }
    trial->source = replay_source_open(
        input_path, &(struct replay_source_options){0}, error);
    if (trial->source
        && (options->criterion->kind == CRITERION_VIOLATION
            || (options->test && strstr(options->test, BISECT_TRIAL_TRACE)))) {
        writing.destination.path = trial->recording_path;
        writing.is_live = true;
        trial->recording = trace_writer_open(&writing, error);
        return trial->recording != NULL;
    }
    return trial->source != NULL;
}

/* Waiting for a controller that no switch has dialled. */

static void
probe_opened(void *trial)
{
    ((struct bisect_trial *) trial)->probe_state = PROBE_OPENED;
}

static void
probe_failed(void *trial, const struct error *error UNUSED)
{
    ((struct bisect_trial *) trial)->probe_state = PROBE_FAILED;
}

static void
probe_received(void *trial UNUSED, struct bytes bytes UNUSED)
{
}

/* A test must not mistake a controller that is still starting for a broken one.
 * The connection stays open and silent, since closing it is an event too. */
static void
await_controller(struct bisect_trial *trial, int64_t timeout)
{
    static const struct stream_callbacks callbacks = {
        .opened = probe_opened,
        .received = probe_received,
        .ended = probe_opened,
        .failed = probe_failed,
    };
    const struct replay_options *options = &trial->options.replay;
    const struct channel_address *target = options->targets;
    int64_t deadline = timestamp_monotonic() + timeout;

    while (trial->probe_state != PROBE_OPENED && !trial->is_interrupted
           && !replay_outcome(trial->replay)->incidents.count
           && timestamp_monotonic() < deadline) {
        if (!trial->probe || trial->probe_state == PROBE_FAILED) {
            stream_close(trial->probe);
            trial->probe_state = PROBE_PENDING;
            trial->probe = stream_dial(
                options->base, target,
                target->transport == CHANNEL_TLS ? options->tls : NULL);
            stream_start(trial->probe, &callbacks, trial);
        }
        replay_pause(trial->replay, REDIAL_INTERVAL, -1);
    }
}

/* Playing. */

static bool
play(struct bisect_trial *trial, struct error *error)
{
    struct replay_options options = trial->options.replay;
    enum criterion_kind kind = trial->options.criterion->kind;
    bool starts_peer = options.child.command || trial->options.reset;
    enum next next;

    options.source = trial->source;
    options.recording = trial->recording;
    options.compare = kind == CRITERION_DIFF;
    options.diverged = note_divergence;
    options.listening = NULL;
    options.child.on_line = judge_line;
    options.context = options.child.context = trial;
    if (starts_peer && !options.connect_timeout) {
        options.connect_timeout = REPLAY_DEFAULT_CONNECT_TIMEOUT;
    }

    trial->replay = replay_create(&options, error);
    if (!trial->replay) {
        return false;
    }
    do {
        next = replay_step(trial->replay, error);
    } while (next == NEXT_ITEM);

    if (starts_peer && options.mode == REPLAY_TO_CONTROLLER
        && (kind == CRITERION_TEST || kind == CRITERION_OUTPUT)
        && !replay_outcome(trial->replay)->counts.connections) {
        await_controller(trial, options.connect_timeout);
    }
    replay_finish(trial->replay);
    if (trial->recording) {
        trace_writer_flush(trial->recording);
    }
    return next == NEXT_END;
}

/* Fails if a peer was not fit for the trace in the first place. */
static bool
check_peer(const struct replay_outcome *outcome, struct error *error)
{
    for (size_t i = 0; i < outcome->incidents.count; i++) {
        const struct replay_incident *incident = &outcome->incidents.items[i];

        if (!outcome->counts.connections || incident->kind == REPLAY_OCCUPIED
            || (!i
                && (incident->kind == REPLAY_VERSION
                    || incident->kind == REPLAY_ABSENT_SWITCH))) {
            return error_set(error, "%s", incident->message);
        }
    }
    return true;
}

bool
bisect_trial_inspect_switches(struct replay_options *given,
                              const struct event_list *list,
                              struct replay **replay, struct error *error)
{
    struct replay_options options = *given;

    options.source =
        replay_source_from_list(list->items.items, list->items.count);
    options.is_dry_run = true;
    options.pace = (struct pace_options){.speed.mode = PACE_TOP_SPEED};
    options.role = NULL;
    options.listening = NULL;
    options.warnings = (struct warnings){0};
    *replay = replay_create(&options, error);

    bool ok = *replay && replay_run(*replay, error);
    if (ok) {
        const struct replay_outcome *outcome = replay_outcome(*replay);

        ok = outcome->interrupted
                 ? error_set(error, "interrupted before the first trial")
                 : check_peer(outcome, error);
        if (!outcome->incidents.count) {
            given->found_empty = NULL;
        }
    }
    replay_destroy(*replay);
    replay_source_close(options.source);
    return ok;
}

/* The packet that the lab lost may be the one that causes the failure. */
static void
judge_packets(const struct bisect_trial_options *options,
              struct trial_result *result)
{
    struct error why;

    if (!data_replay_check_losses(options->data, &why)
        || (options->is_whole
            && (!data_replay_check_sent(options->data, &why)
                || !data_replay_check_certain(options->data, &why)))) {
        trial_result_note_uncertainty(result, why.message);
    }
}

static bool
run_test(struct bisect_trial *trial, struct trial_result *result,
         struct error *error)
{
    struct buffer path = {0};

    escape_for_shell(&path, trial->recording_path);

    char *command = child_substitute(trial->options.test, BISECT_TRIAL_TRACE,
                                     buffer_string(&path));
    trial->test.options.command = command;

    bool has_ended = hook_run(&trial->test, error);
    free(command);
    buffer_destroy(&path);
    if (has_ended) {
        struct child_exit exit = child_exit(trial->test.child);

        return criterion_judge_test(&exit, result, error);
    }
    if (error->number == ETIMEDOUT) {
        trial_result_note_uncertainty(result, error->message);
    }
    return error->number == ETIMEDOUT;
}

static bool
judge(struct bisect_trial *trial, struct trial_result *result,
      struct error *error)
{
    const struct bisect_trial_options *options = &trial->options;
    const struct replay_outcome *outcome = replay_outcome(trial->replay);

    if (!check_peer(outcome, error)) {
        return false;
    }
    criterion_judge_outcome(options->criterion, outcome, result);
    if (options->is_whole && outcome->shortfall) {
        trial_result_note_uncertainty(result, outcome->shortfall);
    }
    if (options->data) {
        judge_packets(options, result);
    }

    /* The earliest divergence is already first in the result. */
    const failure_list *others = &trial->divergences.failures;
    for (size_t i = 0; !outcome->uncertainty && i < others->count; i++) {
        failures_add(&result->failures, others->items[i].id,
                     others->items[i].text);
    }
    if (options->criterion->kind == CRITERION_TEST) {
        return run_test(trial, result, error);
    }
    return !outcome->counts.connections
           || criterion_judge_tables(options->criterion, trial->recording_path,
                                     result, error);
}

static bool
goes_on(const struct bisect_trial *trial, struct error *error)
{
    event_loop_turn(trial->options.replay.base, EVENT_LOOP_NOW);
    return !trial->is_interrupted
           || error_set_errno(error, EINTR, "the trial was stopped");
}

bool
bisect_trial_run(struct bisect_trial *trial, const struct event_list *list,
                 const bool kept[], struct trial_result *result,
                 struct error *error)
{
    for (size_t i = 0; trial->options.data && i < list->items.count; i++) {
        const struct replay_event *item = &list->items.items[i];

        if (!kept[i] && item->use != REPLAY_EVENT_CONTEXT
            && omission_matters(item->event)) {
            data_replay_allow_misses(trial->options.data);
        }
    }
    trial->result = result;
    result->has_ended =
        scratch_create(&trial->scratch, "ofreplay", error)
        && open_files(trial, list, kept, error)
        && (!trial->options.reset || hook_require(&trial->reset, error))
        && play(trial, error) && goes_on(trial, error)
        && judge(trial, result, error) && goes_on(trial, error);
    trial->result = NULL;
    return result->has_ended;
}
