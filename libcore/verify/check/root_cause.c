#include "verify/check/root_cause.h"

/* Each cause costs a visit to every host. */
enum { MAX_CAUSES = 1000, MAX_VISITS = 4 * 1000 * 1000, FEWEST_CAUSES = 20 };

struct offender {
    diagram all;
    diagram certain;
    diagram open; /* They have no cause yet. */
};

static void
mark(void *context)
{
    const struct root_cause *causes = context;
    const struct checker *checker = causes->checker;

    for (size_t i = 0; i < causes->senders.count; i++) {
        const struct offender *offender =
            &causes->offenders[causes->senders.items[i]->index];

        diagram_mark(checker->space->store, offender->all);
        diagram_mark(checker->space->store, offender->certain);
        diagram_mark(checker->space->store, offender->open);
    }
}

void
root_cause_begin(struct root_cause *causes)
{
    struct checker *checker = causes->checker;

    causes->offenders =
        xcalloc(checker->network->hosts.count + 1, sizeof(struct offender));
    causes->keeper = (struct diagram_keeper){.mark = mark, .context = causes};
    diagram_add_keeper(checker->space->store, &causes->keeper);
}

void
root_cause_end(struct root_cause *causes)
{
    diagram_remove_keeper(causes->checker->space->store, &causes->keeper);
    free(causes->offenders);
    free(causes->senders.items);
}

void
root_cause_add(struct root_cause *causes, const struct network_host *host,
               diagram offences)
{
    struct checker *checker = causes->checker;
    struct diagram_store *store = checker->space->store;
    struct offender *offender = &causes->offenders[host->index];

    if (!offences) {
        return;
    }

    struct diagram_parts parts =
        diagram_partition(store, sender_view(&checker->sender, host, offences));
    for (size_t i = 0; i < parts.count; i++) {
        struct diagram_part part = parts.items[i];

        if (part.value == OFFENCE_CERTAIN) {
            offender->certain = diagram_or(store, offender->certain, part.set);
        }
        if (part.value != OFFENCE_UNDECIDED) {
            if (!offender->all) {
                VECTOR_PUSH(&causes->senders, host);
            }
            offender->all = diagram_or(store, offender->all, part.set);
            offender->open = offender->all;
        } else if (!causes->undecided.host) {
            causes->undecided.host = host;
            sender_example(&checker->sender, host, part.set,
                           &causes->undecided.packet);
        }
    }
}

diagram
root_cause_offending(const struct root_cause *causes,
                     const struct network_host *host)
{
    return causes->offenders[host->index].all;
}

struct culprit
root_cause_culprit(const struct layer *layer, const struct route *route)
{
    struct culprit culprit = {CULPRIT_END, layer, route->fate.end, {0}};

    if (route->blamed != SIZE_MAX) {
        bool is_last = route->blamed + 1 == route->steps.count;

        culprit.step = route->steps.items[route->blamed];
        if (culprit.step.rule
            && !(is_last
                 && end_get(layer->space, culprit.end)->kind
                        == END_DEAD_PORT)) {
            culprit.kind = CULPRIT_RULE;
        }
    }
    return culprit;
}

uint64_t
root_cause_identify(const struct culprit *culprit)
{
    const struct step *step = &culprit->step;
    uint64_t hash =
        step->ingress ? hash_string(step->ingress->owner->name, 0) : 0;

    if (culprit->kind == CULPRIT_RULE) {
        return violation_identify_rule(step);
    }
    if (culprit->kind == CULPRIT_END) {
        const struct end *end = end_get(culprit->layer->space, culprit->end);

        return end->kind == END_DEAD_PORT
                   ? hash_uint(end->detail, hash_string("port", hash))
                   : hash_uint(step->table, hash_string("miss", hash));
    }
    return hash;
}

static uint32_t
has_end(void *space, uint32_t outcome, uint32_t end)
{
    return outcome_find(outcome_get(space, outcome), end) != NULL;
}

/* The headers that arrive from a host and have the culprit in common. */
static diagram
find_sharing(const struct root_cause *causes, const struct culprit *culprit,
             const struct diagram_operation *ends,
             const struct network_host *host)
{
    const struct layer *layer = culprit->layer;

    host = layer_host(layer, host);
    if (!host) {
        return DIAGRAM_EMPTY;
    }
    return culprit->kind == CULPRIT_RULE
               ? propagation_upstream(layer->propagation, host->port)
               : layer_map(layer, host, causes->checker->headers, ends,
                           culprit->end);
}

static void
attribute(struct root_cause *causes, struct violation *violation,
          const struct example *example, const struct culprit *culprit)
{
    struct checker *checker = causes->checker;
    struct space *space = checker->space;
    struct diagram_operation ends = space_operation(space, has_end, space);

    if (culprit->kind == CULPRIT_RULE) {
        propagation_search_rule(culprit->layer->propagation,
                                culprit->step.ingress->owner,
                                culprit->step.rule);
    }
    for (size_t i = 0; i < causes->senders.count; i++) {
        const struct network_host *host = causes->senders.items[i];
        struct offender *offender = &causes->offenders[host->index];
        diagram set = offender->all;

        if (culprit->kind == CULPRIT_SENDER && host != example->host) {
            continue;
        }
        if (set && culprit->kind >= CULPRIT_END) {
            set = diagram_and(
                space->store, set,
                sender_view(&checker->sender, host,
                            find_sharing(causes, culprit, &ends, host)));
        }
        if (set) {
            violation_affect(violation, space->store, host, set);
            offender->open = diagram_minus(space->store, offender->open, set);
        }
    }
    violation_sort_sources(violation);
}

static bool
is_open(const struct root_cause *causes, const struct example *example)
{
    return diagram_follow(causes->checker->space->store,
                          causes->offenders[example->host->index].open,
                          example->packet.bytes, LEVEL_COUNT);
}

struct violation *
root_cause_file(struct root_cause *causes, const struct example *example,
                const struct route *route, const struct culprit *culprit,
                uint64_t id)
{
    struct verdict *verdict = &causes->checker->verdict;

    id = hash_uint(
        id, hash_string(violation_kind_name(causes->kind), causes->basis));
    for (size_t i = causes->first_violation; i < verdict->violations.count;
         i++) {
        if (verdict->violations.items[i]->id == id) {
            if (is_open(causes, example)) {
                attribute(causes, verdict->violations.items[i], example,
                          culprit);
            }
            return NULL;
        }
    }

    struct violation *violation = violation_create(causes->kind);
    violation->id = id;
    violation->sender = example->host;
    violation->example = example->packet;
    if (route && route->steps.count) {
        for (size_t i = 0; i < route->steps.count; i++) {
            VECTOR_PUSH(&violation->path, route->steps.items[i]);
        }
        violation->blamed =
            route->blamed != SIZE_MAX && route->steps.items[route->blamed].rule
                ? route->blamed
                : SIZE_MAX;
    }
    checker_judge(causes->checker, violation, example->is_sure);
    attribute(causes, violation, example, culprit);
    VECTOR_PUSH(&verdict->violations, violation);
    return violation;
}

static bool
has_room(const struct root_cause *causes)
{
    struct checker *checker = causes->checker;
    size_t count = checker->verdict.violations.count - causes->first_violation;

    if (count < FEWEST_CAUSES
        || (count < MAX_CAUSES
            && count * checker->network->hosts.count < MAX_VISITS)) {
        return true;
    }
    VECTOR_PUSH(&checker->verdict.uncertainties,
                xasprintf("%s fails for more causes than the %zu listed",
                          causes->subject, count));
    return false;
}

/* A packet that defies explanation is still a finding. */
static void
file_unexplained(struct root_cause *causes, const struct example *example)
{
    struct violation *violation = root_cause_file(
        causes, example, NULL, &(struct culprit){.kind = CULPRIT_SENDER}, 0);

    if (violation) {
        violation->cause = xasprintf("%s fails, for a cause that was not found",
                                     causes->subject);
    }
    causes->offenders[example->host->index].open = DIAGRAM_EMPTY;
}

static bool
explain_all(struct root_cause *causes, int pass)
{
    struct checker *checker = causes->checker;

    for (size_t i = 0; i < causes->senders.count; i++) {
        const struct network_host *host = causes->senders.items[i];
        const struct offender *offender = &causes->offenders[host->index];
        diagram left;

        while (!diagram_store_is_exhausted(checker->space->store)
               && (left = checker_sift(checker, host, offender->open,
                                       offender->certain, pass))) {
            struct example example = {.host = host,
                                      .is_sure = checker_pass_is_sure(pass)};

            if (!has_room(causes)) {
                return false;
            }
            sender_example_for(&checker->sender, host, causes->receivers, left,
                               &example.packet);

            diagram before = offender->open;
            causes->explain(causes, &example);
            if (offender->open == before) {
                file_unexplained(causes, &example);
            }
            checker_collect(checker);
        }
    }
    return true;
}

void
root_cause_run(struct root_cause *causes)
{
    causes->first_violation = causes->checker->verdict.violations.count;
    for (int pass = 0; pass < CHECKER_PASSES && explain_all(causes, pass);
         pass++) {
    }
}
