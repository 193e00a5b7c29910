#include "sim/scenario/situation.h"

#include <inttypes.h>

static uint64_t
key_of(const struct scenario_event *event)
{
    return hash_uint(event->part, scenario_event_hash_subjects(event));
}

static struct scenario_subject
subject_of(const struct network_port *port)
{
    return port ? (struct scenario_subject){port->owner->name, port->number}
                : (struct scenario_subject){0};
}

static bool
is_same_port(struct scenario_subject a, struct scenario_subject b)
{
    return a.name && b.name && a.port == b.port && !strcmp(a.name, b.name);
}

const struct network_port *
situation_sole_peer(const struct network_port *port)
{
    return port->peer && !port->more_peers.count
                   && !port->peer->more_peers.count
               ? port->peer
               : NULL;
}

struct scenario_event
situation_link_failure(const struct network_port *port)
{
    const struct network_port *peer = situation_sole_peer(port);

    port = peer && peer->index < port->index ? peer : port;
    return (struct scenario_event){
        .action = SCENARIO_FAIL,
        .part = PART_LINK,
        .subjects = {subject_of(port), subject_of(situation_sole_peer(port))},
    };
}

void
situation_init(struct situation *situation, const struct network *network)
{
    *situation = (struct situation){.network = network};
    for (size_t i = 0; i < network->switches.count; i++) {
        const struct network_switch *owner = network->switches.items[i];

        for (size_t j = 0; j < owner->ports.count; j++) {
            const struct network_port *port = owner->ports.items[j];
            const struct network_port *peer = situation_sole_peer(port);

            if (port->down
                && !(peer && peer->down && peer->index < port->index)) {
                struct scenario_event failure = situation_link_failure(port);

                VECTOR_PUSH(
                    &situation->outages,
                    (struct outage){failure, key_of(&failure), SIZE_MAX});
            }
        }
    }
}

void
situation_destroy(struct situation *situation)
{
    free(situation->outages.items);
    free(situation->relocations.items);
}

const struct outage *
situation_find_outage(const struct situation *situation,
                      const struct scenario_event *event)
{
    uint64_t key = key_of(event);

    for (size_t i = 0; i < situation->outages.count; i++) {
        if (situation->outages.items[i].key == key) {
            return &situation->outages.items[i];
        }
    }
    return NULL;
}

static struct relocation *
find_relocation(const struct situation *situation,
                const struct network_host *host)
{
    for (size_t i = 0; i < situation->relocations.count; i++) {
        if (situation->relocations.items[i].host == host) {
            return &situation->relocations.items[i];
        }
    }
    return NULL;
}

struct scenario_subject
situation_locate(const struct situation *situation,
                 const struct network_host *host)
{
    const struct relocation *relocation = find_relocation(situation, host);

    return relocation ? relocation->port : subject_of(host->port);
}

static const struct network_port *
find_port(const struct situation *situation, struct scenario_subject port)
{
    return network_find_port(network_find_switch(situation->network, port.name),
                             port.port);
}

const struct network_host *
situation_find_host(const struct situation *situation,
                    struct scenario_subject place)
{
    const struct network_port *port = find_port(situation, place);

    for (size_t i = 0; i < situation->relocations.count; i++) {
        if (is_same_port(situation->relocations.items[i].port, place)) {
            return situation->relocations.items[i].host;
        }
    }
    return port && port->host && !find_relocation(situation, port->host)
               ? port->host
               : NULL;
}

static bool
migrate(struct situation *situation, const struct scenario_event *event,
        struct error *error)
{
    const struct network_host *host =
        network_find_host(situation->network, event->subjects[0].name);
    struct scenario_subject from = situation_locate(situation, host);
    struct scenario_subject to = event->subjects[1];
    const struct network_host *occupant = situation_find_host(situation, to);
    const struct network_port *port = find_port(situation, to);
    struct relocation *relocation = find_relocation(situation, host);

    if (event->migration.from.name
        && !is_same_port(from, event->migration.from)) {
        return error_set(error, "by then %s is on %s:%" PRIu32, host->name,
                         from.name, from.port);
    }
    if (occupant || (port && port->peer)) {
        return error_set(error, "%s:%" PRIu32 " is taken by %s", to.name,
                         to.port, occupant ? occupant->name : "a link");
    }
    if (relocation) {
        relocation->port = to;
    } else {
        VECTOR_PUSH(&situation->relocations, (struct relocation){host, to});
    }
    return true;
}

static bool
refuse(const struct scenario_event *event, const char *why, struct error *error)
{
    struct buffer text = {0};

    scenario_event_format(&text, event);
    error_format(error, 0, "'%s' cannot happen, since %s", buffer_string(&text),
                 why);
    buffer_destroy(&text);
    return false;
}

static bool
toggle(struct situation *situation, const struct scenario_event *event,
       struct error *error)
{
    const struct outage *outage = situation_find_outage(situation, event);

    if (event->action == SCENARIO_FAIL) {
        if (outage) {
            return refuse(event, "that is down already", error);
        }
        VECTOR_PUSH(
            &situation->outages,
            (struct outage){*event, key_of(event), situation->event_count});
        return true;
    }
    if (!outage) {
        return refuse(event, "that is not down", error);
    }

    size_t index = outage - situation->outages.items;
    memmove(&situation->outages.items[index], outage + 1,
            (--situation->outages.count - index) * sizeof *outage);
    return true;
}

bool
situation_apply(struct situation *situation, const struct scenario_event *event,
                struct error *error)
{
    bool ok =
        event->action == SCENARIO_MIGRATE ? migrate(situation, event, error)
        : event->action == SCENARIO_FAIL || event->action == SCENARIO_RECOVER
            ? toggle(situation, event, error)
            : true;

    situation->event_count += ok;
    return ok;
}
