#include "verify/check/checker.h"

void
checker_init(struct checker *checker, struct space *space,
             const struct network *network,
             const struct verify_request *request, bool brief)
{
    struct propagation *propagation = propagation_create(space, network, brief);

    *checker = (struct checker){
        .space = space,
        .network = network,
        .request = request,
        .headers = request->headers ? request->headers : DIAGRAM_FULL,
        .propagation = propagation,
        .layer = {"network", space, network, propagation},
        .looping = xcalloc(network->hosts.count + 1, sizeof(struct looping)),
    };
    sender_init(&checker->sender, space);
    checker->sender.network = network;
}

void
checker_destroy(struct checker *checker)
{
    for (size_t i = 0; i < checker->tallies.count; i++) {
        violation_destroy(checker->tallies.items[i].violation);
    }
    free(checker->tallies.items);
    free(checker->looping);
    propagation_destroy(checker->propagation);
}

static void
mark_propagation(void *propagation)
{
    propagation_mark(propagation);
}

void
checker_open_layer(struct checker *checker, struct held_layer *held,
                   const struct network *network)
{
    struct layer *layer = &held->layer;

    layer->space = checker->space;
    layer->network = network;
    layer->propagation = propagation_create(checker->space, network, false);
    held->keeper = (struct diagram_keeper){.mark = mark_propagation,
                                           .context = layer->propagation};
    diagram_add_keeper(checker->space->store, &held->keeper);
}

void
checker_close_layer(struct held_layer *held)
{
    diagram_remove_keeper(held->layer.space->store, &held->keeper);
    propagation_destroy(held->layer.propagation);
}

void
checker_copy_uncertainties(struct checker *checker,
                           const struct network *network, const char *prefix)
{
    sentences *uncertainties = &checker->verdict.uncertainties;

    for (size_t i = 0; i < network->uncertainties.count; i++) {
        VECTOR_PUSH(uncertainties,
                    xasprintf("%s%s", prefix, network->uncertainties.items[i]));
    }
    for (size_t i = 0; i < network->switches.count; i++) {
        const struct network_switch *owner = network->switches.items[i];

        for (size_t j = 0; j < owner->uncertainties.count; j++) {
            VECTOR_PUSH(uncertainties,
                        xasprintf("%s%s: %s", prefix, owner->name,
                                  owner->uncertainties.items[j]));
        }
    }
}

diagram
checker_sift(const struct checker *checker, const struct network_host *host,
             diagram all, diagram certain, int pass)
{
    struct diagram_store *store = checker->space->store;
    diagram set =
        checker_pass_is_sure(pass) ? diagram_and(store, all, certain) : all;

    return set
                   && (pass % GRADE_COUNT == GRADE_ANY
                       || (int) sender_grade(store, host, set)
                              <= pass % GRADE_COUNT)
               ? set
               : DIAGRAM_EMPTY;
}

void
checker_collect(struct checker *checker)
{
    struct diagram_store *store = checker->space->store;

    if (!diagram_wants_sweep(store)) {
        return;
    }
    propagation_mark(checker->propagation);
    diagram_mark(store, checker->headers);
    diagram_mark(store, checker->owners);
    for (size_t i = 0; i < checker->network->hosts.count; i++) {
        diagram_mark(store, checker->looping[i].all);
        diagram_mark(store, checker->looping[i].certain);
        diagram_mark(store, checker->looping[i].explained);
    }
    for (size_t i = 0; i < checker->tallies.count; i++) {
        const struct tally *tally = &checker->tallies.items[i];

        if (tally->violation) {
            diagram_mark(store, tally->violation->headers);
            diagram_mark(store, tally->witnesses);
        }
    }
    for (size_t i = 0; i < checker->verdict.violations.count; i++) {
        diagram_mark(store, checker->verdict.violations.items[i]->headers);
    }
    diagram_sweep(store);
}

void
checker_tally(struct checker *checker, enum violation_kind kind,
              const struct network_host *host, struct fate fate,
              diagram headers)
{
    while (checker->tallies.count <= fate.end) {
        VECTOR_PUSH(&checker->tallies, (struct tally){0});
    }

    struct tally *tally = &checker->tallies.items[fate.end];
    if (!tally->violation) {
        tally->end = fate.end;
        tally->violation = violation_create(kind);
    }

    bool is_surer = !tally->witnesses || fate.flags > tally->flags;
    enum sender_grade grade =
        is_surer
                || (fate.flags == tally->flags
                    && tally->grade != GRADE_ORDINARY)
            ? sender_grade(checker->space->store, host, headers)
            : GRADE_ANY;
    if (is_surer || grade < tally->grade) {
        tally->violation->sender = host;
        tally->witnesses = headers;
        tally->flags = fate.flags;
        tally->grade = grade;
    } else if (fate.flags == tally->flags && host == tally->violation->sender) {
        tally->witnesses =
            diagram_or(checker->space->store, tally->witnesses, headers);
    }
    violation_affect(tally->violation, checker->space->store, host, headers);
}

struct violation *
checker_close_tally(struct checker *checker, struct tally *tally)
{
    struct violation *violation = tally->violation;

    sender_example(&checker->sender, violation->sender, tally->witnesses,
                   &violation->example);

    /* Hidden state may lead there by different ways, each of them uncertain. */
    hop_list hops =
        path_find(checker->space, checker->propagation, violation->sender->port,
                  &violation->example,
                  (struct fate){tally->end, tally->flags & FATE_STRANDED});
    violation->path = path_steps(checker->space, checker->propagation, &hops);
    free(hops.items);
    for (size_t i = 0; i < violation->path.count; i++) {
        violation->blamed =
            violation->path.items[i].rule ? i : violation->blamed;
    }
    checker_judge(checker, violation,
                  tally->flags & (FATE_CERTAIN | FATE_CERTAINLY_STRANDED));
    tally->violation = NULL;
    return violation;
}

void
checker_judge(const struct checker *checker, struct violation *violation,
              bool is_sure)
{
    const char *why = NULL;

    for (size_t i = 0; i < violation->path.count; i++) {
        const struct step *step = &violation->path.items[i];

        if (network_step_is_unsure(step->ingress->owner, step->rule)) {
            why = "the tables of a switch on its path are not fully known";
        } else if (step->rule && step->rule->uncertain) {
            why = "a rule on its path may have left the switch";
        }
    }
    if (checker->network->uncertainties.count) {
        why = "the links between the switches are not known";
    }
    if (!is_sure) {
        why = "it depends on state that the tables do not show";
    }
    violation->uncertainty = why;
}
