#include "inspect/traffic_ports.h"

/* An item of a table of places. */
struct note {
    struct hash_node node;
    struct traffic_place place;
    struct traffic_port value;
};

static uint64_t
hash_place(const struct traffic_place *place)
{
    return hash_bytes(place, sizeof *place, 0);
}

static struct traffic_port *
find(const struct hash_table *table, const struct traffic_place *place)
{
    HASH_TABLE_FOR_EACH_WITH_HASH (struct note, note, node, hash_place(place),
                                   table) {
        if (!memcmp(&note->place, place, sizeof *place)) {
            return &note->value;
        }
    }
    return NULL;
}

static struct traffic_port *
get(struct hash_table *table, const struct traffic_place *place)
{
    struct traffic_port *value = find(table, place);

    if (!value) {
        struct note *note = xcalloc(1, sizeof *note);

        note->place = note->value.place = *place;
        hash_table_insert(table, &note->node, hash_place(place));
        value = &note->value;
    }
    return value;
}

static void
destroy(struct hash_table *table)
{
    HASH_TABLE_FOR_EACH (struct note, note, node, table) {
        free(note);
    }
    hash_table_destroy(table);
}

void
traffic_names_destroy(struct traffic_names *names)
{
    destroy(&names->table);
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
        get(&names->table, &place)->place = openflow_place(event, port);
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
    const struct traffic_port *name = find(&names->table, place);

    if (name) {
        *place = name->place;
    }
}

static void
add_flow(struct hash_table *ports, struct traffic_flow *flow,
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
    struct hash_table ports = {0};

    for (size_t i = 0; i < summary->flows.count; i++) {
        add_flow(&ports, summary->flows.items[i], names);
    }
    HASH_TABLE_FOR_EACH (struct note, note, node, &ports) {
        VECTOR_PUSH(&summary->ports, note->value);
    }
    destroy(&ports);
    if (summary->ports.count) {
        qsort(summary->ports.items, summary->ports.count,
              sizeof *summary->ports.items, compare_ports);
    }
}
