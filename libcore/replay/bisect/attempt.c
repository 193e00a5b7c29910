#include "replay/bisect/attempt.h"

#include <errno.h>

#include "base/escape.h"
#include "base/loop.h"
#include "base/scratch.h"
#include "channel/stream.h"
#include "replay/bisect/hook.h"
#include "trace/omission.h"

#define REDIAL_INTERVAL (10 * MILLISECOND)

struct attempt {
    struct attempt_options options;
    struct trial_result *result; /* While lines count. */
    struct trial_result divergences;
    bool is_interrupted;

    struct scratch scratch;
    const char *recording_path;
    struct replay_source *source;
    struct trace_writer *recording;
    struct replay *replay;
    struct hook reset, test;

    struct stream *knock;
    enum { KNOCK_PENDING, KNOCK_OPENED, KNOCK_FAILED } knock_state;
};

static void
pass_line(void *attempt_, const char *line)
{
    const struct attempt *attempt = attempt_;
    const struct child_options *child = &attempt->options.replay.child;

    if (child->on_line) {
        child->on_line(child->context, line);
    }
}

static void
judge_line(void *attempt_, const char *line)
{
    struct attempt *attempt = attempt_;

    if (attempt->result) {
        criterion_judge_line(attempt->options.criterion, line, attempt->result);
    }
    pass_line(attempt, line);
}

static void
note_divergence(void *attempt_, const struct divergence *divergence)
{
    struct attempt *attempt = attempt_;

    criterion_judge_divergence(attempt->options.criterion, divergence,
                               &attempt->divergences);
}

struct attempt *
attempt_create(const struct attempt_options *options)
{
    struct attempt *attempt = xcalloc(1, sizeof *attempt);

    attempt->options = *options;
    attempt->reset = attempt->test = (struct hook){
        .options = {options->reset, pass_line, attempt},
        .base = options->replay.base,
        .timeout = options->timeout ? options->timeout : HOOK_DEFAULT_TIMEOUT,
        .is_interrupted = &attempt->is_interrupted,
    };
    attempt->reset.name = "--reset";
    attempt->test.name = "--test";
    return attempt;
}

/* The files go first, since stopping a command can take a while. */
void
attempt_destroy(struct attempt *attempt)
{
    scratch_destroy(&attempt->scratch);
    hook_stop(&attempt->test);
    replay_destroy(attempt->replay);
    stream_close(attempt->knock);
    hook_stop(&attempt->reset);
    if (attempt->recording) {
        trace_writer_discard(attempt->recording);
    }
    replay_source_close(attempt->source);
    trial_result_destroy(&attempt->divergences);
    free(attempt);
}

void
attempt_interrupt(struct attempt *attempt)
{
    attempt->is_interrupted = true;
    if (attempt->replay) {
        replay_interrupt(attempt->replay);
    }
}

struct bytes
attempt_output(struct attempt *attempt)
{
    if (attempt->test.child) {
        return child_output(attempt->test.child);
    }
    if (attempt->replay && attempt->options.replay.child.command) {
        return buffer_bytes(&replay_outcome(attempt->replay)->output);
    }
    return attempt->reset.child ? child_output(attempt->reset.child)
                                : (struct bytes){0};
}

/* Files. */

static bool
open_files(struct attempt *attempt, const struct event_list *list,
           const bool kept[], struct error *error)
{
    const struct attempt_options *options = &attempt->options;
    const char *input_path = scratch_path(&attempt->scratch, "trial.oft");
    struct trace_writer_options writing = {.destination.path = input_path,
                                           .source = "ofreplay"};

    attempt->recording_path = scratch_path(&attempt->scratch, "replayed.oft");
    if (!event_list_write(list, kept, &writing, error)) {
        return false;
    }
    attempt->source = replay_source_open(
        input_path, &(struct replay_source_options){0}, error);
    if (attempt->source
        && (options->criterion->kind == CRITERION_VIOLATION
            || (options->test && strstr(options->test, ATTEMPT_TRACE)))) {
        writing.destination.path = attempt->recording_path;
        writing.is_live = true;
        attempt->recording = trace_writer_open(&writing, error);
        return attempt->recording != NULL;
    }
    return attempt->source != NULL;
}

/* Waiting for a controller that no switch has dialled. */

static void
knock_opened(void *attempt)
{
    ((struct attempt *) attempt)->knock_state = KNOCK_OPENED;
}

static void
knock_failed(void *attempt, const struct error *error UNUSED)
{
    ((struct attempt *) attempt)->knock_state = KNOCK_FAILED;
}

static void
knock_received(void *attempt UNUSED, struct bytes bytes UNUSED)
{
}

/* A test must not mistake a controller that is still starting for a broken one.
 * The connection stays open and silent, since closing it is an event too. */
static void
await_controller(struct attempt *attempt, int64_t timeout)
{
    static const struct stream_callbacks callbacks = {
        .opened = knock_opened,
        .received = knock_received,
        .ended = knock_opened,
        .failed = knock_failed,
    };
    const struct replay_options *options = &attempt->options.replay;
    const struct channel_address *target = options->targets;
    int64_t deadline = timestamp_monotonic() + timeout;

    while (attempt->knock_state != KNOCK_OPENED && !attempt->is_interrupted
           && !replay_outcome(attempt->replay)->incidents.count
           && timestamp_monotonic() < deadline) {
        if (!attempt->knock || attempt->knock_state == KNOCK_FAILED) {
            stream_close(attempt->knock);
            attempt->knock_state = KNOCK_PENDING;
            attempt->knock = stream_dial(
                options->base, target,
                target->transport == CHANNEL_TLS ? options->tls : NULL);
            stream_start(attempt->knock, &callbacks, attempt);
        }
        replay_pause(attempt->replay, REDIAL_INTERVAL, -1);
    }
}

/* Playing. */

static bool
play(struct attempt *attempt, struct error *error)
{
    struct replay_options options = attempt->options.replay;
    enum criterion_kind kind = attempt->options.criterion->kind;
    bool starts_peer = options.child.command || attempt->options.reset;
    enum next next;

    options.source = attempt->source;
    options.recording = attempt->recording;
    options.compare = kind == CRITERION_DIFF;
    options.diverged = note_divergence;
    options.listening = NULL;
    options.child.on_line = judge_line;
    options.context = options.child.context = attempt;
    if (starts_peer && !options.connect_timeout) {
        options.connect_timeout = REPLAY_DEFAULT_CONNECT_TIMEOUT;
    }

    attempt->replay = replay_create(&options, error);
    if (!attempt->replay) {
        return false;
    }
    do {
        next = replay_step(attempt->replay, error);
    } while (next == NEXT_ITEM);

    if (starts_peer && options.mode == REPLAY_TO_CONTROLLER
        && (kind == CRITERION_TEST || kind == CRITERION_OUTPUT)
        && !replay_outcome(attempt->replay)->counts.connections) {
        await_controller(attempt, options.connect_timeout);
    }
    replay_finish(attempt->replay);
    if (attempt->recording) {
        trace_writer_flush(attempt->recording);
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
attempt_inspect_switches(struct replay_options *given,
                         const struct event_list *list, struct replay **replay,
                         struct error *error)
{
    struct replay_options options = *given;

    options.source =
        replay_source_from_list(list->items.items, list->items.count);
    options.is_dry_run = true;
    options.pace = (struct pace_options){.speed.mode = PACE_TOP_SPEED};
    options.part = NULL;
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
judge_packets(const struct attempt_options *options,
              struct trial_result *result)
{
    struct error why;

    if (!data_replay_check_losses(options->data, &why)
        || (options->is_whole
            && (!data_replay_check_sent(options->data, &why)
                || !data_replay_check_certain(options->data, &why)))) {
        trial_result_uncertainty(result, why.message);
    }
}

static bool
run_test(struct attempt *attempt, struct trial_result *result,
         struct error *error)
{
    struct buffer path = {0};

    escape_for_shell(&path, attempt->recording_path);

    char *command = child_substitute(attempt->options.test, ATTEMPT_TRACE,
                                     buffer_string(&path));
    attempt->test.options.command = command;

    bool has_ended = hook_run(&attempt->test, error);
    free(command);
    buffer_destroy(&path);
    if (has_ended) {
        struct child_exit exit = child_exit(attempt->test.child);

        return criterion_judge_test(&exit, result, error);
    }
    if (error->number == ETIMEDOUT) {
        trial_result_uncertainty(result, error->message);
    }
    return error->number == ETIMEDOUT;
}

static bool
judge(struct attempt *attempt, struct trial_result *result, struct error *error)
{
    const struct attempt_options *options = &attempt->options;
    const struct replay_outcome *outcome = replay_outcome(attempt->replay);

    if (!check_peer(outcome, error)) {
        return false;
    }
    criterion_judge_outcome(options->criterion, outcome, result);
    if (options->is_whole && outcome->shortfall) {
        trial_result_uncertainty(result, outcome->shortfall);
    }
    if (options->data) {
        judge_packets(options, result);
    }

    /* The earliest divergence is there already, and leads the others. */
    const failure_list *others = &attempt->divergences.failures;
    for (size_t i = 0; !outcome->uncertainty && i < others->count; i++) {
        failures_add(&result->failures, others->items[i].id,
                     others->items[i].text);
    }
    if (options->criterion->kind == CRITERION_TEST) {
        return run_test(attempt, result, error);
    }
    return !outcome->counts.connections
           || criterion_judge_tables(options->criterion,
                                     attempt->recording_path, result, error);
}

static bool
goes_on(const struct attempt *attempt, struct error *error)
{
    loop_turn(attempt->options.replay.base, LOOP_NOW);
    return !attempt->is_interrupted
           || error_set_errno(error, EINTR, "the trial was stopped");
}

bool
attempt_run(struct attempt *attempt, const struct event_list *list,
            const bool kept[], struct trial_result *result, struct error *error)
{
    for (size_t i = 0; attempt->options.data && i < list->items.count; i++) {
        const struct replay_event *item = &list->items.items[i];

        if (!kept[i] && item->use != REPLAY_EVENT_CONTEXT
            && omission_matters(item->event)) {
            data_replay_allow_misses(attempt->options.data);
        }
    }
    attempt->result = result;
    result->has_ended =
        scratch_create(&attempt->scratch, "ofreplay", error)
        && open_files(attempt, list, kept, error)
        && (!attempt->options.reset || hook_require(&attempt->reset, error))
        && play(attempt, error) && goes_on(attempt, error)
        && judge(attempt, result, error) && goes_on(attempt, error);
    attempt->result = NULL;
    return result->has_ended;
}
