/* A simulated switch's side toward its controllers: ports, requests, timeouts.
 */

#include <inttypes.h>
#include <stdio.h>

#include "base/timestamp.h"
#include "model/switch/statistics.h"
#include "openflow/match/version.h"
#include "sim/sim_checks.h"
#include "sim/sim_private.h"

enum {
    STATISTICS_CAPABILITIES = 0x7, /* Flows, tables and ports. */
    ALL_ACTIONS_1_0 = 0xfff,
    TEN_GIGABIT_COPPER = 1 << 6 | 1 << 11,
    TEN_GIGABITS = 10 * 1000 * 1000,
};

void
sim_switch_announce(struct sim *sim, struct sim_switch *device,
                    struct message *message, unsigned int kind,
                    unsigned int reason)
{
    struct buffer wire = {0};
    struct error error;

    message->version = sim->scenario->version;
    for (size_t i = 0; i < sim->scenario->controller_count; i++) {
        struct sim_connection *connection = &device->connections[i];

        if (sim_connection_is_open(connection) && connection->labels.id
            && switch_peer_listens(connection->peer, kind, reason)
            && (wire.size || message_encode(&wire, message, &error))) {
            sim_connection_post(connection, buffer_bytes(&wire));
        }
    }
    buffer_destroy(&wire);
}

/* Ports. */

static struct port_description
describe_port(const struct sim *sim, const struct network_port *port)
{
    uint64_t hash = hash_uint(port->number, port->owner->dpid);
    struct port_description description = {
        .number = port->number,
        .address = {0x0e, hash >> 32, hash >> 24, hash >> 16, hash >> 8, hash},
        .config = sim->port_states.items[port->index].boot_config,
        .current = TEN_GIGABIT_COPPER,
        .current_speed = TEN_GIGABITS,
        .max_speed = TEN_GIGABITS,
    };

    if (port->name) {
        snprintf(description.name, PORT_NAME_SIZE, "%.15s", port->name);
    } else {
        snprintf(description.name, PORT_NAME_SIZE, "%.6s-eth%" PRIu16,
                 port->owner->name, (uint16_t) port->number);
    }
    return description;
}

static bool
is_powered(const struct sim *sim, const struct network_port *port)
{
    const struct sim_switch *device = sim_switch_of(sim, port);
    const struct port_description *description =
        model_find_port(device->model, port->number);

    return !device->is_down && !sim->port_states.items[port->index].is_cut
           && !(description && description->config & PORT_CONFIG_DOWN);
}

static void
announce_port(struct sim *sim, struct sim_switch *device,
              const struct port_description *port, enum port_reason reason)
{
    sim_switch_announce(sim, device,
                        &(struct message){.type = MESSAGE_PORT_STATUS,
                                          .port_status = {reason, *port}},
                        ASYNC_PORT_STATUS_SLAVE, reason);
}

static void
refresh_port(struct sim *sim, struct network_port *port, bool is_reconfigured)
{
    struct sim_switch *device = sim_switch_of(sim, port);
    const struct port_description *old =
        model_find_port(device->model, port->number);
    struct port_description description = old ? *old : describe_port(sim, port);
    bool has_carrier = is_powered(sim, port)
                       && (port->host || port->more_peers.count
                           || (port->peer && is_powered(sim, port->peer)));
    struct network_port before = *port;

    description.state = !has_carrier ? PORT_STATE_LINK_DOWN
                        : sim->scenario->version == OPENFLOW_1_0
                            ? 0
                            : PORT_STATE_LIVE;
    if (!old || old->state != description.state || is_reconfigured) {
        announce_port(sim, device, &description,
                      old ? PORT_MODIFIED : PORT_ADDED);
        model_set_port(device->model, &description);
    }
    port->down = port->no_flood = port->no_forward = port->no_receive = false;
    network_port_take_state(port, &description);
    if (port->down != before.down || port->no_flood != before.no_flood
        || port->no_forward != before.no_forward
        || port->no_receive != before.no_receive) {
        checks_change_port(sim->checks, port);
    }
}

static void
refresh_link(struct sim *sim, struct network_port *port, bool is_reconfigured)
{
    refresh_port(sim, port, is_reconfigured);
    for (size_t i = 0; network_port_peer(port, i); i++) {
        refresh_port(sim, network_port_peer(port, i), false);
    }
}

void
sim_switch_refresh_link(struct sim *sim, struct network_port *port)
{
    refresh_link(sim, port, false);
}

/* Power. */

static void
refresh_links(struct sim *sim, const struct sim_switch *device)
{
    for (size_t i = 0; i < device->node->ports.count; i++) {
        sim_switch_refresh_link(sim, device->node->ports.items[i]);
    }
}

void
sim_switch_reset(struct sim *sim, struct sim_switch *device)
{
    struct network_switch *node = device->node;

    model_destroy(device->model);
    node->miss_to_controller |= sim->scenario->version == OPENFLOW_1_0;
    device->model = model_create(node->dpid);
    device->model->miss_to_controller = node->miss_to_controller;
    device->model->features.capabilities = STATISTICS_CAPABILITIES;
    device->model->features.actions = ALL_ACTIONS_1_0;
    device->next_expiry = DEADLINE_NEVER;
    model_advance(device->model, sim->now);
}

void
sim_switch_boot(struct sim *sim, struct sim_switch *device)
{
    device->is_down = false;
    sim->needs_dialling = true;
    refresh_links(sim, device);
}

void
sim_switch_halt(struct sim *sim, struct sim_switch *device)
{
    for (size_t i = 0; i < sim->scenario->controller_count; i++) {
        sim_connection_close(&device->connections[i], TRACE_FROM_SWITCH);
    }
    for (enum entry_kind kind = ENTRY_GROUP; kind <= ENTRY_FLOW; kind++) {
        ENTRY_STORE_FOR_EACH(entry, &device->model->store, kind)
        {
            checks_change(sim->checks, device->node, entry, NULL);
        }
    }
    sim_switch_reset(sim, device);
    device->is_down = true;
    refresh_links(sim, device);
}

/* Tables. */

static int64_t
hard_deadline(const struct entry *flow)
{
    uint16_t timeout = flow->is.rule->hard_timeout;

    return timeout ? flow->modified + timeout * SECOND : DEADLINE_NEVER;
}

static int64_t
deadline_of(const struct entry *flow)
{
    uint16_t timeout = flow->is.rule->idle_timeout;

    return MIN(hard_deadline(flow),
               timeout ? flow->used + timeout * SECOND : DEADLINE_NEVER);
}

static void
watch_expiry(struct sim *sim, struct sim_switch *device,
             const struct entry *flow)
{
    device->next_expiry = MIN(device->next_expiry, deadline_of(flow));
    sim->next_expiry = MIN(sim->next_expiry, device->next_expiry);
}

void
sim_switch_install(struct sim *sim, struct sim_switch *device,
                   const struct network_switch *source)
{
    struct switch_model *model = device->model;

    for (size_t i = 0; i < source->groups.count; i++) {
        model_put(model,
                  model_new_entry(
                      model, ENTRY_OF(ENTRY_GROUP, &source->groups.items[i]),
                      sim->scenario->version));
    }
    for (size_t i = 0; i < source->rules.count; i++) {
        struct entry *flow = model_new_entry(
            model, ENTRY_OF(ENTRY_FLOW, &source->rules.items[i].rule),
            sim->scenario->version);

        watch_expiry(sim, device, flow);
        model_put(model, flow);
    }
}

static void
announce_removal(struct sim *sim, struct sim_switch *device,
                 const struct entry *flow, enum flow_removed_reason reason)
{
    struct message message = {
        .type = MESSAGE_FLOW_REMOVED,
        .flow_removed = {reason, *flow->is.rule,
                         statistics_counts(device->model, flow)},
    };

    if (flow->is.rule->flags & RULE_SEND_FLOW_REMOVED) {
        message.flow_removed.rule.actions = (struct actions){0};
        sim_switch_announce(sim, device, &message, ASYNC_FLOW_REMOVED_SLAVE,
                            reason);
    }
}

/* Acts on the changes in the journal, and has them checked. */
static void
commit(struct sim *sim, struct sim_switch *device,
       enum flow_removed_reason reason, const struct trace_event *trigger)
{
    device->model->journal = NULL;
    for (size_t i = 0; i < sim->journal.count; i++) {
        struct model_change change = sim->journal.items[i];
        const struct entry *entry = change.after ? change.after : change.before;

        checks_change(sim->checks, device->node, change.before, change.after);
        if (entry->is.kind == ENTRY_PORT) {
            refresh_link(
                sim, network_find_port(device->node, entry->is.port->number),
                true);
        } else if (entry->is.kind == ENTRY_FLOW && change.after) {
            watch_expiry(sim, device, entry);
        } else if (entry->is.kind == ENTRY_FLOW) {
            announce_removal(sim, device, entry, reason);
        }
    }
    if (sim->journal.count) {
        checks_run(sim->checks, trigger);
    }
    model_journal_clear(&sim->journal);
}

static void
expire_flow(struct sim *sim, struct sim_switch *device, struct entry *flow)
{
    bool is_hard = hard_deadline(flow) == deadline_of(flow);
    struct buffer text = {0};

    rule_format(&text, flow->is.rule, NULL);

    struct trace_event note =
        log_note(sim, log_node_of_sim_switch(sim, device),
                 "%s timeout ran out in %s: %s", is_hard ? "a hard" : "an idle",
                 device->node->name, buffer_string(&text));
    device->model->now = sim->now;
    device->model->journal = &sim->journal;
    model_remove(device->model, flow);
    commit(sim, device,
           is_hard ? FLOW_REMOVED_HARD_TIMEOUT : FLOW_REMOVED_IDLE_TIMEOUT,
           &note);
    buffer_destroy(&text);
}

/* Each flow that goes takes a moment, in which another may run out. */
void
sim_switch_advance(struct sim *sim, struct sim_switch *device)
{
    while (device->next_expiry <= sim->now) {
        entry_list flows = model_list(device->model, ENTRY_FLOW);

        device->next_expiry = DEADLINE_NEVER;
        for (size_t i = 0; i < flows.count; i++) {
            if (deadline_of(flows.items[i]) <= sim->now) {
                expire_flow(sim, device, flows.items[i]);
            } else {
                watch_expiry(sim, device, flows.items[i]);
            }
        }
        free(flows.items);
    }
    model_advance(device->model, sim->now);
}

void
sim_switches_expire(struct sim *sim)
{
    if (sim->next_expiry > sim->now) {
        return;
    }
    sim->next_expiry = DEADLINE_NEVER;
    for (size_t i = 0; i < sim->network->switches.count; i++) {
        sim_switch_advance(sim, &sim->devices[i]);
        sim->next_expiry = MIN(sim->next_expiry, sim->devices[i].next_expiry);
    }
}

int64_t
sim_switches_last_expiry(const struct sim *sim)
{
    int64_t last = 0;

    for (size_t i = 0; i < sim->network->switches.count; i++) {
        ENTRY_STORE_FOR_EACH(flow, &sim->devices[i].model->store, ENTRY_FLOW)
        {
            if (deadline_of(flow) != DEADLINE_NEVER) {
                last = MAX(last, deadline_of(flow));
            }
        }
    }
    return last;
}

void
sim_switch_answer(struct sim_connection *connection,
                  const struct trace_event *event)
{
    struct sim *sim = connection->sim;
    struct sim_switch *device = connection->device;
    bool is_about_group =
        message_classify(event->bytes).type == MESSAGE_GROUP_MOD;
    struct buffer replies = {0};

    device->model->clock = event->clock;
    device->model->journal = &sim->journal;
    switch_answer(connection->peer, event->bytes, &replies);
    commit(sim, device,
           is_about_group ? FLOW_REMOVED_GROUP_DELETE : FLOW_REMOVED_DELETE,
           event);
    for (struct bytes rest = buffer_bytes(&replies), reply;
         framing_next(&rest, &reply) == FRAMING_WHOLE;) {
        sim_connection_post(connection, reply);
    }
    buffer_destroy(&replies);
}
