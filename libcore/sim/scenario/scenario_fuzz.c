#include "sim/scenario/scenario_fuzz.h"

#include <strings.h>

#include "base/parse.h"
#include "base/random.h"
#include "base/timestamp.h"
#include "sim/scenario/situation.h"

enum {
    DEFAULT_EVENTS = 30,
    TRIES_FOR_AN_EVENT = 100,
    MAX_DELAY_MILLISECONDS_LENGTH = 8,
    MAX_SKIP_SECONDS_LENGTH = 60,
    EVENTS_FOR_A_PERTURBATION = 4,
};

static const char *const kind_names[FUZZ_KINDS] = {
    "link",    "switch", "channel", "controller", "sync",
    "migrate", "send",   "delay",   "skip",
};

struct fuzzer {
    const struct fuzz_options *options;
    struct scenario *scenario;
    const struct network *network;
    struct situation situation;
    struct random random;
};

struct fuzz_options
fuzz_default_options(void)
{
    return (struct fuzz_options){
        .weights = {[FUZZ_LINK] = 4,
                    [FUZZ_SWITCH] = 1,
                    [FUZZ_CHANNEL] = 4,
                    [FUZZ_CONTROLLER] = 0.5,
                    [FUZZ_SYNC] = 1,
                    [FUZZ_MIGRATE] = 2,
                    [FUZZ_SEND] = 4},
        .event_count = DEFAULT_EVENTS,
    };
}

static bool
parse_weight(char *item, double weights[FUZZ_KINDS], struct error *error)
{
    const char *name = strsep(&item, "=");

    for (size_t i = 0; item && i < FUZZ_KINDS; i++) {
        if (!strcasecmp(name, kind_names[i])) {
            return parse_real(item, &weights[i], error);
        }
    }
    return error_set(error,
                     "'%.80s' is not KIND=WEIGHT; the kinds are link, switch, "
                     "channel, controller, sync, migrate, send, delay and skip",
                     name);
}

bool
fuzz_parse_weights(const char *text, double weights[FUZZ_KINDS],
                   struct error *error)
{
    char *copy = xstrdup(text);
    bool ok = true;
    double total = 0;

    memset(weights, 0, FUZZ_KINDS * sizeof *weights);
    for (char *rest = copy; ok && rest;) {
        rest += strspn(rest, " ");
        ok = parse_weight(strsep(&rest, ","), weights, error);
    }
    for (size_t i = 0; i < FUZZ_KINDS; i++) {
        total += weights[i];
    }
    free(copy);
    return ok && (total > 0 || error_set(error, "every weight is 0"));
}

/* Choices.  Each returns NULL, or false, if there is nothing to choose. */

static size_t
below(struct fuzzer *fuzzer, size_t bound)
{
    return random_below(&fuzzer->random, bound);
}

static enum fuzz_kind
choose_kind(struct fuzzer *fuzzer)
{
    const double *weights = fuzzer->options->weights;
    enum fuzz_kind kind = 0;
    double total = 0;

    for (enum fuzz_kind each = 0; each < FUZZ_KINDS; each++) {
        total += weights[each];
        kind =
            random_chance(&fuzzer->random, weights[each] / total) ? each : kind;
    }
    return kind;
}

static const struct network_switch *
choose_switch(struct fuzzer *fuzzer)
{
    size_t count = fuzzer->network->switches.count;

    return count ? fuzzer->network->switches.items[below(fuzzer, count)] : NULL;
}

static const struct network_port *
choose_port(struct fuzzer *fuzzer)
{
    const struct network_switch *owner = choose_switch(fuzzer);

    return owner && owner->ports.count
               ? owner->ports.items[below(fuzzer, owner->ports.count)]
               : NULL;
}

static const char *
choose_host(struct fuzzer *fuzzer)
{
    size_t count = fuzzer->network->hosts.count;

    return count ? fuzzer->network->hosts.items[below(fuzzer, count)]->name
                 : NULL;
}

static const struct scenario_controller *
choose_controller(struct fuzzer *fuzzer)
{
    size_t count = fuzzer->scenario->controller_count;

    return count ? &fuzzer->scenario->controllers[below(fuzzer, count)] : NULL;
}

static bool
choose_failure(struct fuzzer *fuzzer, enum scenario_part part,
               struct scenario_event *event)
{
    const struct network_port *port = choose_port(fuzzer);
    const struct scenario_controller *one = choose_controller(fuzzer);
    const struct scenario_controller *other = choose_controller(fuzzer);

    *event = (struct scenario_event){.action = SCENARIO_FAIL, .part = part};
    if (part == PART_LINK && port && port->peer) {
        *event = situation_link_failure(port);
    } else if (port && (part == PART_SWITCH || (part == PART_CHANNEL && one))) {
        event->subjects[0].name = port->owner->name;
    } else if (part == PART_CONTROLLER && one) {
        event->subjects[0].name = one->name;
    } else if (part == PART_SYNC && one != other
               && strstr(one->run, "{sync:")) {
        event->subjects[0].name = one->name;
        event->subjects[1].name = other->name;
    }
    return event->subjects[0].name;
}

static bool
choose_traffic(struct fuzzer *fuzzer, enum fuzz_kind kind,
               struct scenario_event *event)
{
    const struct network_port *port = choose_port(fuzzer);
    const char *host = choose_host(fuzzer);

    event->subjects[0].name = host;
    if (kind == FUZZ_SEND) {
        event->action = SCENARIO_SEND;
        event->subjects[1].name = choose_host(fuzzer);
        return host != event->subjects[1].name;
    }
    if (!host || !port) {
        return false;
    }
    event->action = SCENARIO_MIGRATE;
    event->subjects[1] =
        (struct scenario_subject){port->owner->name, port->number};
    event->migration.announces = true;
    return !port->down;
}

static bool
choose_event(struct fuzzer *fuzzer, enum fuzz_kind kind,
             struct scenario_event *event)
{
    memset(event, 0, sizeof *event);
    if (kind == FUZZ_MIGRATE || kind == FUZZ_SEND) {
        return choose_traffic(fuzzer, kind, event);
    }
    if (kind == FUZZ_SKIP) {
        event->action = SCENARIO_SKIP;
        event->duration =
            SECOND * (int64_t) (1 + below(fuzzer, MAX_SKIP_SECONDS_LENGTH));
        return true;
    }
    if (!choose_failure(fuzzer,
                        kind == FUZZ_DELAY ? PART_CHANNEL : PART_LINK + kind,
                        event)) {
        return false;
    }
    if (kind == FUZZ_DELAY) {
        event->action = SCENARIO_IMPAIR;
        event->impairment = (struct impairment){
            .delay = MILLISECOND
                     * (int64_t) below(fuzzer, MAX_DELAY_MILLISECONDS_LENGTH)};
    } else if (situation_find_outage(&fuzzer->situation, event)) {
        event->action = SCENARIO_RECOVER;
    }
    return true;
}

/* The list of events. */

static bool
add_if_possible(struct fuzzer *fuzzer, struct scenario_event event)
{
    struct error error;
    bool ok = situation_apply(&fuzzer->situation, &event, &error);

    if (ok) {
        VECTOR_PUSH(&fuzzer->scenario->events, event);
    }
    return ok;
}

/* A kind gets many tries, so that its share does not depend on how many of the
 * ports suit it. */
static void
add_random(struct fuzzer *fuzzer)
{
    for (size_t i = 0; i < TRIES_FOR_AN_EVENT; i++) {
        enum fuzz_kind kind = choose_kind(fuzzer);

        for (size_t j = 0; j < TRIES_FOR_AN_EVENT; j++) {
            struct scenario_event event;

            if (choose_event(fuzzer, kind, &event)
                && add_if_possible(fuzzer, event)) {
                return;
            }
        }
    }
}

/* Drops an event, swaps it with the next, or puts a new one before it. */
static void
add_perturbed(struct fuzzer *fuzzer, const scenario_events *events)
{
    enum { DROP, SWAP, INSERT, CHANGES };

    for (size_t i = 0; i < events->count; i++) {
        size_t change = below(fuzzer, CHANGES * EVENTS_FOR_A_PERTURBATION);
        struct scenario_event event = events->items[i];

        if (change == INSERT) {
            add_random(fuzzer);
        } else if (change == SWAP && i + 1 < events->count) {
            add_if_possible(fuzzer, events->items[++i]);
        }
        if (change != DROP) {
            add_if_possible(fuzzer, event);
        }
    }
}

/* The end. */

static size_t
find_root(size_t *parents, size_t index)
{
    while (parents[index] != index) {
        index = parents[index] = parents[parents[index]];
    }
    return index;
}

/* Returns false if the two were connected already. */
static bool
join(size_t *parents, const struct network_switch *a,
     const struct network_switch *b)
{
    size_t first = find_root(parents, a->index);
    size_t second = find_root(parents, b->index);

    parents[first] = second;
    return first != second;
}

static size_t *
connect_switches(const struct fuzzer *fuzzer)
{
    const struct network *network = fuzzer->network;
    size_t *parents = xcalloc(network->switches.count + 1, sizeof *parents);

    for (size_t i = 0; i < network->switches.count; i++) {
        parents[i] = i;
    }
    for (size_t i = 0; i < network->switches.count; i++) {
        const struct network_switch *owner = network->switches.items[i];

        for (size_t j = 0; j < owner->ports.count; j++) {
            const struct network_port *port = owner->ports.items[j];
            const struct network_port *peer;

            for (size_t k = 0; (peer = network_port_peer(port, k)); k++) {
                struct scenario_event near = situation_link_failure(port);
                struct scenario_event far = situation_link_failure(peer);

                if (!situation_find_outage(&fuzzer->situation, &near)
                    && !situation_find_outage(&fuzzer->situation, &far)) {
                    join(parents, owner, peer->owner);
                }
            }
        }
    }
    return parents;
}

static void
add_recoveries(struct fuzzer *fuzzer)
{
    size_t *parents = connect_switches(fuzzer);

    for (size_t i = fuzzer->situation.outages.count; i--;) {
        struct outage outage = fuzzer->situation.outages.items[i];
        const struct scenario_subject *ends = outage.failure.subjects;

        if (outage.position != SIZE_MAX
            && (outage.failure.part != PART_LINK || !ends[1].name
                || join(parents,
                        network_find_switch(fuzzer->network, ends[0].name),
                        network_find_switch(fuzzer->network, ends[1].name)))) {
            outage.failure.action = SCENARIO_RECOVER;
            add_if_possible(fuzzer, outage.failure);
        }
    }
    free(parents);
}

struct scenario *
fuzz_scenario(const struct scenario *original,
              const struct fuzz_options *options, uint64_t seed)
{
    struct fuzzer fuzzer = {
        .options = options,
        .scenario = scenario_derive(original),
        .network = original->network,
        .random.seed = seed,
    };

    situation_init(&fuzzer.situation, original->network);
    if (options->perturbs) {
        add_perturbed(&fuzzer, &original->events);
    } else {
        for (size_t i = 0; i < original->events.count; i++) {
            add_if_possible(&fuzzer, original->events.items[i]);
        }
        for (size_t i = 0; i < options->event_count; i++) {
            add_random(&fuzzer);
        }
    }
    add_recoveries(&fuzzer);
    situation_destroy(&fuzzer.situation);
    fuzzer.scenario->keeps_recoveries = true;
    return fuzzer.scenario;
}
