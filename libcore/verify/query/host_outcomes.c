#include "verify/query/host_outcomes.h"

void
host_outcomes_open(struct host_outcomes *hosts, struct space *space,
                   const struct network *network, const struct warnings *notes)
{
    *hosts = (struct host_outcomes){
        .space = space,
        .network = network,
        .propagation = propagation_create(space, network, false),
        .notes = *notes,
    };
    sender_init(&hosts->sender, space);
    hosts->sender.network = network;
}

void
host_outcomes_close(struct host_outcomes *hosts)
{
    propagation_destroy(hosts->propagation);
    free(hosts->noted.items);
}

diagram
host_outcomes_outcomes(struct host_outcomes *hosts,
                       const struct network_host *host)
{
    if (host->port->down) {
        return DIAGRAM_EMPTY;
    }
    return sender_view(
        &hosts->sender, host,
        propagation_outcomes(hosts->propagation, host->port, DIAGRAM_FULL));
}

static void
note_end(struct host_outcomes *hosts, const struct network_host *host,
         const struct end *end)
{
    if (end->kind != END_UNKNOWN && end->kind != END_LEARNED) {
        return;
    }

    const char *name = hosts->network->switches.items[end->place]->name;
    if (end->kind == END_UNKNOWN) {
        hosts->met_unknown = true;
        warnings_report(&hosts->notes,
                        "inconclusive: %s: some packets from %s meet %s, which "
                        "is not modelled",
                        name, host->name,
                        space_name(hosts->space, end->detail));
    } else {
        hosts->met_learned = true;
        warnings_report(&hosts->notes,
                        "note: %s: what the rules that it may yet learn in "
                        "table %u deliver is not known",
                        name, (unsigned int) end->detail);
    }
}

void
host_outcomes_note(struct host_outcomes *hosts, const struct network_host *host,
                   uint32_t number)
{
    const struct outcome *outcome = outcome_get(hosts->space, number);

    for (uint32_t i = 0; i < outcome->count; i++) {
        uint32_t end = outcome->fates[i].end;

        while (hosts->noted.count <= end) {
            VECTOR_PUSH(&hosts->noted, false);
        }
        if (!hosts->noted.items[end]) {
            hosts->noted.items[end] = true;
            note_end(hosts, host, end_get(hosts->space, end));
        }
    }
}
