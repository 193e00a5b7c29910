#include "inspect/omitted_topology.h"

#include "model/network/discovery.h"
#include "trace/omission.h"

struct omitted_topology {
    const struct selection *selection;
    struct discovery *whole; /* Gets every event. */
    struct discovery *part;  /* Gets those that are kept. */
    int64_t time;            /* Of the last event that was copied. */

    bool omits_switch;
    bool keeps_switch;
    bool keeps_several;
    uint64_t dpid; /* Of the last switch that was kept. */
};

static bool
may_omit_topology(const struct selection *selection)
{
    return selection->since.type || selection->switches.count
           || selection->content
           || !selection_has_message(selection, MESSAGE_PACKET_IN)
           || !selection_has_message(selection, MESSAGE_PACKET_OUT)
           || !selection_has_message(selection, MESSAGE_PORT_STATUS);
}

struct omitted_topology *
omitted_topology_create(const struct selection *selection)
{
    struct omitted_topology *topology = NULL;

    if (may_omit_topology(selection)) {
        topology = xcalloc(1, sizeof *topology);
        topology->selection = selection;
        topology->whole = discovery_create();
        topology->part = discovery_create();
    }
    return topology;
}

void
omitted_topology_destroy(struct omitted_topology *topology)
{
    if (topology) {
        discovery_destroy(topology->part);
        discovery_destroy(topology->whole);
        free(topology);
    }
}

void
omitted_topology_add(struct omitted_topology *topology,
                     const struct trace_event *event, bool kept)
{
    if (!topology) {
        return;
    }

    /* One switch of several has unknown links, whatever else is left out. */
    if (topology->omits_switch && topology->selection->switches.count == 1) {
        topology->time = kept ? event->time : topology->time;
        return;
    }
    discovery_observe(topology->whole, event);
    if (kept) {
        discovery_observe(topology->part, event);
        topology->time = event->time;
    }
    if (event->kind != TRACE_MESSAGE) {
        return;
    }
    if (!selection_has_switch(topology->selection, &event->connection)) {
        topology->omits_switch = true;
    } else if (kept) {
        topology->keeps_several |=
            topology->keeps_switch && topology->dpid != event->connection.dpid;
        topology->keeps_switch = true;
        topology->dpid = event->connection.dpid;
    }
}

/* Whether a link leads from a selected switch to another. */
static bool
severs_link(const struct omitted_topology *topology)
{
    for (size_t i = 0; i < discovery_sighting_count(topology->whole); i++) {
        struct discovery_port port =
            discovery_sighting(topology->whole, i)->port;
        struct discovery_port peer;

        if (discovery_find_peer(topology->whole, port, &peer)
            && selection_has_dpid(topology->selection, port.dpid)
            && !selection_has_dpid(topology->selection, peer.dpid)) {
            return true;
        }
    }
    return false;
}

void
omitted_topology_write(const struct omitted_topology *topology,
                       struct trace_writer *writer)
{
    if (!topology) {
        return;
    }

    unsigned int omitted = discovery_compare(topology->part, topology->whole);

    /* With no note, a check would take a lone switch to have no links. */
    if (topology->omits_switch
        && (!topology->keeps_several || severs_link(topology))) {
        omitted |= TRACE_OMITS_LINKS;
    }

    /* A stretch of time, or a set of switches, shows as much of its hosts as
     * a recording of it would. */
    if (!selection_tests_events(topology->selection)) {
        omitted &= ~TRACE_OMITS_HOSTS;
    }
    if (omitted) {
        struct trace_event note =
            omission_topology_note(omitted, topology->time);

        trace_writer_append(writer, &note);
    }
}
