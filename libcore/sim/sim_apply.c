/* Does to the simulated network what an event says. */

#include "base/timestamp.h"
#include "sim/recorded_order.h"
#include "sim/scenario/situation.h"
#include "sim/sim_checks.h"
#include "sim/sync_proxy.h"

#define EVENT_INTERVAL MILLISECOND

static struct sim_switch *
find_sim_switch(const struct sim *sim, struct scenario_subject subject)
{
    return &sim->devices[network_find_switch(sim->network, subject.name)
                             ->index];
}

static size_t
find_controller(const struct sim *sim, struct scenario_subject subject)
{
    return scenario_find_controller(sim->scenario, subject.name);
}

/* Adds a port that is new, and lets its switch know of the event. */
static struct network_port *
touch_port(struct sim *sim, struct scenario_subject subject)
{
    struct sim_switch *device = find_sim_switch(sim, subject);
    struct network_port *port =
        network_add_port(sim->network, device->node, subject.port);

    if (port->index == sim->port_states.count) {
        VECTOR_PUSH(&sim->port_states, (struct sim_port_state){0});
    }
    log_inform(sim, log_node_of_sim_switch(sim, device));
    return port;
}

static struct network_host *
touch_host(struct sim *sim, struct scenario_subject subject)
{
    struct network_host *host = network_find_host(sim->network, subject.name);

    log_inform(sim,
               log_node_of_sim_switch(sim, sim_switch_of(sim, host->port)));
    return host;
}

static bool
names_connection(const struct scenario_event *event,
                 const struct sim_connection *connection)
{
    const char *name = event->subjects[1].name;

    return !name || !strcmp(name, connection->controller->plan->name);
}

/* Failures and recoveries. */

static void
toggle_link(struct sim *sim, const struct scenario_event *event, bool fails)
{
    struct network_port *port = NULL;

    for (size_t i = event->subjects[1].name ? 2 : 1; i--;) {
        port = touch_port(sim, event->subjects[i]);
        sim->port_states.items[port->index].is_cut = fails;
    }
    sim_switch_refresh_link(sim, port);
}

static void
toggle_switch(struct sim *sim, const struct scenario_event *event, bool fails)
{
    struct sim_switch *device = find_sim_switch(sim, event->subjects[0]);

    log_inform(sim, log_node_of_sim_switch(sim, device));
    for (size_t i = 0; i < device->node->ports.count; i++) {
        const struct network_port *peer, *port = device->node->ports.items[i];

        for (size_t j = 0; (peer = network_port_peer(port, j)); j++) {
            log_inform(sim,
                       log_node_of_sim_switch(sim, sim_switch_of(sim, peer)));
        }
    }
    (fails ? sim_switch_halt : sim_switch_boot)(sim, device);
}

static void
toggle_connections(struct sim *sim, const struct scenario_event *event,
                   bool fails)
{
    struct sim_switch *device = find_sim_switch(sim, event->subjects[0]);

    log_inform(sim, log_node_of_sim_switch(sim, device));
    sim->needs_dialling = true;
    for (size_t i = 0; i < sim->scenario->controller_count; i++) {
        struct sim_connection *connection = &device->connections[i];

        if (names_connection(event, connection)) {
            connection->cuts += fails ? 1 : -1;
            if (fails) {
                sim_connection_close(connection, TRACE_FROM_SWITCH);
            }
        }
    }
}

static void
toggle_controller(struct sim *sim, const struct scenario_event *event,
                  bool fails)
{
    struct sim_controller *controller =
        &sim->controllers[find_controller(sim, event->subjects[0])];
    struct error error;

    log_inform(sim, log_node_of_controller(controller));
    if (fails && event->fatal_type) {
        controller->fatal_types =
            arena_allocate(&sim->arena, sizeof *controller->fatal_types);
        message_type_set_add(controller->fatal_types, event->fatal_type,
                             &error);
        return;
    }
    sim_controller_kill(sim, controller);
    if (!fails) {
        sim_controller_start(sim, controller);
    }
}

static void
toggle_sync(struct sim *sim, const struct scenario_event *event, bool fails)
{
    size_t one = find_controller(sim, event->subjects[0]);
    size_t other = find_controller(sim, event->subjects[1]);

    log_inform(sim, log_node_of_controller(&sim->controllers[one]));
    log_inform(sim, log_node_of_controller(&sim->controllers[other]));
    sync_set_cut(sim->sync, one, other, fails);
}

static void
toggle(struct sim *sim, const struct scenario_event *event)
{
    static void (*const togglers[])(struct sim *, const struct scenario_event *,
                                    bool) = {
        [PART_LINK] = toggle_link,
        [PART_SWITCH] = toggle_switch,
        [PART_CHANNEL] = toggle_connections,
        [PART_CONTROLLER] = toggle_controller,
        [PART_SYNC] = toggle_sync,
    };

    togglers[event->part](sim, event, event->action == SCENARIO_FAIL);
}

/* Impairments. */

/* Each medium draws its own numbers, whatever happens to the others. */
static void
impair_medium(struct sim *sim, struct medium **medium,
              const struct scenario_event *event, size_t index)
{
    uint64_t seed =
        hash_uint(scenario_event_hash_subjects(event), sim->scenario->seed);

    if (!*medium) {
        *medium = arena_allocate(&sim->arena, sizeof **medium);
    }
    (*medium)->impairment = event->impairment;
    (*medium)->random = (struct random){.seed = hash_uint(index, seed)};
}

static void
impair(struct sim *sim, const struct scenario_event *event)
{
    if (event->part == PART_LINK) {
        const struct network_port *port = touch_port(sim, event->subjects[0]);
        struct sim_port_state *port_states = sim->port_states.items;

        impair_medium(sim, &port_states[port->index].medium, event, 0);
        if (situation_sole_peer(port)) {
            port_states[port->peer->index].medium =
                port_states[port->index].medium;
        }
    } else if (event->part == PART_SYNC) {
        struct medium *medium =
            sync_medium(sim->sync, find_controller(sim, event->subjects[0]),
                        find_controller(sim, event->subjects[1]));

        impair_medium(sim, &medium, event, 0);
    } else {
        struct sim_connection *connections =
            find_sim_switch(sim, event->subjects[0])->connections;

        for (size_t i = 0; i < sim->scenario->controller_count; i++) {
            if (names_connection(event, &connections[i])) {
                impair_medium(sim, &connections[i].medium, event, i);
            }
        }
    }
}

/* Hosts. */

static void
migrate(struct sim *sim, const struct scenario_event *event)
{
    struct network_host *host = touch_host(sim, event->subjects[0]);
    struct network_port *from = host->port;

    from->host = NULL;
    host->port = touch_port(sim, event->subjects[1]);
    host->port->host = host;
    checks_set_network(sim->checks);
    sim_switch_refresh_link(sim, from);
    sim_switch_refresh_link(sim, host->port);
    if (event->migration.announces) {
        sim_host_ask(sim, host, host);
    }
}

/* A host knows the receiver's address all along, so its packet goes out even if
 * nobody answers its request. */
static void
send_packet(struct sim *sim, const struct scenario_event *event)
{
    const struct network_host *host = touch_host(sim, event->subjects[0]);
    const char *receiver = event->subjects[1].name;
    const struct network_host *to =
        receiver ? network_find_host(sim->network, receiver) : NULL;

    if (event->send.frame.size) {
        sim->is_replaying = true;
        datapath_inject(sim, host, event->send.frame);
        return;
    }
    if (to && !event->send.skips_arp) {
        sim_host_ask(sim, host, to);
        sim_settle(sim);
    }
    sim_host_send(sim, host, to, event->send.packet);
}

/* The rest. */

/* What a command has asked for is in force once it has been carried out. */
static void
change(struct sim *sim, const struct scenario_event *event)
{
    for (size_t i = 0; i < sim->scenario->controller_count; i++) {
        log_inform(sim, log_node_of_controller(&sim->controllers[i]));
    }
    if (!event->change.command || settle_command(sim, event->change.command)) {
        checks_reload(sim->checks, event->change.policy,
                      event->change.invariants);
    }
}

static void
carry_out(struct sim *sim, const struct scenario_event *event)
{
    switch (event->action) {
    case SCENARIO_FAIL:
    case SCENARIO_RECOVER:
        toggle(sim, event);
        break;
    case SCENARIO_IMPAIR:
        impair(sim, event);
        break;
    case SCENARIO_MIGRATE:
        migrate(sim, event);
        break;
    case SCENARIO_SEND:
        send_packet(sim, event);
        break;
    case SCENARIO_CHANGE:
        change(sim, event);
        break;
    case SCENARIO_WAIT:
        settle_wait(sim, event->duration, false);
        break;
    case SCENARIO_SKIP:
        settle_skip(sim, sim->now + event->duration);
        break;
    }
}

static void
play(struct sim *sim, const struct scenario_event *event, const char *text)
{
    struct trace_event logged = {.kind = TRACE_SIMULATION,
                                 .bytes = trace_text(text)};

    sim->counts.events++;
    sim->is_replaying = false;
    datapath_forget_frames(sim);
    log_event(sim, &logged, LOG_NODE_SCENARIO, (struct bytes){0});
    recorded_order_pass(sim->order, text);

    struct trace_event *trigger = trace_event_clone(&logged);
    sim->last_unrest = timestamp_monotonic();
    carry_out(sim, event);

    /* Some events take time, and what they change last cannot be older. */
    trigger->time = MAX(trigger->time, sim->now);
    checks_run(sim->checks, trigger);
    free(trigger);
    if (sim_is_ok(sim)) {
        settle_connections(sim);
    }
}

bool
sim_apply(struct sim *sim, const struct scenario_event *event)
{
    struct buffer text = {0};

    if (!sim_is_ok(sim)) {
        return false;
    }
    scenario_event_format(&text, event);
    if (sim->order) {
        recorded_order_approach(sim->order, buffer_string(&text));
        sim_settle(sim);
    }
    if (sim_is_ok(sim)
        && settle_skip(sim, ROUND_UP(sim->now + 1, EVENT_INTERVAL))) {
        play(sim, event, buffer_string(&text));
    }
    if (sim->incident.kind == INCIDENT_ERROR && event->place) {
        (void) document_locate(event->place, &sim->incident.error);
    }
    buffer_destroy(&text);
    return sim_is_ok(sim);
}
