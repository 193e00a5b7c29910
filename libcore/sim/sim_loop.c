/* The simulator's loop, in rounds: deliver what is due, let the controllers
 * fall quiet, and put what they sent on the event queue. */

#include <errno.h>

#include "base/timestamp.h"
#include "sim/recorded_order.h"
#include "sim/sim_checks.h"
#include "sim/sim_private.h"
#include "sim/sync_proxy.h"

/* What is due within this is part of the present event. */
#define EVENT_SPAN MILLISECOND

#define RETRY_INTERVAL (2 * MILLISECOND)
#define POLL_INTERVAL (10 * MILLISECOND)
#define ORDER_TIMEOUT (500 * MILLISECOND)
#define MAX_CALM_LENGTH (250 * MILLISECOND)

enum {
    DIALS_AT_ONCE = 32, /* Fits the usual queue of a listener. */
    TIMEOUTS_TO_START = 3,
    STARTS_IN_A_CALM = 5,
    MAX_DRAINING_STEPS = 100000,
};

static bool
is_in_lockstep(const struct sim *sim)
{
    return sim->network->switches.count <= SIM_LOCKSTEP_SWITCHES;
}

static void
set_deadline(struct sim *sim)
{
    sim->deadline = timestamp_monotonic() + sim->scenario->timeout;
}

/* Rounds. */

static bool
deliver_due(struct sim *sim)
{
    const void *woken = NULL;

    sim_switches_expire(sim);
    for (struct queued_event *queued;
         quiescence_check_deadline(sim)
         && (queued = event_queue_take(&sim->queue, sim->now));) {
        if (queued->wakes_controller && is_in_lockstep(sim)) {
            if (woken && woken != queued->target) {
                quiescence_await(sim);
            }
            woken = queued->target;
        }
        queued->deliver(sim, queued);
        free(queued);
    }
    checks_flush(sim->checks);
    return sim_is_ok(sim);
}

static bool
collect(struct sim *sim)
{
    bool modifies;
    bool any = sim_connections_collect(sim, &modifies);

    if (modifies) {
        checks_invalidate_view(sim->checks);
        checks_fetch_view(sim->checks);
    }
    return sync_collect(sim->sync) || any;
}

/* Returns whether anything came in so much real time. */
static bool
listen_for(struct sim *sim, int64_t duration)
{
    int64_t end = timestamp_monotonic() + duration;
    uint64_t receptions = sim->receptions;

    for (int64_t left = duration; left > 0 && receptions == sim->receptions;
         left = end - timestamp_monotonic()) {
        if (!quiescence_turn(sim, MIN(left, POLL_INTERVAL))
            || !sim_controllers_check(sim)) {
            return false;
        }
    }
    sim->may_be_busy |= receptions != sim->receptions;
    return receptions != sim->receptions;
}

/* Waits for the change that the recording has next, or gives it up. */
static bool
await_order(struct sim *sim, int64_t *since)
{
    if (!recorded_order_is_waiting(sim->order)) {
        return false;
    }
    *since = *since ? *since : timestamp_monotonic();
    if (!listen_for(sim, *since + ORDER_TIMEOUT - timestamp_monotonic())) {
        recorded_order_give_up(sim->order);
        set_deadline(sim);
        *since = 0;
    }
    return true;
}

bool
sim_settle(struct sim *sim)
{
    int64_t horizon = sim->now + EVENT_SPAN;
    uint64_t receptions = sim->receptions;
    int64_t waiting_since = 0;

    set_deadline(sim);
    sim->rounds++;
    quiescence_turn(sim, 0);
    sim->may_be_busy |= receptions != sim->receptions || sim->inbox_bytes;
    for (bool is_confirmed = true; deliver_due(sim);) {
        is_confirmed &= !sim->may_be_busy;
        if (sim->may_be_busy && !quiescence_await(sim)) {
            return false;
        }
        if (collect(sim) || await_order(sim, &waiting_since)) {
            continue;
        }
        if (event_queue_next_time(&sim->queue) < horizon) {
            sim->now = MAX(sim->now, event_queue_next_time(&sim->queue));
        } else if (!is_confirmed) {
            is_confirmed = quiescence_confirm(sim);
            checks_invalidate_view(sim->checks);
        } else if (!listen_for(sim, sim->last_unrest + sim->scenario->quiet
                                        - timestamp_monotonic())
                   && !checks_fetch_view(sim->checks)) {
            break;
        }
    }
    checks_flush(sim->checks);
    return sim_is_ok(sim);
}

/* Connections. */

/* Returns false if the controller is to be given up. */
static bool
may_retry(struct sim *sim, struct sim_controller *controller)
{
    int64_t timeout = TIMEOUTS_TO_START * sim->scenario->timeout;
    const struct error *error = &sim->dial_error;

    if (error->number != ECONNREFUSED) {
        child_wait(controller->process.child,
                   timestamp_monotonic() + MAX_CALM_LENGTH);
        return sim_controllers_check(sim)
               && sim_fail(sim, INCIDENT_ERROR, &controller->process,
                           "controller %s: %s", controller->plan->name,
                           error->message);
    }
    if (timestamp_monotonic() > controller->start_time + timeout) {
        return sim_fail(sim, INCIDENT_ERROR, &controller->process,
                        "controller %s did not listen on %s in %g s",
                        controller->plan->name, controller->address.name,
                        (double) timeout / SECOND);
    }
    return quiescence_turn(sim, RETRY_INTERVAL) && sim_controllers_check(sim);
}

static bool
await_dials(struct sim *sim)
{
    while (sim->dial_count && quiescence_turn(sim, POLL_INTERVAL)) {
        if (timestamp_monotonic() > sim->deadline) {
            error_format(&sim->dial_error, 0, "it sent no HELLO in %g s",
                         (double) sim->scenario->timeout / SECOND);
            return false;
        }
    }
    return sim_is_ok(sim);
}

/* Dials a controller that has just been started, until it listens. */
static bool
greet(struct sim *sim, struct sim_connection *connection)
{
    do {
        sim_connection_close(connection, TRACE_FROM_SWITCH);
        sim_connection_dial(connection);
        set_deadline(sim);
        await_dials(sim);
    } while (connection->controller->start_time
             && may_retry(sim, connection->controller));
    return sim_is_ok(sim);
}

static bool
dial(struct sim *sim, struct sim_connection *connection, size_t *count)
{
    if (connection->session && !connection->peer) {
        sim_connection_close(connection, TRACE_FROM_SWITCH);
    }
    if (connection->session || !sim_connection_is_wanted(connection)) {
        return true;
    }
    if (connection->controller->start_time) {
        return greet(sim, connection) && sim_settle(sim);
    }
    sim_connection_dial(connection);
    return ++*count % (is_in_lockstep(sim) ? 1 : DIALS_AT_ONCE)
           || sim_settle(sim);
}

bool
settle_connections(struct sim *sim)
{
    size_t count = 0;

    if (!sim_settle(sim) || !sim->needs_dialling) {
        return sim_is_ok(sim);
    }
    sim->needs_dialling = false;
    for (size_t i = 0; i < sim->network->switches.count; i++) {
        for (size_t j = 0; j < sim->scenario->controller_count; j++) {
            if (!dial(sim, &sim->devices[i].connections[j], &count)) {
                return false;
            }
        }
    }
    return sim_settle(sim);
}

/* Time. */

static int64_t
next_time(const struct sim *sim)
{
    return MIN(event_queue_next_time(&sim->queue), sim->next_expiry);
}

/* Stops at the last moment, up to 'until', at which something happens. */
static bool
run_until(struct sim *sim, int64_t until, bool ends_when_healed)
{
    while (sim_is_ok(sim) && next_time(sim) <= until
           && !(ends_when_healed && checks_are_clean(sim->checks))) {
        sim->now = MAX(sim->now, next_time(sim));
        sim_settle(sim);
    }
    return sim_is_ok(sim);
}

bool
settle_skip(struct sim *sim, int64_t until)
{
    run_until(sim, until, false);
    sim->now = MAX(sim->now, until);
    return sim_is_ok(sim);
}

bool
settle_wait(struct sim *sim, int64_t duration, bool ends_when_healed)
{
    int64_t start = timestamp_monotonic();
    int64_t origin = sim->now;

    for (int64_t passed = 0; passed < duration && sim_is_ok(sim);) {
        if (ends_when_healed && checks_are_clean(sim->checks)) {
            return true;
        }

        bool has_heard = listen_for(sim, MIN(duration - passed, POLL_INTERVAL));
        passed = MIN(timestamp_monotonic() - start, duration);
        run_until(sim, origin + passed, false);
        if (has_heard || sync_is_stalled(sim->sync)) {
            sim->now = MAX(sim->now, has_heard ? origin + passed : 0);
            datapath_forget_frames(sim);
            sim_settle(sim);
        }
    }
    checks_invalidate_view(sim->checks);
    return settle_skip(sim, origin + duration) && settle_connections(sim);
}

bool
settle_command(struct sim *sim, const char *command)
{
    struct process *process = &sim->command;
    int64_t end =
        timestamp_monotonic() + TIMEOUTS_TO_START * sim->scenario->timeout;

    if (!process_start(sim, process, command, command, 0, NULL)) {
        return false;
    }
    while (process_runs(process) && sim_is_ok(sim)) {
        if (timestamp_monotonic() > end) {
            return sim_fail(sim, INCIDENT_ERROR, process,
                            "the command %s did not end in %g s", command,
                            (double) TIMEOUTS_TO_START
                                * (double) sim->scenario->timeout / SECOND);
        }
        if (listen_for(sim, RETRY_INTERVAL / 2)) {
            sim_settle(sim);
        }
    }
    sim->may_be_busy = true;
    return sim_is_ok(sim) && process_require_success(process)
           && sim_settle(sim);
}

/* The end. */

static bool
drain(struct sim *sim)
{
    for (size_t i = 0; event_queue_next_time(&sim->queue) != INT64_MAX; i++) {
        if (i == MAX_DRAINING_STEPS) {
            return sim_fail(sim, INCIDENT_UNSETTLED, NULL,
                            "delayed messages keep calling for others");
        }
        if (!settle_skip(sim, event_queue_next_time(&sim->queue))) {
            return false;
        }
    }
    return sim_is_ok(sim);
}

/* A controller that sleeps between its messages looks quiet at any one moment.
 * A controller that was slow to start gets a longer silence to prove it. */
static bool
await_calm(struct sim *sim)
{
    int64_t calm = MIN(STARTS_IN_A_CALM * sim->longest_start, MAX_CALM_LENGTH);
    int64_t end = timestamp_monotonic() + sim->scenario->timeout;

    while (listen_for(sim, sim->last_unrest + calm - timestamp_monotonic())
           && sim_settle(sim) && drain(sim)) {
        sim->deadline = end;
        quiescence_check_deadline(sim);
    }
    return sim_is_ok(sim);
}

bool
settle_for_good(struct sim *sim)
{
    if (!settle_connections(sim) || !drain(sim)) {
        return false;
    }
    sim->last_unrest = timestamp_monotonic();
    if (checks_are_clean(sim->checks)
        && (!await_calm(sim) || checks_are_clean(sim->checks))) {
        return sim_is_ok(sim);
    }
    return settle_wait(
               sim, sim->scenario->controller_count ? sim->scenario->linger : 0,
               true)
           && run_until(sim, sim_switches_last_expiry(sim), true) && drain(sim)
           && await_calm(sim);
}
