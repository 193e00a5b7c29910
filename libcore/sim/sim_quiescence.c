/* Tells when the controllers have fallen quiet, without a fixed wait: all that
 * was written has gone out, and none of their threads wants a processor. */

#include "base/activity.h"
#include "base/event_loop.h"
#include "base/timestamp.h"
#include "sim/sim_private.h"
#include "sim/sync_proxy.h"

#define SHORTEST_NAP (50 * MICROSECOND)
#define MAX_NAP_LENGTH (2 * MILLISECOND)

/* How long a controller may be silent yet busy, and how long once it has shown
 * that it always is. */
#define BUSY_TIMEOUT SECOND
#define HABITUAL_TIMEOUT (20 * MILLISECOND)
#define FIRST_ECHO_TIMEOUT (500 * MILLISECOND)

enum { HABITUAL_SPELLS = 2, MAX_INBOX_BYTES = 1 << 20 };

void
quiescence_hear(struct sim *sim, const struct sim_controller *controller)
{
    sim->receptions++;
    sim->last_heard = timestamp_monotonic();
    sim->talker = controller;
}

bool
quiescence_turn(struct sim *sim, int64_t wait)
{
    event_loop_turn(sim->options.base,
                    wait ? timestamp_monotonic() + wait : EVENT_LOOP_NOW);
    while (sim->unacknowledged.count) {
        struct sim_connection *connection =
            sim->unacknowledged.items[--sim->unacknowledged.count];

        connection->is_unacknowledged = false;
        if (sim_connection_is_open(connection)) {
            session_acknowledge(connection->session);
        }
    }
    if (sim->options.is_interrupted && *sim->options.is_interrupted) {
        sim_fail(sim, INCIDENT_INTERRUPT, NULL, "interrupted");
    }
    return sim_is_ok(sim);
}

/* Returns a controller that has yet to take or answer something, or NULL. */
static struct sim_controller *
find_lagging(struct sim *sim)
{
    while (sim->written.count) {
        struct sim_connection *connection =
            sim->written.items[sim->written.count - 1];

        if (sim_connection_is_open(connection)
            && session_backlog(connection->session)) {
            return connection->controller;
        }
        connection->is_written = false;
        sim->written.count--;
    }
    for (size_t i = 0; i < sim->scenario->controller_count; i++) {
        if (sim->controllers[i].echoing) {
            return &sim->controllers[i];
        }
    }
    return NULL;
}

static struct activity
observe(const struct sim *sim)
{
    struct activity activity = {0};

    for (size_t i = 0; i < sim->scenario->controller_count; i++) {
        const struct child *child = sim->controllers[i].process.child;

        if (child) {
            activity_observe(&activity, child_pid(child));
        }
    }
    return activity;
}

static const struct sim_controller *
find_suspect(struct sim *sim)
{
    const struct sim_controller *suspect = find_lagging(sim);

    for (size_t i = 0; !suspect && i < sim->scenario->controller_count; i++) {
        if (sim->controllers[i].process.child
            && (!sim->talker || sim->talker == &sim->controllers[i])) {
            suspect = &sim->controllers[i];
        }
    }
    return suspect;
}

bool
quiescence_check_deadline(struct sim *sim)
{
    int64_t now = timestamp_monotonic();

    if (now <= sim->deadline || !sim_controllers_check(sim)) {
        return sim_is_ok(sim);
    }

    const struct sim_controller *suspect = find_suspect(sim);
    bool is_talking = now - sim->last_heard < sim->scenario->timeout / 2;
    return sim_fail(sim, INCIDENT_UNSETTLED, suspect ? &suspect->process : NULL,
                    "%s %s %s in %g s; raise the timeout if it is only slow",
                    suspect ? "controller" : "the",
                    suspect ? suspect->plan->name : "network",
                    is_talking || !suspect ? "did not fall quiet"
                                           : "hangs: it did not answer",
                    (double) sim->scenario->timeout / SECOND);
}

/* A controller that speaks OpenFlow but no echo is judged by its threads
 * alone. */
static void
excuse_echo(struct sim_controller *controller, int64_t silence)
{
    if (controller && controller->echo == ECHO_UNTRIED && controller->has_spoken
        && controller->echoing && silence > FIRST_ECHO_TIMEOUT) {
        controller->echo = ECHO_IGNORED;
        controller->echoing = NULL;
    }
}

/* Whether to go on though a controller's threads are busy.  That takes an echo,
 * which tells work from a hang. */
static bool
may_stay_busy(const struct sim *sim, int64_t silence)
{
    for (size_t i = 0; i < sim->scenario->controller_count; i++) {
        if (sim->controllers[i].echo == ECHO_IGNORED) {
            return false;
        }
    }
    return silence > (sim->busy_spells < HABITUAL_SPELLS ? BUSY_TIMEOUT
                                                         : HABITUAL_TIMEOUT);
}

bool
quiescence_await(struct sim *sim)
{
    struct activity before = {.busy = true};
    int64_t start = timestamp_monotonic();
    int64_t nap = 0;

    for (uint64_t receptions = sim->receptions;
         quiescence_turn(sim, nap) && quiescence_check_deadline(sim);
         receptions = sim->receptions) {
        if (sim->inbox_bytes > MAX_INBOX_BYTES
            && receptions != sim->receptions) {
            return true;
        }

        struct sim_controller *lagging = find_lagging(sim);
        bool is_awaited =
            lagging || sim->dial_count || sync_is_sending(sim->sync);
        int64_t silence = timestamp_monotonic() - MAX(start, sim->last_heard);
        struct activity now = is_awaited && silence < FIRST_ECHO_TIMEOUT
                                  ? (struct activity){.busy = true}
                                  : observe(sim);
        bool is_still = !before.busy && !now.busy
                        && receptions == sim->receptions
                        && before.signature == now.signature;

        if (!is_awaited && (is_still || may_stay_busy(sim, silence))) {
            sim->busy_spells = is_still ? 0 : sim->busy_spells + 1;
            sim->may_be_busy = false;
            return sim_controllers_check(sim);
        }
        if (is_still) {
            excuse_echo(lagging, silence);
        }
        nap = !now.busy && !is_still ? 0
              : receptions != sim->receptions
                  ? SHORTEST_NAP
                  : MIN(2 * nap + SHORTEST_NAP, MAX_NAP_LENGTH);
        before = now;
    }
    return false;
}

static struct sim_connection *
find_open_connection(struct sim *sim, const struct sim_controller *controller)
{
    if (controller->latest && sim_connection_is_open(controller->latest)) {
        return controller->latest;
    }
    for (size_t i = 0; i < sim->network->switches.count; i++) {
        if (sim_connection_is_open(
                &sim->devices[i].connections[controller->index])) {
            return &sim->devices[i].connections[controller->index];
        }
    }
    return NULL;
}

bool
quiescence_confirm(struct sim *sim)
{
    for (size_t i = 0; i < sim->scenario->controller_count; i++) {
        const struct sim_controller *controller = &sim->controllers[i];
        struct sim_connection *connection =
            controller->process.child && !controller->echoing
                    && controller->echo != ECHO_IGNORED
                ? find_open_connection(sim, controller)
                : NULL;

        if (connection) {
            sim_connection_send_echo(connection);
        }
    }
    return quiescence_await(sim);
}
