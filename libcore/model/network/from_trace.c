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

static void
copy_switch(struct network *network, struct network_switch *owner,
            const struct tracked_switch *tracked)
{
    owner->miss_to_controller = false;
    network_copy_settings(network, owner, tracked->model);
    copy_uncertainties(network, owner, tracked);
    network_copy_ports(network, owner, tracked->model);
}

/* Once the links are in place: a port that the switch lacks is dead. */
static void
close_missing_ports(struct network_switch *owner,
                    const struct tracked_switch *tracked)
{
    for (size_t i = 0; knows_every_port(tracked) && i < owner->ports.count;
         i++) {
        struct network_port *port = owner->ports.items[i];

        port->down |= !model_find_port(tracked->model, port->number);
    }
}

static struct network_switch *
add_tracked(struct network *network, const struct tracked_switch *tracked)
{
    struct buffer name = {0};

    tracker_format_name(&name, tracked);
    while (network_find_switch(network, buffer_string(&name))) {
        buffer_put_char(&name, '+');
    }

    struct network_switch *owner =
        network_add_switch(network, buffer_string(&name));
    buffer_destroy(&name);
    owner->dpid = tracked->dpid;
    owner->has_dpid = !tracked->twin;
    copy_switch(network, owner, tracked);
    return owner;
}

/* Returns the index of the first tracked switch with a dpid, or SIZE_MAX. */
static size_t
find_tracked(const struct tracker *tracker, uint64_t dpid)
{
    size_t count = tracker_switch_count(tracker);
    size_t low = 0;

    for (size_t high = count; low < high;) {
        size_t middle = (low + high) / 2;

        if (tracker_switch(tracker, middle)->dpid < dpid) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low < count && tracker_switch(tracker, low)->dpid == dpid ? low
                                                                     : SIZE_MAX;
}

/* With links from discovery, the switches are in the tracker's order. */
static struct network_port *
add_seen_port(struct network *network, const struct tracker *tracker,
              struct discovery_port seen)
{
    size_t index = find_tracked(tracker, seen.dpid);

    return index == SIZE_MAX
               ? NULL
               : network_add_port(network, network->switches.items[index],
                                  seen.number);
}

static void
add_sighting(struct network *network, const struct tracker *tracker,
             const struct discovery *discovery,
             const struct discovery_sighting *seen)
{
    struct network_port *port = add_seen_port(network, tracker, seen->port);
    struct discovery_port peer;

    if (port && discovery_find_peer(discovery, seen->port, &peer)) {
        port->peer = add_seen_port(network, tracker, peer);
        if (!port->peer) {
            port->owner->rules_are_sure |= !port->owner->uncertainties.count;
            network_add_uncertainty(network, &port->owner->uncertainties,
                                    "probes link its port %" PRIu32
                                    " to switch %016" PRIx64
                                    ", which is not in the trace; merge in a "
                                    "recording of that one",
                                    port->number, peer.dpid);
        }
    }
    if (port && seen->shared) {
        network_add_uncertainty(
            network, &network->uncertainties,
            "probes show port %" PRIu32 " of switch %s linked to "
            "several others; give the links with --topology",
            port->number, port->owner->name);
    }
}

static int
compare_senders(const void *left, const void *right)
{
    const struct discovery_sighting *a = left;
    const struct discovery_sighting *b = right;
    int order = memcmp(a->mac, b->mac, sizeof a->mac);

    return order ? order : (a->heard < b->heard) - (a->heard > b->heard);
}

/* A host that has moved is where it was heard last. */
static void
address_hosts(struct network *network, const struct tracker *tracker,
              const struct discovery *discovery)
{
    VECTOR(struct discovery_sighting) senders = {0};

    for (size_t i = 0; i < discovery_sighting_count(discovery); i++) {
        const struct discovery_sighting *seen =
            discovery_sighting(discovery, i);
        const struct network_port *port =
            add_seen_port(network, tracker, seen->port);

        if (port && !port->peer && seen->has_mac) {
            VECTOR_PUSH(&senders, *seen);
        }
    }
    if (senders.count) {
        qsort(senders.items, senders.count, sizeof *senders.items,
              compare_senders);
    }
    for (size_t i = 0; i < senders.count; i++) {
        const struct discovery_sighting *seen = &senders.items[i];
        struct network_port *port = add_seen_port(network, tracker, seen->port);
        struct network_host *host =
            port->host ? port->host : network_add_unnamed_host(network, port);

        if (!i || memcmp(seen->mac, seen[-1].mac, sizeof seen->mac) != 0) {
            host->has_mac = true;
            memcpy(host->mac, seen->mac, sizeof seen->mac);
            host->ip_size = seen->has_ip ? sizeof seen->ip : 0;
            memcpy(host->ip, seen->ip, host->ip_size);
        }
    }
    free(senders.items);
}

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
uncertainty_links(struct network *network, const struct tracker *tracker,
                  const struct discovery *discovery)
{
    bool *probed = xcalloc(network->port_count + 1, sizeof *probed);
    bool any_probed = false;

    for (size_t i = 0; i < discovery_sighting_count(discovery); i++) {
        const struct discovery_sighting *seen =
            discovery_sighting(discovery, i);
        struct network_port *port = add_seen_port(network, tracker, seen->port);

        if (port && seen->probed) {
            any_probed = probed[port->index] = true;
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

/* Hosts' addresses can only add findings, so those that there are stand. */
static void
uncertainty_hosts(struct network *network)
{
    for (size_t i = 0; i < network->switches.count; i++) {
        struct network_switch *owner = network->switches.items[i];

        owner->rules_are_sure |= !owner->uncertainties.count;
        network_add_uncertainty(
            network, &owner->uncertainties,
            "a selection left out packets that show where hosts "
            "are; give the hosts with --topology");
    }
}

static void
infer_topology(struct network *network, const struct tracker *tracker,
               const struct discovery *discovery)
{
    for (size_t i = 0; i < tracker_switch_count(tracker); i++) {
        add_tracked(network, tracker_switch(tracker, i));
    }
    for (size_t i = 0; i < discovery_sighting_count(discovery); i++) {
        add_sighting(network, tracker, discovery,
                     discovery_sighting(discovery, i));
    }
    for (size_t i = 0; i < network->switches.count; i++) {
        struct network_switch *owner = network->switches.items[i];

        close_missing_ports(owner, tracker_switch(tracker, i));
        if (!knows_every_port(tracker_switch(tracker, i))) {
            network_guess_ports_of(network, owner,
                                   tracker_switch(tracker, i)->model);
        }
        for (size_t j = 0; j < owner->ports.count; j++) {
            struct network_port *port = owner->ports.items[j];

            if (!port->peer && !port->host && port->number != PORT_LOCAL) {
                network_add_unnamed_host(network, port);
            }
        }
    }
    address_hosts(network, tracker, discovery);
    if (discovery_omitted(discovery) == TRACE_OMITS_HOSTS) {
        uncertainty_hosts(network);
    }
    if (!network->switches.count) {
        network_add_uncertainty(
            network, &network->uncertainties,
            "no switch has been seen, so nothing was examined");
    } else if (network->switches.count > 1) {
        uncertainty_links(network, tracker, discovery);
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
match_topology(struct network *network, const struct tracker *tracker,
               const struct document_node *root, bool *used,
               recorded_sources *sources, struct error *error)
{
    for (size_t i = 0; i < network->switches.count; i++) {
        struct network_switch *owner = network->switches.items[i];

        if (!owner->has_dpid && !parse_dpid(owner->name, &owner->dpid, error)) {
            return document_error(&document_get(root, "switches")->children[i],
                                  error,
                                  "switch %s needs a dpid, to be found in a "
                                  "trace",
                                  owner->name);
        }

        size_t index = find_tracked(tracker, owner->dpid);
        if (index == SIZE_MAX) {
            owner->rules_are_sure = false;
            network_add_uncertainty(network, &owner->uncertainties,
                                    "it does not appear in the trace");
            VECTOR_PUSH(sources, NULL);
            continue;
        }
        used[index] = true;
        VECTOR_PUSH(sources, tracker_switch(tracker, index));
        copy_switch(network, owner, tracker_switch(tracker, index));
        close_missing_ports(owner, tracker_switch(tracker, index));
    }
    return true;
}

static bool
apply_topology(struct network *network, const struct recording *recording,
               recorded_sources *sources, struct error *error)
{
    const struct tracker *tracker = recording->tracker;
    size_t count = tracker_switch_count(tracker);
    bool *used = xcalloc(count + 1, sizeof *used);
    bool ok = topology_read(network, recording->topology, error)
              && match_topology(network, tracker, recording->topology, used,
                                sources, error);

    for (size_t i = 0; ok && i < count; i++) {
        if (!used[i]) {
            struct network_switch *owner =
                add_tracked(network, tracker_switch(tracker, i));

            VECTOR_PUSH(sources, tracker_switch(tracker, i));
            network_add_uncertainty(
                network, &owner->uncertainties,
                "it is in the trace but not in %s, so no packet "
                "was sent through it",
                recording->topology_path);
        }
    }
    if (ok && recording->moves) {
        moves_apply(recording->moves, network);
    }
    free(used);
    return ok;
}

const struct switch_model **
recorded_models(const recorded_sources *sources)
{
    const struct switch_model **models =
        xcalloc(sources->count + 1, sizeof(void *));

    for (size_t i = 0; i < sources->count; i++) {
        models[i] = sources->items[i] ? sources->items[i]->model : NULL;
    }
    return models;
}

struct network *
recorded_topology(const struct recording *recording, recorded_sources *sources)
{
    struct network *network = network_create();
    struct error impossible; /* recording_init() has read the same document. */

    sources->count = 0;
    if (recording->topology) {
        apply_topology(network, recording, sources, &impossible);
    } else {
        infer_topology(network, recording->tracker, recording->discovery);
        for (size_t i = 0; i < network->switches.count; i++) {
            VECTOR_PUSH(sources, tracker_switch(recording->tracker, i));
        }
    }

    const struct switch_model **models = recorded_models(sources);
    network_settle_spanning_trees(network, models);
    free(models);
    return network;
}

struct network *
network_from_trace(const struct recording *recording)
{
    recorded_sources sources = {0};
    struct network *network = recorded_topology(recording, &sources);

    for (size_t i = 0; i < sources.count; i++) {
        if (sources.items[i]) {
            network_copy_tables(network, network->switches.items[i],
                                sources.items[i]->model, sources.items[i]);
        }
    }
    free(sources.items);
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
    recorded_sources sources = {0};

    recording->topology = document_load(topology, &recording->document, error);
    if (recording->topology
        && apply_topology(stated, recording, &sources, error)) {
        recording->moves = moves_create(stated);
    } else {
        network_destroy(stated);
    }
    free(sources.items);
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
