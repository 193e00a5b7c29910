#include "replay/replay_engine.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/event_loop.h"
#include "openflow/message/message_peek.h"

/* A daemon's first process exits before the daemon listens. */
#define DAEMON_START_TIME (2 * SECOND)

/* A shorter delay is made up for by the messages that follow. */
#define LONG_DELAY (100 * MILLISECOND)

/* A longer pause is announced, since a user would take it for a hang. */
#define LONG_PAUSE (30 * SECOND)

enum { BATCH_SIZE = 64 << 10 };

static void
flush(struct replay *replay)
{
    event_loop_turn(replay->options.base, EVENT_LOOP_NOW);
    replay->steps_since_turn = 0;
    if (replay->unflushed_connection) {
        replay->unflushed_connection = NULL;
        replay->unflushed_size = 0;
        replay->last_stimulus = timestamp_monotonic();
    }
}

bool
engine_turn(struct replay *replay, int64_t deadline)
{
    int64_t left = deadline - timestamp_monotonic();

    if (replay->is_stopped) {
        return false;
    }
    if (left <= 0 || replay->unflushed_connection) {
        flush(replay);
    } else {
        event_loop_turn(replay->options.base, deadline);
    }
    return left > 0 && !replay->is_stopped;
}

static int64_t
last_progress(const struct replay *replay)
{
    return MAX(replay->last_stimulus, replay->last_arrival);
}

void
engine_await_causes(struct replay *replay)
{
    struct expect *expect = &replay->expect;

    if (!expect->awaited) {
        return;
    }
    flush(replay);

    int64_t since = last_progress(replay);
    while (expect->awaited && !replay->is_stopped) {
        since = last_progress(replay);

        int64_t timeout = expect_timeout(expect);
        if (!engine_turn(replay, since + timeout + replay->extra_timeout)
            && since == last_progress(replay) && !replay->is_stopped) {
            expect_expire(expect, &replay->outcome.counts.missed);
        }
    }
    if (replay->last_arrival > since) {
        expect_satisfied(expect, replay->last_arrival - since);
    }
    replay->extra_timeout = 0;
}

/* Returns how late it is.  A peer that closes ends the wait. */
static int64_t
await_deadline(struct replay *replay, int64_t due,
               const struct live_connection *live)
{
    int64_t pause = due - timestamp_monotonic();

    if (pause > LONG_PAUSE && !replay->has_paused_long && !replay->is_stopped) {
        replay->has_paused_long = true;
        warnings_report(&replay->options.warnings,
                        "clock %" PRIu64 " is due in %" PRId64
                        " s; --maxsleep or --topspeed shortens such pauses",
                        replay->outcome.clock, pause / SECOND);
    }
    if (pause > 0) {
        while (engine_turn(replay, due - PACE_TIMER_SLACK)) {
            if (live && live->state == LIVE_CONNECTION_CLOSED) {
                return 0;
            }
        }
        if (!replay->is_stopped) {
            pace_wait(due);
        }
    }
    return timestamp_monotonic() - due;
}

void
engine_keep_time(struct replay *replay, const struct replay_step *step)
{
    enum pace_mode mode = replay->pace.options.speed.mode;

    if (step->use == REPLAY_EVENT_PLAY
        && (mode == PACE_RECORDED || mode == PACE_MULTIPLIER)) {
        await_deadline(replay, pace_next(&replay->pace, step->event.time, 0),
                       step->recorded->live);
    }
}

void
engine_discount(struct replay *replay, int64_t start)
{
    int64_t delay = timestamp_monotonic() - start;

    if (delay > LONG_DELAY || !replay->outcome.counts.sent) {
        pace_postpone(&replay->pace, delay);
    }
}

static void
keep_pace(struct replay *replay, const struct replay_step *step,
          struct live_connection *live)
{
    struct replay_counts *counts = &replay->outcome.counts;
    int64_t due =
        pace_next(&replay->pace, step->event.time, step->event.bytes.size);
    int64_t delay = await_deadline(replay, due, live);

    /* However long the handshake took, the first message is on time. */
    if (!counts->sent) {
        pace_postpone(&replay->pace, delay);
    } else {
        counts->late += delay > REPLAY_LATE;
        counts->worst_delay = MAX(counts->worst_delay, delay);
    }
}

bool
engine_await_turn(struct replay *replay, const struct replay_step *step,
                  struct live_connection *live)
{
    if (step->use == REPLAY_EVENT_PLAY && live->state == LIVE_CONNECTION_OPEN) {
        engine_await_causes(replay);
        if (replay->pace.options.speed.mode != PACE_TOP_SPEED) {
            keep_pace(replay, step, live);
        }
    }

    /* Queues are written in no particular order, so only one may fill. */
    if (replay->unflushed_size >= BATCH_SIZE
        || (replay->unflushed_connection && replay->unflushed_connection != live
            && !replay->options.without_waits)) {
        flush(replay);
    }
    live_connection_await_room(live);

    if (live->state != LIVE_CONNECTION_OPEN && !replay->is_stopped) {
        engine_skip(replay, step, REPLAY_SKIP_NO_CONNECTION);
    }
    return live->state == LIVE_CONNECTION_OPEN && !replay->is_stopped;
}

static void
note_cause(struct replay *replay, const struct replay_step *step,
           bool was_played)
{
    struct recorded_connection *recorded = step->recorded;

    if (step->class.type != MESSAGE_ECHO_REQUEST) {
        replay->cause_was_played = recorded->cause_was_played = was_played;
        replay->cause_time = recorded->cause_time = step->event.time;
    }
}

void
engine_send(struct replay *replay, const struct replay_step *step,
            struct live_connection *live, struct bytes message)
{
    struct replay_counts *counts = &replay->outcome.counts;

    live_connection_play(live, message, step->event.clock);
    counts->unmapped += step->mapping == MAPPING_UNDECODED;
    if (step->use == REPLAY_EVENT_RESTORE) {
        counts->restored++;
    } else {
        counts->sent++;
        if (step->class.type == MESSAGE_PACKET_IN && !replay->has_asked) {
            replay->has_asked = true;
            replay->received_before_asking = counts->received;
        }
        counts->bytes += message.size;
        note_cause(replay, step, true);
    }
}

void
engine_replace(struct replay *replay, const struct replay_step *step)
{
    replay->outcome.counts.live++;
    replay->last_stimulus = timestamp_monotonic();
    note_cause(replay, step, true);
}

void
engine_skip(struct replay *replay, const struct replay_step *step,
            enum replay_skip reason)
{
    replay->outcome.counts.skipped[reason]++;
    note_cause(replay, step, false);
    if (step->class.type != MESSAGE_ECHO_REQUEST
        && reason != REPLAY_SKIP_UNPROVOKED) {
        engine_note_uncertainty(replay, "messages before it were not sent");
    }
}

bool
engine_admit(struct replay *replay, const struct replay_step *step)
{
    const struct trace_event *event = &step->event;

    if (event->kind != TRACE_MESSAGE || event->from != replay->role->side
        || event->message.handling == TRACE_INJECTED) {
        return false;
    }
    if (step->use == REPLAY_EVENT_CONTEXT) {
        note_cause(replay, step, false);
    } else if (message_peek_is_greeting(event->bytes, step->class.type)
               || step->class.is_reply || step->is_kept) {
        replay->outcome.counts.live += step->use != REPLAY_EVENT_RESTORE;
    } else if (step->use == REPLAY_EVENT_OMIT) {
        engine_skip(replay, step, REPLAY_SKIP_UNSELECTED);
    } else if (event->bytes.size < MESSAGE_HEADER_SIZE
               || framing_header(event->bytes).length != event->bytes.size) {
        engine_skip(replay, step, REPLAY_SKIP_MALFORMED);
    } else if (step->mapping == MAPPING_UNENCODABLE) {
        engine_skip(replay, step, REPLAY_SKIP_UNMAPPABLE);
    } else {
        return true;
    }
    return false;
}

struct replay_incident *
engine_report(struct replay *replay, enum replay_incident_kind kind,
              uint64_t clock, uint64_t dpid, const char *format, ...)
{
    struct replay_outcome *outcome = &replay->outcome;
    struct error text;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text.message, sizeof text.message, format, arguments);
    va_end(arguments);
    if (outcome->interrupted
        || outcome->incidents.count == REPLAY_MAX_INCIDENTS) {
        return NULL;
    }

    struct replay_incident incident = {
        .kind = kind,
        .clock = clock,
        .dpid = dpid,
        .message = xasprintf("clock %" PRIu64 ": %s", clock, text.message),
    };
    VECTOR_PUSH(&outcome->incidents, incident);
    return &outcome->incidents.items[outcome->incidents.count - 1];
}

void
engine_note_uncertainty(struct replay *replay, const char *why)
{
    if (!replay->uncertainty) {
        replay->uncertainty = why;
        replay->uncertainty_clock = replay->outcome.clock;
    }
}

void
engine_check_child(struct replay *replay)
{
    struct replay_outcome *outcome = &replay->outcome;

    if (child_poll(replay->child) || outcome->exit.ended) {
        return;
    }

    outcome->exit = child_exit(replay->child);
    replay->connect_deadline = MIN(replay->connect_deadline,
                                   timestamp_monotonic() + DAEMON_START_TIME);
    if (outcome->exit.status || outcome->exit.signal) {
        bool has_talked = outcome->counts.received > 0;
        struct buffer how = {0};

        child_exit_format(&how, &outcome->exit);
        engine_report(replay, has_talked ? REPLAY_CRASH : REPLAY_UNREACHABLE,
                      has_talked ? replay->connections.clock : outcome->clock,
                      0, "the %s's command %s%s", replay->role->peer_noun,
                      buffer_string(&how),
                      has_talked ? "" : " before the replay could begin");
        buffer_destroy(&how);
        replay->is_stopped = true;
    }
}

static void
child_exited(void *replay)
{
    engine_check_child(replay);
}

bool
engine_start_child(struct replay *replay, struct error *error)
{
    replay->child = child_start(&replay->options.child, error);
    if (replay->child) {
        child_watch(replay->child, replay->options.base, child_exited, replay);
    }
    return replay->child != NULL;
}
