#include "sim/scenario/scenario_extract.h"

#include <stdio.h>

#include "base/map.h"
#include "base/timestamp.h"
#include "model/network/discovery.h"
#include "model/network/network_copy.h"
#include "model/network/network_load.h"
#include "model/tracker/tracker.h"
#include "openflow/match/version.h"
#include "packet/frame.h"
#include "packet/lldp.h"
#include "sim/scenario/situation.h"
#include "trace/trace_reader.h"

/* A controller that finds links by probes needs real time for it. */
#define MAX_WARM_UP_LENGTH (3 * SECOND)

struct port_state {
    bool is_dead;
    bool is_used; /* A host has been there, so no other was at the start. */
};

struct switch_state {
    struct network_switch *owner;
    bool is_off;
    bool is_returning; /* It has reconnected, and may yet report its ports. */
};

struct extraction {
    struct scenario *scenario;
    struct network *network;
    struct situation situation;
    struct tracker *tracker;

    struct switch_state *switches; /* By index. */
    struct map by_dpid;
    size_t returning;
    struct map senders;
    VECTOR(struct port_state) ports; /* By index. */

    int64_t start;
    int64_t now;
    int64_t last_event;
    size_t final_count; /* Of the events before the recording's own end. */
    bool has_probes;
};

static struct switch_state *
find_switch(const struct extraction *work, uint64_t dpid)
{
    return map_get_pointer(&work->by_dpid, dpid);
}

static struct port_state *
state_of(struct extraction *work, const struct network_port *port)
{
    while (work->ports.count <= port->index) {
        VECTOR_PUSH(&work->ports, (struct port_state){0});
    }
    return &work->ports.items[port->index];
}

static void
add_event(struct extraction *work, struct scenario_event event)
{
    scenario_events *events = &work->scenario->events;
    int64_t pause = (work->now - work->last_event) / SECOND * SECOND;
    struct error error;

    if (!situation_apply(&work->situation, &event, &error)) {
        return;
    }
    if (!events->count && work->has_probes) {
        work->scenario->warm_up =
            MIN(ROUND_UP(MAX(work->now - work->start, 0), SECOND),
                MAX_WARM_UP_LENGTH);
    }
    if (events->count && pause > 0) {
        VECTOR_PUSH(events, (struct scenario_event){
                                .action = SCENARIO_SKIP,
                                .duration = MIN(pause, 24 * 3600 * SECOND)});
    }
    VECTOR_PUSH(events, event);
    work->last_event = work->now;
}

/* Channels. */

static void
add_channel_event(struct extraction *work, enum scenario_action action,
                  const struct switch_state *state)
{
    add_event(work,
              (struct scenario_event){.action = action,
                                      .part = PART_CHANNEL,
                                      .subjects[0].name = state->owner->name});
}

/* What a switch reports on its return happened while it was away. */
static void
finish_returns(struct extraction *work)
{
    for (struct switch_state *state = work->switches; work->returning;
         state++) {
        if (state->is_returning) {
            state->is_returning = state->is_off = false;
            work->returning--;
            add_channel_event(work, SCENARIO_RECOVER, state);
        }
    }
}

static void
take_disconnect(struct extraction *work, const struct trace_event *event)
{
    const struct tracked_switch *tracked =
        tracker_find_switch(work->tracker, event->connection.id);
    struct switch_state *state =
        tracked ? find_switch(work, tracked->dpid) : NULL;

    if (state && tracked->connection_count == 1) {
        finish_returns(work);
        state->is_off = true;
        add_channel_event(work, SCENARIO_FAIL, state);
    }
}

/* Links. */

static void
take_port(void *context, const struct tracked_switch *tracked,
          const struct entry *before, const struct entry *after,
          enum tracker_cause cause)
{
    struct extraction *work = context;
    const struct entry *entry = after ? after : before;
    const struct switch_state *state = find_switch(work, tracked->dpid);
    struct network_port *port =
        state && entry->is.kind == ENTRY_PORT && cause != TRACKER_REQUESTED
            ? network_find_port(state->owner, entry->is.port->number)
            : NULL;

    if (!port) {
        return;
    }

    struct scenario_event event = situation_link_failure(port);
    bool is_dead = !after || !model_port_is_up(after->is.port);
    struct error error;

    state_of(work, port)->is_dead = is_dead;
    if (!before && is_dead && !work->scenario->events.count) {
        port->down = true;
        situation_apply(&work->situation, &event, &error);
        return;
    }
    if (!is_dead && !(port->peer && state_of(work, port->peer)->is_dead)) {
        event.action = SCENARIO_RECOVER;
    }
    add_event(work, event);
}

/* Hosts. */

static void
remember_sender(struct extraction *work, struct network_host *host)
{
    struct network_host **sender = map_insert_bytes(
        &work->senders, host->mac, sizeof host->mac, sizeof(void *), NULL);

    *sender = host;
}

/* A newcomer to a port that another host has left starts on a spare one. */
static struct network_host *
add_host(struct extraction *work, struct network_port *port, const uint8_t *mac)
{
    struct network_switch *owner = port->owner;
    char name[sizeof "h18446744073709551615"];
    size_t number = work->network->hosts.count;

    for (uint32_t spare = 1; state_of(work, port)->is_used || port->peer;
         spare++) {
        if (!network_find_port(owner, spare)) {
            port = network_add_port(work->network, owner, spare);
        }
    }
    do {
        snprintf(name, sizeof name, "h%zu", ++number);
    } while (network_find_host(work->network, name));

    struct network_host *host = network_add_host(work->network, name, port);
    state_of(work, port)->is_used = host->has_mac = true;
    memcpy(host->mac, mac, sizeof host->mac);
    remember_sender(work, host);
    return host;
}

static void
learn_ip(struct network_host *host, const struct header *header)
{
    if (!host->ip_size && header_get(header, FIELD_ETH_TYPE) == ETH_TYPE_ARP
        && header_get(header, FIELD_ARP_SPA)) {
        host->ip_size = IPV4_ADDRESS_SIZE;
        memcpy(host->ip, header->nw_src, IPV4_ADDRESS_SIZE);
    }
}

/* Returns the host that is on the port, after bringing it there. */
static const struct network_host *
place_sender(struct extraction *work, struct network_port *port,
             const struct header *header)
{
    struct scenario_subject place = {port->owner->name, port->number};
    const struct network_host *occupant =
        situation_find_host(&work->situation, place);
    struct network_host **sender =
        map_find_bytes(&work->senders, header->eth_src, sizeof header->eth_src);

    if (occupant && (!sender || *sender != occupant)) {
        return occupant;
    }

    struct network_host *host =
        sender ? *sender : add_host(work, port, header->eth_src);
    if (situation_find_host(&work->situation, place) != host) {
        state_of(work, port)->is_used = true;
        add_event(work, (struct scenario_event){
                            .action = SCENARIO_MIGRATE,
                            .subjects = {{host->name, 0}, place}});
    }
    learn_ip(host, header);
    return host;
}

static void
take_packet_in(struct extraction *work, const struct switch_state *state,
               const struct trace_event *event)
{
    struct arena arena = {0};
    struct message message;
    struct error error;
    bool decodes = message_decode(event->bytes, NULL, &arena, &message, &error)
                   == DECODE_OK;
    struct bytes frame = decodes ? message.packet_in.frame : (struct bytes){0};
    struct network_port *port =
        frame.size >= FRAME_ETHERNET_SIZE
            ? network_find_port(state->owner, message.packet_in.in_port)
            : NULL;

    if (port && lldp_is_probe(frame)) {
        work->has_probes = true;
    } else if (port && !port->peer && port->number < PORT_MAX) {
        struct header header;

        frame_parse(frame, &header, NULL);
        frame.data = arena_copy(&work->scenario->arena, frame.data, frame.size);
        add_event(work, (struct scenario_event){
                            .action = SCENARIO_SEND,
                            .subjects[0].name =
                                place_sender(work, port, &header)->name,
                            .send.frame = frame});
    }
    arena_destroy(&arena);
}

/* The trace. */

static void
take_message(struct extraction *work, const struct trace_event *event)
{
    struct switch_state *state = find_switch(work, event->connection.dpid);
    enum message_type type = message_classify(event->bytes).type;

    if (version_is_supported(event->connection.version)) {
        work->scenario->version = event->connection.version;
    }
    if (state && state->is_off && !state->is_returning) {
        state->is_returning = true;
        work->returning++;
    }
    if (type == MESSAGE_PACKET_IN || type == MESSAGE_PORT_STATUS) {
        finish_returns(work);
    }
    if (state && type == MESSAGE_PACKET_IN) {
        take_packet_in(work, state, event);
    }
}

static bool
read_events(struct extraction *work, struct trace_reader *reader,
            struct error *error)
{
    scenario_events *events = &work->scenario->events;
    const struct trace_event *event;
    enum next next;

    while ((next = trace_reader_next(reader, &event, error)) == NEXT_ITEM) {
        work->start = trace_reader_summary(reader)->start_time;
        if (event->time - work->now >= SECOND) {
            finish_returns(work);
        }
        work->now = event->time;
        if (event->kind == TRACE_DISCONNECT) {
            take_disconnect(work, event);
        } else if (event->kind == TRACE_MESSAGE) {
            take_message(work, event);
        }
        tracker_apply(work->tracker, event);
        if (event->kind == TRACE_MESSAGE) {
            work->final_count = events->count;
        }
        if (events->count > SCENARIO_MAX_EVENTS) {
            return error_set(
                error,
                "%s: a scenario has %d events at most; take a part "
                "with 'oftrace cut'",
                trace_reader_name(reader), SCENARIO_MAX_EVENTS);
        }
    }
    if (events->count == work->final_count) {
        finish_returns(work);
    } else {
        events->count = work->final_count;
    }
    return next == NEXT_END;
}

static void
prepare(struct extraction *work, const struct network *recorded, bool has_hosts)
{
    bool *hosts = xcalloc(recorded->hosts.count + 1, sizeof *hosts);
    struct network *network =
        network_copy(recorded, NULL, has_hosts ? NULL : hosts);

    free(hosts);
    scenario_adopt_network(work->scenario, network);
    work->network = network;
    work->switches =
        xcalloc(network->switches.count + 1, sizeof *work->switches);
    for (size_t i = 0; i < network->switches.count; i++) {
        struct network_switch *owner = network->switches.items[i];

        work->switches[i].owner = owner;
        map_put_pointer(&work->by_dpid, owner->dpid, &work->switches[i]);
        for (size_t j = 0; j < owner->ports.count; j++) {
            struct network_port *port = owner->ports.items[j];

            port->down = port->no_flood = port->no_forward = port->no_receive =
                false;
            state_of(work, port)->is_used = port->host;
            if (port->host && port->host->has_mac) {
                remember_sender(work, port->host);
            }
        }
    }
    situation_init(&work->situation, network);
    work->tracker = tracker_create(&(struct tracker_observer){take_port, work});
}

/* A port that is up has something on it, even if that stays silent. */
static void
add_silent_hosts(struct extraction *work)
{
    for (size_t i = 0; i < work->network->switches.count; i++) {
        const struct network_switch *owner = work->network->switches.items[i];

        for (size_t j = 0; j < owner->ports.count; j++) {
            struct network_port *port = owner->ports.items[j];

            if (!port->peer && !state_of(work, port)->is_used
                && port->number < PORT_MAX) {
                network_add_unnamed_host(work->network, port);
            }
        }
    }
}

static struct scenario *
extract(const struct network *recorded, bool has_hosts,
        struct trace_reader *reader, struct error *error)
{
    struct extraction work = {.scenario = scenario_create(".")};

    prepare(&work, recorded, has_hosts);

    bool ok = read_events(&work, reader, error);
    if (!has_hosts) {
        add_silent_hosts(&work);
    }
    tracker_destroy(work.tracker);
    situation_destroy(&work.situation);
    map_destroy(&work.by_dpid);
    map_destroy(&work.senders);
    free(work.switches);
    free(work.ports.items);
    if (!ok) {
        scenario_destroy(work.scenario);
    }
    return ok ? work.scenario : NULL;
}

struct scenario *
scenario_extract(const char *trace, const char *topology,
                 const struct warnings *warnings, struct error *error)
{
    struct load_options options = {.topology = topology, .warnings = *warnings};
    struct trace_reader *reader = trace_reader_open(trace, NULL, error);

    if (reader && !trace_reader_can_rewind(reader)) {
        error_format(error, 0,
                     "%s: a trace is read twice to make a scenario; save it to "
                     "a file first",
                     trace_reader_name(reader));
        trace_reader_close(reader);
        return NULL;
    }

    struct network *recorded =
        reader ? load_network(trace, &options, error) : NULL;
    for (size_t i = 0; recorded && i < recorded->uncertainties.count; i++) {
        warnings_report(warnings, "%s", recorded->uncertainties.items[i]);
    }

    struct scenario *scenario =
        recorded ? extract(recorded, topology, reader, error) : NULL;
    network_destroy(recorded);
    trace_reader_close(reader);
    return scenario;
}
