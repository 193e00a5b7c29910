#include "inspect/traffic_ports.h"

static struct traffic_port *
get(struct map *ports, const struct traffic_place *place)
{
    struct traffic_port *port =
        map_insert_bytes(ports, place, sizeof *place, sizeof *port, NULL);

    port->place = *place;
    return port;
}

void
traffic_names_destroy(struct traffic_names *names)
{
    map_destroy(&names->table);
}

static struct traffic_place
openflow_place(const struct trace_event *event, uint32_t port)
{
    return (struct traffic_place){event->connection.dpid_state ? PLACE_OPENFLOW
                                                               : PLACE_UNKNOWN,
                                  port, event->connection.dpid, 0};
}

static struct traffic_place
learn(struct traffic_names *names, const struct trace_event *event,
      uint32_t interface, uint32_t port)
{
    struct traffic_place place = {PLACE_SFLOW, interface, event->packet.sampler,
                                  event->origin.recording};

    if (interface && port) {
        *(struct traffic_place *) map_insert_bytes(
            &names->table, &place, sizeof place, sizeof place, NULL) =
            openflow_place(event, port);
    }
    return place;
}

struct traffic_place
traffic_locate(struct traffic_names *names, const struct trace_event *event)
{
    const struct trace_packet *packet = &event->packet;

    if (!packet->sampler) {
        return openflow_place(event, packet->in_port);
    }
    learn(names, event, packet->out_interface, packet->out_port);
    return learn(names, event, packet->in_interface, packet->in_port);
}

static void
rename_place(const struct traffic_names *names, struct traffic_place *place)
{
    const struct traffic_place *name =
        map_find_bytes(&names->table, place, sizeof *place);

    if (name) {
        *place = *name;
    }
}

static void
add_flow(struct map *ports, struct traffic_flow *flow,
         const struct traffic_names *names)
{
    bool is_estimate = flow->method != TRAFFIC_COUNTED;

    rename_place(names, &flow->key.in);
    if (flow->key.in.port) {
        struct traffic_port *port = get(ports, &flow->key.in);

        traffic_amount_add(&port->in, flow->amount);
        port->flows_in++;
        port->is_estimate |= is_estimate;
    }
    for (size_t i = 0; i < flow->exits.count; i++) {
        struct traffic_exit *exit = &flow->exits.items[i];

        rename_place(names, &exit->place);
        if (exit->place.port < PORT_MAX || exit->place.port == PORT_LOCAL) {
            struct traffic_port *port = get(ports, &exit->place);

            traffic_amount_add(&port->out, exit->amount);
            port->flows_out++;
            port->is_estimate |= is_estimate;
        }
    }
}

static int
compare_ports(const void *left, const void *right)
{
    const struct traffic_place *a =
        &((const struct traffic_port *) left)->place;
    const struct traffic_place *b =
        &((const struct traffic_port *) right)->place;
    const uint64_t as[] = {a->kind, a->recording, a->device, a->port};
    const uint64_t bs[] = {b->kind, b->recording, b->device, b->port};

    for (size_t i = 0; i < ARRAY_SIZE(as); i++) {
        if (as[i] != bs[i]) {
            return as[i] < bs[i] ? -1 : 1;
        }
    }
    return 0;
}

void
traffic_sum_ports(struct traffic_summary *summary,
                  const struct traffic_names *names)
{
    struct map ports = {0};

    for (size_t i = 0; i < summary->flows.count; i++) {
        add_flow(&ports, summary->flows.items[i], names);
    }
    MAP_FOR_EACH (struct traffic_port, port, &ports) {
        VECTOR_PUSH(&summary->ports, *port);
    }
    map_destroy(&ports);
    if (summary->ports.count) {
        qsort(summary->ports.items, summary->ports.count,
              sizeof *summary->ports.items, compare_ports);
    }
}
