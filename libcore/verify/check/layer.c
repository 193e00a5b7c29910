#include "verify/check/layer.h"

const struct network_host *
layer_host(const struct layer *layer, const struct network_host *host)
{
    const struct network *network = layer->network;

    /* Layers mostly list their hosts in one order. */
    if (host->index < network->hosts.count
        && !strcmp(network->hosts.items[host->index]->name, host->name)) {
        return network->hosts.items[host->index];
    }
    return network_find_host(network, host->name);
}

diagram
layer_outcomes(const struct layer *layer, const struct network_host *host,
               diagram set)
{
    if (host && !host->port->down) {
        return propagation_outcomes(layer->propagation, host->port, set);
    }
    return diagram_and(
        layer->space->store,
        outcome_make(layer->space, &(struct end){.kind = END_DROPPED}, true),
        set);
}

diagram
layer_shared_outcomes(const struct layer *layer,
                      const struct network_host *host, diagram set,
                      diagram *own)
{
    *own = DIAGRAM_EMPTY;
    return host && !host->port->down ? propagation_shared_outcomes(
               layer->propagation, host->port, set, own)
                                     : layer_outcomes(layer, host, set);
}

diagram
layer_map(const struct layer *layer, const struct network_host *host,
          diagram set, const struct diagram_operation *operation,
          uint32_t parameter)
{
    struct diagram_store *store = layer->space->store;
    diagram own;
    diagram shared = layer_shared_outcomes(layer, host, set, &own);

    return diagram_if(store, own,
                      diagram_map(store, operation,
                                  layer_outcomes(layer, host, own), parameter),
                      diagram_map(store, operation, shared, parameter));
}

const struct outcome *
layer_outcome(const struct layer *layer, const struct network_host *host,
              const struct point *point)
{
    static const struct outcome none = {0};
    struct diagram_store *store = layer->space->store;
    uint32_t outcome =
        host && !host->port->down
            ? propagation_recall(layer->propagation, host->port, point)
            : 0;

    if (!outcome) {
        outcome = diagram_follow(
            store, layer_outcomes(layer, host, headers_of_point(store, point)),
            point->bytes, LEVEL_COUNT);
    }

    /* An exhausted store has no answers. */
    return outcome && !diagram_store_is_exhausted(store)
               ? outcome_get(layer->space, outcome)
               : &none;
}

const struct end *
layer_find_undecided(const struct layer *layer, const struct outcome *outcome)
{
    const struct end *found = NULL;

    for (uint32_t i = 0; i < outcome->count; i++) {
        const struct end *end = end_get(layer->space, outcome->fates[i].end);

        if (end->kind == END_UNKNOWN) {
            return end;
        }
        if (end->kind == END_LEARNED
            || (end->kind == END_UNLISTED && end->detail != PORT_LOCAL)
            || (end->kind == END_CONTROLLER && !found)) {
            found = end;
        }
    }
    return found;
}

struct step
layer_last_step(const struct layer *layer, const struct network_port *port,
                const struct point *point)
{
    hop_list hops =
        path_first_hop(layer->space, layer->propagation, port, point);
    step_list steps = path_steps(layer->space, layer->propagation, &hops);
    struct step step = steps.count ? steps.items[steps.count - 1]
                                   : (struct step){.ingress = port};

    free(hops.items);
    free(steps.items);
    return step;
}

static void
describe_dead_port(struct buffer *out, const struct network_port *port)
{
    if (!port) {
        buffer_put_string(out, "which is not in the topology");
    } else if (port->down) {
        buffer_put_string(out, "which is down");
    } else if (port->no_forward) {
        buffer_put_string(out, "which is set not to forward");
    } else if (port->blocked) {
        buffer_put_string(out, "which the spanning tree blocks");
    } else if (port->more_peers.count) {
        buffer_put_string(out, "which has no live peer at their tun_dst");
    } else if (port->peer) {
        buffer_printf(out, "whose link is down at %s", port->peer->owner->name);
    } else {
        buffer_put_string(out, "which has neither a link nor a host");
    }
}

static void
describe_output(const struct network_switch *owner, const struct end *end,
                struct buffer *out)
{
    struct port_names names = network_port_names(owner);

    if (end->detail == PORT_ANY) {
        buffer_put_string(out, "sends packets to no live port");
        return;
    }
    buffer_put_string(out, "sends packets out of port ");
    port_format(out, end->detail, &names);
    if (end->kind == END_OWN_INGRESS) {
        buffer_put_string(out, ", by which they came in");
    } else if (end->kind == END_DEAD_PORT) {
        buffer_put_string(out, ", ");
        describe_dead_port(out, network_find_port(owner, end->detail));
    }
}

void
layer_describe_end(const struct layer *layer, const struct end *end,
                   struct buffer *out)
{
    static const char *const phrases[] = {
        [END_CONTROLLER] = "sends packets to the controller",
        [END_DROPPED] = "drops packets",
        [END_LEARNED] = "may have learnt a rule for packets",
        [END_PIPELINE_LOOP] = "gives up on packets, past one of its limits",
        [END_REFUSED] = "sends packets nowhere",
    };

    if (end->kind == END_DELIVERED) {
        const struct network_host *host =
            layer->network->hosts.items[end->detail];

        buffer_printf(out, "%s delivers packets to %s", host->port->owner->name,
                      host->name);
        return;
    }
    if (end->kind == END_LOOP) {
        buffer_put_string(out, "packets go round a loop");
        return;
    }

    const struct network_switch *owner =
        layer->network->switches.items[end->place];
    buffer_printf(out, "%s ", owner->name);
    if (end->kind == END_MISS) {
        buffer_printf(out, "has no rule in table %u for packets sent to it",
                      (unsigned int) end->detail);
    } else if (end->kind == END_UNKNOWN) {
        buffer_printf(out, "has %s, which is not modelled",
                      space_name(layer->space, end->detail));
    } else if (end->kind < ARRAY_SIZE(phrases) && phrases[end->kind]) {
        buffer_put_string(out, phrases[end->kind]);
    } else {
        describe_output(owner, end, out);
    }
}

void
layer_describe_path(const struct layer *layer, const hop_list *hops,
                    struct buffer *out)
{
    const struct hop *last = &hops->items[hops->count - 1];
    struct end end;

    if (propagation_follow(layer->space, last->ingress, &last->leaf, &end)) {
        end.kind = END_LOOP;
    } else if (end.kind == END_REFUSED) {
        end.kind =
            last->leaf.kind == PIPELINE_MISSED ? END_MISS : END_OWN_INGRESS;
        end.detail = last->leaf.kind == PIPELINE_MISSED
                         ? last->leaf.detail & ~EFFECT_FIRST_LOOKUP
                         : last->leaf.detail;
    }
    layer_describe_end(layer, &end, out);
}
