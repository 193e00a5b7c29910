#include "model/network/from_trace.h"

#include <inttypes.h>

#include "base/parse.h"
#include "model/network/from_model.h"
#include "model/network/topology.h"
#include "model/tracker/uncertainty.h"

struct uncertainty_sink {
    struct network *network;
    struct network_switch *owner;
    const struct tracked_switch *tracked;
};

static void
keep_uncertainty(void *context, enum uncertainty uncertainty,
                 const char *sentence)
{
    struct uncertainty_sink *sink = context;

    if (uncertainties_that_count(sink->tracked, uncertainty)) {
        network_add_uncertainty(sink->network, &sink->owner->uncertainties,
                                "%s", sentence);
    }
}

static void
copy_uncertainties(struct network *network, struct network_switch *owner,
                   const struct tracked_switch *tracked)
{
    struct uncertainty_sink sink = {network, owner, tracked};
    bool was_sure = !owner->uncertainties.count || owner->rules_are_sure;
    unsigned int uncertainties = uncertainties_that_count(
        tracked, uncertainties_describe(tracked, keep_uncertainty, &sink));

    owner->rules_are_sure = was_sure && owner->uncertainties.count
                            && !(uncertainties & UNCERTAINTIES_MISSING_EVENTS)
                            && !uncertainties_hide_groups(tracked);
}

static bool
knows_every_port(const struct tracked_switch *tracked)
{
    return tracked->model->store.counts[ENTRY_PORT]
           && !(uncertainties_of_kind(tracked, ENTRY_PORT)
                & (UNCERTAINTY_EARLIER | UNCERTAINTY_MIDSTREAM));
}

/* Ports. */

/* The switch as the topology file states it, or NULL. */
static const struct network_switch *
find_stated(const struct recorded_network *recorded,
            const struct network_switch *owner)
{
    const struct network *stated = recorded->recording->stated;

    return stated && owner->index < stated->switches.count
               ? stated->switches.items[owner->index]
               : NULL;
}

struct network_switch *
recorded_find_switch(const struct recorded_network *recorded, uint64_t dpid)
{
    return map_get_pointer(&recorded->by_dpid, dpid);
}

/* The discovery that applies to a switch, or NULL.  Twins have none. */
static const struct discovery *
discovery_for(const struct recorded_network *recorded,
              const struct network_switch *owner)
{
    return recorded_find_switch(recorded, owner->dpid) == owner
               ? recorded->recording->discovery
               : NULL;
}

static const struct discovery_sighting *
find_sighting(const struct recorded_network *recorded,
              const struct network_switch *owner, uint32_t number)
{
    const struct discovery *discovery = discovery_for(recorded, owner);

    return discovery ? discovery_find(
               discovery, (struct discovery_port){owner->dpid, number})
                     : NULL;
}

static bool
has_port(const struct recorded_network *recorded,
         const struct network_switch *owner, uint32_t number)
{
    const struct network_switch *stated = find_stated(recorded, owner);

    return model_find_port(recorded->sources.items[owner->index]->model, number)
           || find_sighting(recorded, owner, number)
           || (stated && network_find_port(stated, number));
}

static void
remove_port(struct network *network, struct network_port *port)
{
    struct network_switch *owner = port->owner;
    size_t index = --owner->ports.count;

    for (struct network_port *next = owner->ports.items[index]; next != port;) {
        struct network_port *moved = next;

        next = owner->ports.items[--index];
        owner->ports.items[index] = moved;
    }
    if (port->host) {
        network_remove_host(network, port->host);
    }
    port->down = true;
}

/* A port that the switch lacks is dead. */
static void
update_state(const struct recorded_network *recorded, struct network_port *port,
             struct port_state_bits bits)
{
    static const struct network_port unstated;
    const struct tracked_switch *tracked =
        recorded->sources.items[port->owner->index];
    const struct port_description *description =
        model_find_port(tracked->model, port->number);
    const struct network_switch *owner = find_stated(recorded, port->owner);
    const struct network_port *stated =
        owner ? network_find_port(owner, port->number) : NULL;

    stated = stated ? stated : &unstated;
    port->down = stated->down || (!description && knows_every_port(tracked));
    port->no_flood = stated->no_flood;
    port->no_forward = stated->no_forward;
    port->no_receive = stated->no_receive;
    port->blocked = stated->blocked;
    port->not_live = stated->not_live;
    if (!description) {
        return;
    }
    port_state_take(port, description, bits);
    if (!stated->name && *description->name
        && (!port->name || strcmp(port->name, description->name) != 0)) {
        port->name = arena_string(&recorded->network->arena, description->name);
    }
}

/* A port without a link has a host, but LOCAL only once that has been heard. */
static void
update_attachment(const struct recorded_network *recorded,
                  struct network_port *port)
{
    const struct discovery *discovery = recorded->recording->discovery;
    const struct discovery_sighting *seen =
        find_sighting(recorded, port->owner, port->number);
    struct discovery_port peer;
    struct network_switch *far =
        seen && discovery_find_peer(discovery, seen->port, &peer)
            ? recorded_find_switch(recorded, peer.dpid)
            : NULL;

    port->peer =
        far ? network_add_port(recorded->network, far, peer.number) : NULL;
    if (far || (port->number == PORT_LOCAL && !(seen && seen->has_mac))) {
        if (port->host) {
            network_remove_host(recorded->network, port->host);
        }
        return;
    }

    struct network_host *host =
        port->host ? port->host
                   : network_add_unnamed_host(recorded->network, port);
    host->has_mac = seen && discovery_has_host(discovery, seen);
    host->ip_size = host->has_mac && seen->has_ip ? sizeof seen->ip : 0;
    if (host->has_mac) {
        memcpy(host->mac, seen->mac, sizeof seen->mac);
        memcpy(host->ip, seen->ip, host->ip_size);
    }
}

static void
update_port(const struct recorded_network *recorded, struct network_port *port,
            struct port_state_bits bits)
{
    update_state(recorded, port, bits);
    if (recorded->recording->discovery) {
        update_attachment(recorded, port);
    }
}

struct network_port *
recorded_update_port(struct recorded_network *recorded,
                     struct network_switch *owner, uint32_t number,
                     struct port_state_bits bits)
{
    struct network_port *port = network_find_port(owner, number);

    if (has_port(recorded, owner, number)) {
        port = network_add_port(recorded->network, owner, number);
        update_port(recorded, port, bits);
    } else if (port) {
        remove_port(recorded->network, port);
    }
    return port;
}

/* Switches. */

static void
add_missing_peers(const struct recorded_network *recorded,
                  struct network_switch *owner)
{
    const struct discovery *discovery = discovery_for(recorded, owner);

    for (size_t i = 0; discovery && i < owner->ports.count; i++) {
        const struct network_port *port = owner->ports.items[i];
        struct discovery_port peer = {owner->dpid, port->number};

        if (!port->peer && discovery_find_peer(discovery, peer, &peer)) {
            owner->rules_are_sure |= !owner->uncertainties.count;
            network_add_uncertainty(recorded->network, &owner->uncertainties,
                                    "probes link its port %" PRIu32
                                    " to switch %016" PRIx64
                                    ", which is not in the trace; merge in a "
                                    "recording of that one",
                                    port->number, peer.dpid);
        }
    }
}

void
recorded_update_uncertainties(struct recorded_network *recorded,
                              struct network_switch *owner)
{
    const struct recording *recording = recorded->recording;
    const struct network_switch *stated = find_stated(recorded, owner);
    struct network *network = recorded->network;

    owner->uncertainties.count = stated ? stated->uncertainties.count : 0;
    owner->rules_are_sure = stated && stated->rules_are_sure;
    copy_uncertainties(network, owner, recorded->sources.items[owner->index]);
    add_missing_peers(recorded, owner);
    if (recording->stated && !stated) {
        network_add_uncertainty(
            network, &owner->uncertainties,
            "it is in the trace but not in %s, so no packet "
            "was sent through it",
            recording->topology_path);
    }

    /* Hosts' addresses can only add findings, so those that there are stand. */
    if (recording->discovery
        && discovery_omitted(recording->discovery) == TRACE_OMITS_HOSTS) {
        owner->rules_are_sure |= !owner->uncertainties.count;
        network_add_uncertainty(
            network, &owner->uncertainties,
            "a selection left out packets that show where hosts "
            "are; give the hosts with --topology");
    }
}

static void
list_ports(const struct recorded_network *recorded,
           struct network_switch *owner)
{
    const struct tracked_switch *tracked =
        recorded->sources.items[owner->index];
    const struct discovery *discovery = discovery_for(recorded, owner);
    const struct discovery_sighting *seen = NULL;
    struct network *network = recorded->network;

    for (size_t i = owner->ports.count; i--;) {
        struct network_port *port = owner->ports.items[i];

        if (has_port(recorded, owner, port->number)) {
            port->stands_in &= !recorded->recording->discovery;
        } else {
            remove_port(network, port);
        }
    }
    network_copy_ports(network, owner, tracked->model);
    while (discovery
           && (seen = discovery_next_of_switch(discovery, owner->dpid, seen))) {
        network_add_port(network, owner, seen->port.number);
    }
    if (recorded->recording->discovery) {
        owner->more_ports = false;
        if (!knows_every_port(tracked)) {
            network_guess_ports_of(network, owner, tracked->model);
        }
    }
}

void
recorded_update_switch(struct recorded_network *recorded,
                       struct network_switch *owner)
{
    const struct switch_model *model =
        recorded->sources.items[owner->index]->model;
    const struct network_switch *stated = find_stated(recorded, owner);
    struct port_state_bits bits = port_state_bits_of(model);

    owner->miss_to_controller = false;
    owner->misses = stated && stated->misses
                        ? arena_copy(&recorded->network->arena, stated->misses,
                                     NETWORK_TABLES)
                        : NULL;
    owner->fragments = stated ? stated->fragments : 0;
    network_copy_settings(recorded->network, owner, model);
    list_ports(recorded, owner);
    for (size_t i = 0; i < owner->ports.count; i++) {
        update_port(recorded, owner->ports.items[i], bits);
    }
    recorded_update_uncertainties(recorded, owner);
}

struct network_switch *
recorded_add_switch(struct recorded_network *recorded,
                    const struct tracked_switch *tracked)
{
    struct network_switch *owner =
        recorded_find_switch(recorded, tracked->dpid);
    bool is_first = !owner;

    if (owner && owner->index < recorded->sources.count
        && !recorded->sources.items[owner->index]) {
        recorded->sources.items[owner->index] = tracked;
        return owner;
    }

    struct buffer name = {0};
    tracker_format_name(&name, tracked);
    while (network_find_switch(recorded->network, buffer_string(&name))) {
        buffer_put_char(&name, '+');
    }
    owner = network_add_switch(recorded->network, buffer_string(&name));
    buffer_destroy(&name);
    owner->dpid = tracked->dpid;
    owner->has_dpid = !tracked->twin;
    VECTOR_PUSH(&recorded->sources, tracked);
    if (is_first) {
        map_put_pointer(&recorded->by_dpid, owner->dpid, owner);
    }
    return owner;
}

/* The whole network. */

/* Returns a switch that no links lead to from the first, or NULL. */
static const struct network_switch *
find_unlinked(const struct network *network)
{
    size_t count = network->switches.count;
    bool *reached = xcalloc(count, sizeof *reached);
    VECTOR(const struct network_switch *) queue = {0};

    reached[0] = true;
    VECTOR_PUSH(&queue, network->switches.items[0]);
    for (size_t i = 0; i < queue.count; i++) {
        for (size_t j = 0; j < queue.items[i]->ports.count; j++) {
            const struct network_port *peer =
                queue.items[i]->ports.items[j]->peer;

            if (peer && !reached[peer->owner->index]) {
                reached[peer->owner->index] = true;
                VECTOR_PUSH(&queue, peer->owner);
            }
        }
    }

    size_t first = 0;
    while (first < count && reached[first]) {
        first++;
    }
    free(queue.items);
    free(reached);
    return first < count ? network->switches.items[first] : NULL;
}

/* Two live ports of different switches that no probe left by may be linked. */
static const struct network_port *
find_unprobed(const struct network *network, const bool *probed)
{
    const struct network_port *first = NULL;

    for (size_t i = 0; i < network->hosts.count; i++) {
        const struct network_port *port = network->hosts.items[i]->port;

        if (probed[port->index] || port->down || port->owner->more_ports
            || port->number == PORT_LOCAL) {
            continue;
        }
        if (first && first->owner != port->owner) {
            return first;
        }
        first = port;
    }
    return NULL;
}

static void
add_missing_links(const struct recorded_network *recorded)
{
    const struct discovery *discovery = recorded->recording->discovery;
    struct network *network = recorded->network;
    bool *probed = xcalloc(network->port_count + 1, sizeof *probed);
    bool any_probed = false;

    for (size_t i = 0; i < discovery_sighting_count(discovery); i++) {
        const struct discovery_sighting *seen =
            discovery_sighting(discovery, i);
        const struct network_switch *owner =
            recorded_find_switch(recorded, seen->port.dpid);
        const struct network_port *port =
            owner ? network_find_port(owner, seen->port.number) : NULL;

        if (port && seen->probed) {
            any_probed = probed[port->index] = true;
        }
        if (port && seen->shared) {
            network_add_uncertainty(
                network, &network->uncertainties,
                "probes show port %" PRIu32 " of switch %s linked to "
                "several others; give the links with --topology",
                port->number, owner->name);
        }
    }

    const struct network_switch *unlinked = find_unlinked(network);
    const struct network_port *unprobed = find_unprobed(network, probed);
    if (unlinked) {
        network_add_uncertainty(
            network, &network->uncertainties,
            "no LLDP traffic in the trace links switch %s to "
            "switch %s; give the links with --topology",
            network->switches.items[0]->name, unlinked->name);
    } else if (any_probed && unprobed) {
        network_add_uncertainty(
            network, &network->uncertainties,
            "no probe left by port %" PRIu32 " of switch %s, so a "
            "link may be missing; give the links with --topology",
            unprobed->number, unprobed->owner->name);
    }
    free(probed);
}

void
recorded_update_link_uncertainties(struct recorded_network *recorded)
{
    const struct discovery *discovery = recorded->recording->discovery;
    struct network *network = recorded->network;

    if (!discovery) {
        return;
    }
    network->uncertainties.count = 0;
    if (network->switches.count) {
        add_missing_links(recorded);
    } else {
        network_add_uncertainty(
            network, &network->uncertainties,
            "no switch has been seen, so nothing was examined");
    }
    if (!network->uncertainties.count
        && discovery_omitted(discovery) & TRACE_OMITS_LINKS) {
        network_add_uncertainty(
            network, &network->uncertainties,
            "a selection left out switches, or the probes that "
            "show links; give the links with --topology");
    }
}

/* A switch of a topology is known by its dpid, or by a name that is one. */
static bool
read_topology(struct network *network, const struct document_node *root,
              struct error *error)
{
    if (!topology_read(network, root, error)) {
        return false;
    }
    for (size_t i = 0; i < network->switches.count; i++) {
        struct network_switch *owner = network->switches.items[i];

        if (!owner->has_dpid && !parse_dpid(owner->name, &owner->dpid, error)) {
            return document_error(&document_get(root, "switches")->children[i],
                                  error,
                                  "switch %s needs a dpid, to be found in a "
                                  "trace",
                                  owner->name);
        }
    }
    return true;
}

const struct switch_model **
recorded_models(const struct recorded_network *recorded)
{
    const recorded_sources *sources = &recorded->sources;
    const struct switch_model **models =
        xcalloc(sources->count + 1, sizeof(void *));

    for (size_t i = 0; i < sources->count; i++) {
        models[i] = sources->items[i] ? sources->items[i]->model : NULL;
    }
    return models;
}

void
recorded_init(struct recorded_network *recorded,
              const struct recording *recording)
{
    struct network *network = network_create();
    struct error impossible; /* recording_init() has read the same document. */

    *recorded =
        (struct recorded_network){.recording = recording, .network = network};
    if (recording->topology) {
        read_topology(network, recording->topology, &impossible);
    }
    for (size_t i = 0; i < network->switches.count; i++) {
        struct network_switch *owner = network->switches.items[i];

        VECTOR_PUSH(&recorded->sources, NULL);
        map_put_pointer(&recorded->by_dpid, owner->dpid, owner);
    }
    for (size_t i = 0; i < tracker_switch_count(recording->tracker); i++) {
        recorded_add_switch(recorded, tracker_switch(recording->tracker, i));
    }
    for (size_t i = 0; i < network->switches.count; i++) {
        struct network_switch *owner = network->switches.items[i];

        if (recorded->sources.items[i]) {
            recorded_update_switch(recorded, owner);
        } else {
            owner->rules_are_sure = false;
            network_add_uncertainty(network, &owner->uncertainties,
                                    "it does not appear in the trace");
        }
    }
    recorded_update_link_uncertainties(recorded);
    if (recording->moves) {
        moves_apply(recording->moves, network);
    }

    const struct switch_model **models = recorded_models(recorded);
    network_settle_spanning_trees(network, models);
    free(models);
}

void
recorded_destroy(struct recorded_network *recorded)
{
    network_destroy(recorded->network);
    free(recorded->sources.items);
    map_destroy(&recorded->by_dpid);
}

struct network *
network_from_trace(const struct recording *recording)
{
    struct recorded_network recorded;

    recorded_init(&recorded, recording);

    struct network *network = recorded.network;
    for (size_t i = 0; i < recorded.sources.count; i++) {
        const struct tracked_switch *tracked = recorded.sources.items[i];

        if (tracked) {
            network_copy_tables(network, network->switches.items[i],
                                tracked->model, tracked);
        }
    }
    recorded.network = NULL;
    recorded_destroy(&recorded);
    return network;
}

/* Following a trace. */

bool
recording_init(struct recording *recording, struct tracker *tracker,
               const char *topology, struct error *error)
{
    *recording =
        (struct recording){.tracker = tracker, .topology_path = topology};
    if (!topology) {
        recording->discovery = discovery_create();
        return true;
    }

    struct network *stated = network_create();

    recording->topology = document_load(topology, &recording->document, error);
    if (recording->topology
        && read_topology(stated, recording->topology, error)) {
        recording->stated = stated;
        recording->moves = moves_create(stated);
    } else {
        network_destroy(stated);
    }
    return recording->moves;
}

void
recording_destroy(struct recording *recording)
{
    discovery_destroy(recording->discovery);
    moves_destroy(recording->moves);
    arena_destroy(&recording->document);
}

bool
recording_apply(struct recording *recording, const struct trace_event *event)
{
    tracker_apply(recording->tracker, event);
    if (recording->discovery) {
        discovery_observe(recording->discovery, event);
    }
    return recording->moves && moves_observe(recording->moves, event);
}

bool
recording_read(struct recording *recording, struct trace_reader *reader,
               const struct trace_position *at, struct error *error)
{
    const struct trace_summary *summary = trace_reader_summary(reader);
    const struct trace_event *event;
    bool first = true;
    enum next next;

    while ((next = trace_reader_next(reader, &event, error)) == NEXT_ITEM
           && trace_position_compare(event, at, summary->start_time) <= 0) {
        recording_apply(recording, event);
        first = false;
    }
    if (next != NEXT_ITEM) {
        if (recording->moves) {
            moves_finish(recording->moves);
        }
        return next == NEXT_END;
    }
    if (first) {
        return error_set(error,
                         "%s: the trace starts after that moment, at clock "
                         "%" PRIu64 "; choose a later one",
                         trace_reader_name(reader), event->clock);
    }
    if (at->type != TRACE_POSITION_CLOCK) {
        int64_t time = at->type == TRACE_POSITION_TIME
                           ? at->time
                           : summary->start_time + at->time;

        /* The times that a clock skipped never were. */
        if (event->kind != TRACE_NOTE || !event->note.clock_step) {
            tracker_advance(recording->tracker, time);
        }
    }
    return true;
}
