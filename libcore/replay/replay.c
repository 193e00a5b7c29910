#include "replay/replay.h"

#include "base/event_loop.h"
#include "channel/error_quote.h"
#include "openflow/message/message_peek.h"
#include "replay/replay_engine.h"

/* A comparison waits this long at most for what a recorded peer sent late. */
#define MAX_EXTRA_TIMEOUT_LENGTH (10 * SECOND)

/* A live controller may close this much earlier than the recorded one did. */
#define EARLY_CLOSE SECOND

/* How long a child whose connection has broken may take to end. */
#define CRASH_TIME SECOND

enum {
    STEPS_PER_TURN = 4096,
    SPONTANEOUS_DIVISOR = 10,
};

bool
replay_dpids_contain(const replay_dpids *dpids, uint64_t dpid)
{
    for (size_t i = 0; i < dpids->count; i++) {
        if (dpids->items[i] == dpid) {
            return true;
        }
    }
    return false;
}

static int64_t
or_default(int64_t value, int64_t fallback)
{
    return value ? value : fallback;
}

static void
take_options(struct replay *replay, const struct replay_options *given)
{
    static const struct mapping no_mapping;
    struct replay_options *options = &replay->options;

    *options = *given;
    options->mapping = given->mapping ? given->mapping : &no_mapping;
    options->timeout = or_default(given->timeout, REPLAY_DEFAULT_TIMEOUT);
    options->hang_timeout =
        or_default(given->hang_timeout, REPLAY_DEFAULT_HANG_TIMEOUT);
    options->connect_timeout =
        or_default(given->connect_timeout, REPLAY_DEFAULT_CONNECT_TIMEOUT);
    options->linger = or_default(given->linger, REPLAY_DEFAULT_LINGER);

    replay->role = given->role                           ? given->role
                   : given->mode == REPLAY_TO_CONTROLLER ? &switch_role
                                                         : &controller_role;
    replay->dials_again = given->child.command || given->connect_timeout;
    replay->outcome.has_command = given->child.command;
    replay->pace.options = given->pace;
    replay->expect.of_switches = given->mode == REPLAY_TO_SWITCHES;
    replay->expect.timeout = options->timeout;

    /* A lab switch has none of the traffic that caused the packet-ins, unless
     * another role plays that too.  Waiting for them should not make anything
     * late. */
    bool keeps_time = given->pace.speed.mode != PACE_TOP_SPEED && !given->role;
    replay->expect.event_timeout = or_default(
        given->timeout,
        keeps_time ? REPLAY_LATE / 2 : options->timeout / SPONTANEOUS_DIVISOR);
}

static bool
preview(void *replay_, struct replay_step *step)
{
    struct replay *replay = replay_;

    return replay->role->preview(replay, step);
}

static bool
source_idle(void *replay_)
{
    struct replay *replay = replay_;

    engine_turn(replay, EVENT_LOOP_NOW);
    return !replay->is_stopped;
}

struct replay *
replay_create(const struct replay_options *options, struct error *error)
{
    if (options->pace.repeats && !options->source->rewind) {
        error_format(error, 0, "a pipe cannot be played twice; use a file");
        return NULL;
    }

    struct replay *replay = xcalloc(1, sizeof *replay);
    take_options(replay, options);
    replay->start = replay->last_stimulus = timestamp_monotonic();
    replay->connect_deadline = replay->start + replay->options.connect_timeout;
    replay->diff = options->compare
                       ? diff_create(replay->role->side, &options->ignored)
                       : NULL;
    if (replay->diff) {
        diff_observe(replay->diff, options->diverged, options->context);
    }
    live_connections_init(&replay->connections);

    lookahead_init(&replay->lookahead);
    replay->lookahead.source = options->source;
    replay->lookahead.mapping = replay->options.mapping;
    replay->lookahead.preview = preview;
    replay->lookahead.context = replay;
    options->source->idle = source_idle;
    options->source->idle_context = replay;

    if (!replay->role->create(replay, error)
        || (options->child.command && !engine_start_child(replay, error))) {
        replay_destroy(replay);
        return NULL;
    }
    return replay;
}

void
replay_destroy(struct replay *replay)
{
    if (!replay) {
        return;
    }
    if (replay->diff) {
        diff_observe(replay->diff, NULL, NULL);
    }
    live_connections_destroy(&replay->connections);
    replay->role->destroy(replay);
    child_destroy(replay->child);
    replay->options.source->idle = NULL;
    lookahead_destroy(&replay->lookahead);
    diff_destroy(replay->diff);
    arena_destroy(&replay->arena);
    replay_outcome_destroy(&replay->outcome);
    free(replay);
}

/* The recorded peer's messages. */

static void
count_recorded_error(struct replay *replay, struct bytes wire)
{
    struct message error;
    struct replay_error_tally *tally =
        message_peek_decode(wire, &replay->arena, &error)
            ? replay_outcome_tally_error(&replay->outcome, &error)
            : NULL;

    if (tally) {
        tally->recorded++;
    }
}

/* Returns how long after a played message this one was recorded, or -1 if what
 * led to it was left out.  A controller may answer on another connection. */
static int64_t
reaction_time(const struct replay *replay, const struct replay_step *step)
{
    const struct recorded_connection *recorded = step->recorded;
    bool is_global =
        replay->cause_was_played && replay->role->side == TRACE_FROM_SWITCH;

    if (!is_global && !recorded->cause_was_played) {
        return -1;
    }

    int64_t cause_time = is_global ? replay->cause_time : recorded->cause_time;
    return step->event.time > cause_time ? step->event.time - cause_time : 0;
}

static void
expect(struct replay *replay, const struct replay_step *step)
{
    struct live_connection *live = step->recorded->live;
    enum message_type type = step->class.type;

    if (!live || !replay->role->expects(replay, step)) {
        return;
    }

    int64_t reaction = step->class.is_reply ? 0 : reaction_time(replay, step);
    bool is_compared = false;
    if (reaction < 0) {
        return;
    }
    replay->was_answered |=
        replay->has_asked
        && (type == MESSAGE_FLOW_MOD || type == MESSAGE_PACKET_OUT);
    if (type == MESSAGE_ERROR) {
        count_recorded_error(replay, step->event.bytes);
    }
    if (live->diff) {
        is_compared =
            diff_recorded(live->diff, step->event.bytes, step->event.clock);
    }

    /* A refused request is awaited as its reply, since either may come. */
    type = error_quote_answer_type(step->event.bytes, type);

    /* What came much later than its seeming cause was set off by a timer. */
    if (live->state == LIVE_CONNECTION_OPEN && !replay->options.without_waits
        && type != MESSAGE_ERROR && !step->class.more
        && (reaction <= replay->options.timeout || is_compared)) {
        expect_add(&replay->expect, &live->expected, type, step->event.clock);
        if (is_compared && replay->expect.awaited) {
            replay->extra_timeout = MAX(
                replay->extra_timeout, MIN(reaction, MAX_EXTRA_TIMEOUT_LENGTH));
        }
    }
}

static bool
is_from_peer(const struct replay *replay, const struct replay_step *step)
{
    const struct trace_event *event = &step->event;
    enum message_type type = step->class.type;

    return event->from != replay->role->side
           && step->use != REPLAY_EVENT_RESTORE
           && event->message.handling != TRACE_INJECTED
           && event->message.handling != TRACE_INFERRED
           && !message_peek_is_greeting(event->bytes, type)
           && type != MESSAGE_ECHO_REQUEST && type != MESSAGE_ECHO_REPLY;
}

/* Steps. */

static void
hang_up(struct replay *replay, struct recorded_connection *recorded,
        bool controller_closed)
{
    struct live_connection *live = recorded->live;

    recorded->live = NULL;
    if (!live) {
        return;
    }

    if (controller_closed && live->users == 1
        && (live->state != LIVE_CONNECTION_CLOSED
            || live->closed_time >= replay->time - EARLY_CLOSE)) {
        live->may_close = true;
    }
    if (!--live->users) {
        replay->role->release(live);
    }
}

static void
pass_gap(struct replay *replay, const struct trace_gap *gap)
{
    struct recorded_connection *recorded;

    replay->outcome.counts.gaps++;
    engine_note_uncertainty(replay, "the trace has a gap before it");
    if (gap->reason == TRACE_GAP_RESTART) {
        TAILQ_FOREACH (recorded, &replay->lookahead.recorded_connections,
                       link) {
            hang_up(replay, recorded, false);
        }
    }
}

static void
take_step(struct replay *replay, const struct replay_step *step)
{
    const struct trace_event *event = &step->event;

    replay->outcome.clock = event->clock;
    replay->time = event->time;
    replay->has_checkpoint |= step->use == REPLAY_EVENT_RESTORE;
    arena_reset(&replay->arena);
    replay->role->play(replay, step);

    if (event->kind == TRACE_MESSAGE && is_from_peer(replay, step)) {
        expect(replay, step);
    } else if (event->kind == TRACE_GAP) {
        pass_gap(replay, &event->gap);
    } else if (event->kind == TRACE_DISCONNECT) {
        hang_up(replay, step->recorded,
                event->from == TRACE_FROM_CONTROLLER
                    && replay->role->side == TRACE_FROM_SWITCH);
        lookahead_end_recorded_connection(&replay->lookahead, step->recorded);
    }

    if (++replay->steps_since_turn >= STEPS_PER_TURN) {
        engine_turn(replay, EVENT_LOOP_NOW);
    }
}

static void
report_closed_connections(struct replay *replay)
{
    struct live_connection *live;

    TAILQ_FOREACH (live, &replay->connections.all, link) {
        if (live->is_labelled) {
            live_connection_report(live);
        }
    }
}

/* Another pass is of no use if this one failed, or had nothing to send. */
static bool
repeats(struct replay *replay)
{
    if (!replay->pace.options.repeats) {
        return false;
    }
    report_closed_connections(replay);
    replay->cause_was_played = false;
    return !replay_outcome_failed(&replay->outcome)
           && replay->outcome.counts.sent + replay->outcome.counts.answered
           && pace_repeat(&replay->pace);
}

static enum next
fetch(struct replay *replay,
      enum next (*get)(struct lookahead *, const struct replay_step **,
                       struct error *),
      const struct replay_step **step, struct error *error)
{
    if (!replay->has_begun) {
        replay->has_begun = true;
        lookahead_survey(&replay->lookahead);
    }

    enum next next =
        replay->is_stopped ? NEXT_END : get(&replay->lookahead, step, error);
    if (next == NEXT_END && !replay->is_stopped && repeats(replay)) {
        next = lookahead_rewind(&replay->lookahead, error)
                   ? get(&replay->lookahead, step, error)
                   : NEXT_ERROR;
    }
    return next;
}

enum next
replay_step(struct replay *replay, struct error *error)
{
    const struct replay_step *step;
    enum next next = fetch(replay, lookahead_next, &step, error);

    if (next == NEXT_ITEM) {
        take_step(replay, step);
    }
    return next;
}

enum next
replay_peek(struct replay *replay, struct replay_event *item,
            struct error *error)
{
    const struct replay_step *step;
    enum next next = fetch(replay, lookahead_peek, &step, error);

    if (next == NEXT_ITEM) {
        *item = (struct replay_event){&step->event, step->use};
    }
    return next;
}

void
replay_amend(struct replay *replay, const struct replay_event *item)
{
    struct error error;

    if (replay_peek(replay, &(struct replay_event){0}, &error) == NEXT_ITEM) {
        lookahead_amend(&replay->lookahead, item);
    }
}

void
replay_catch_up(struct replay *replay)
{
    int64_t start = timestamp_monotonic();
    struct live_connection *live;

    engine_await_causes(replay);
    TAILQ_FOREACH (live, &replay->connections.all, link) {
        if (live->clock != live->drained_clock) {
            live->drained_clock = live->clock;
            replay->role->drain(live);
        }
    }
    report_closed_connections(replay);
    pace_postpone(&replay->pace, timestamp_monotonic() - start);
}

void
replay_pause(struct replay *replay, int64_t duration, int descriptor)
{
    int64_t start = timestamp_monotonic();
    int64_t deadline = start + MIN(duration, INT64_MAX - start);

    engine_turn(replay, EVENT_LOOP_NOW);
    event_loop_wait_readable(replay->options.base, deadline, descriptor,
                             &replay->is_stopped);
    pace_postpone(&replay->pace, timestamp_monotonic() - start);
}

/* The end. */

static void
conclude_comparison(struct replay *replay)
{
    struct replay_outcome *outcome = &replay->outcome;
    struct live_connection *live;

    TAILQ_FOREACH (live, &replay->connections.all, link) {
        diff_stream_close(live->diff);
        live->diff = NULL;
    }
    diff_conclude(replay->diff, outcome);

    /* What an extra message answers may have been left out just after it. */
    if (replay->is_stopped) {
        outcome->uncertainty = "the replay ended early";
    } else if (replay->uncertainty_clock <= outcome->divergence.clock
               || outcome->divergence.kind == DIVERGENCE_EXTRA) {
        outcome->uncertainty =
            outcome->divergences ? replay->uncertainty : NULL;
    }
}

/* Returns why a replay that found no fault shows too little, or NULL.  Another
 * role plays more than messages, and keeps its own counts. */
static const char *
find_shortfall(const struct replay *replay)
{
    const struct replay_outcome *outcome = &replay->outcome;
    const struct replay_counts *counts = &outcome->counts;
    uint64_t skipped = replay_counts_skipped(counts);

    if (!replay->options.role && !counts->sent && !counts->restored
        && (skipped || !counts->answered) && (skipped || !outcome->compared)) {
        return "nothing was played; 'oftrace dump' with the same selection "
               "shows what the trace has";
    }
    if (replay->was_answered
        && counts->received == replay->received_before_asking) {
        return "the controller answered none of the packet-ins, unlike the "
               "recorded one; raise --timeout if it is only slow";
    }
    if (!replay->diff) {
        return NULL;
    }
    if (!outcome->compared) {
        return "there is no recorded answer to compare; the trace, the "
               "selection or --diff-ignore leaves them all out";
    }
    return skipped > counts->skipped[REPLAY_SKIP_UNSELECTED]
                         + counts->skipped[REPLAY_SKIP_UNPROVOKED]
               ? "selected messages were skipped, so their answers were not "
                 "compared"
               : NULL;
}

void
replay_finish(struct replay *replay)
{
    struct replay_outcome *outcome = &replay->outcome;

    replay->role->finish(replay);
    report_closed_connections(replay);
    if (replay->child) {
        if (outcome->incidents.count && !outcome->interrupted) {
            child_wait(replay->child, timestamp_monotonic() + CRASH_TIME);
        }
        engine_check_child(replay);

        struct bytes output = child_output(replay->child);
        buffer_put(&outcome->output, output.data, output.size);
    }
    if (replay->diff) {
        conclude_comparison(replay);
    }
    if (!outcome->uncertainty && !outcome->divergences && !outcome->interrupted
        && !replay_outcome_failed(outcome)) {
        outcome->shortfall = find_shortfall(replay);
    }
}

bool
replay_run(struct replay *replay, struct error *error)
{
    enum next next;

    do {
        next = replay_step(replay, error);
    } while (next == NEXT_ITEM);
    if (next == NEXT_ERROR && !replay->outcome.counts.connections) {
        return false;
    }
    replay_finish(replay);
    return next == NEXT_END;
}

void
replay_interrupt(struct replay *replay)
{
    replay->is_stopped = replay->outcome.interrupted = true;
}

const struct replay_outcome *
replay_outcome(struct replay *replay)
{
    replay->outcome.elapsed = timestamp_monotonic() - replay->start;
    return &replay->outcome;
}
