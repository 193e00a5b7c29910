/* Checks a user's invariants: reachability, isolation and waypoints. */

#include "check/trial.h"

#include "check/variant.h"

static void
mark(void *context)
{
    const struct trial *trial = context;

    diagram_mark(trial->layer->space->store, trial->match);
    diagram_mark(trial->layer->space->store, trial->addressees);
}

static void
note_undecided(const struct trial *trial)
{
    const struct example *example = &trial->inquiry.undecided;
    const struct layer *layer = trial->layer;
    const struct end *end = layer_find_undecided(
        layer, layer_outcome(layer, trial_host(trial, example->host->index),
                             &example->packet));
    struct buffer out = {0};

    buffer_printf(&out, "%s is undecided for some packets from %s",
                  trial->inquiry.subject, example->host->name);
    if (end) {
        buffer_put_string(&out, ": ");
        layer_describe_end(layer, end, &out);
    }
    VECTOR_PUSH(&trial->inquiry.checker->verdict.doubts, buffer_string(&out));
}

/* Returns the network with each waypoint dropping everything. */
static struct network *
cut_waypoints(const struct network *network, const bool *via)
{
    struct network *variant = variant_create(network);

    for (size_t i = 0; i < variant->switches.count; i++) {
        struct network_switch *owner = variant->switches.items[i];

        if (via[i]) {
            owner->rules.count = 0;
            owner->miss_to_controller = false;
            owner->misses = NULL;
        }
    }
    return variant;
}

static void
run_trial(struct trial *trial)
{
    struct checker *checker = trial->inquiry.checker;
    size_t first = checker->verdict.violations.count;

    trial->match = layout_match(checker->space->store, &trial->invariant->match,
                                DIAGRAM_FULL);
    trial->keeper = (struct diagram_keeper){.mark = mark, .context = trial};
    diagram_add_keeper(checker->space->store, &trial->keeper);
    inquiry_begin(&trial->inquiry);
    (trial->inquiry.kind == VIOLATION_UNREACHABLE ? trial_find_losses
                                                  : trial_find_leaks)(trial);
    inquiry_run(&trial->inquiry);
    if (trial->inquiry.undecided.host) {
        note_undecided(trial);
    }
    for (size_t i = first; i < checker->verdict.violations.count; i++) {
        checker->verdict.violations.items[i]->invariant = trial->invariant;
    }
    inquiry_end(&trial->inquiry);
    diagram_remove_keeper(checker->space->store, &trial->keeper);
}

static void
check_invariant(struct checker *checker, const struct invariant *invariant)
{
    static const enum violation_kind kinds[] = {
        [INVARIANT_REACHABLE] = VIOLATION_UNREACHABLE,
        [INVARIANT_ISOLATED] = VIOLATION_ISOLATION,
        [INVARIANT_WAYPOINT] = VIOLATION_WAYPOINT,
    };
    const struct network *network = checker->network;
    char *subject = xasprintf("'%s'", invariant->name);
    struct trial trial = {
        .inquiry = {.checker = checker,
                    .kind = kinds[invariant->kind],
                    .basis = invariant->id,
                    .subject = subject},
        .invariant = invariant,
        .layer = &checker->layer,
        .from = xcalloc(network->hosts.count + 1, sizeof(bool)),
        .to = xcalloc(network->hosts.count + 1, sizeof(bool)),
    };
    bool *via = xcalloc(network->switches.count + 1, sizeof *via);
    struct error error;

    bool is_whole =
        invariant_select_hosts(&invariant->from, network, trial.from, &error);
    is_whole &=
        invariant_select_hosts(&invariant->to, network, trial.to, &error);
    is_whole &=
        invariant_select_switches(&invariant->via, network, via, &error);
    if (!is_whole && !checker->request->is_excerpt) {
        VECTOR_PUSH(&checker->verdict.doubts, xstrdup(error.message));
    }
    if (invariant->kind == INVARIANT_WAYPOINT) {
        struct network *variant = cut_waypoints(network, via);
        struct held_layer cut = {.layer.name = checker->layer.name};

        checker_open_layer(checker, &cut, variant);
        trial.layer = &cut.layer;
        run_trial(&trial);
        checker_close_layer(&cut);
        variant_destroy(variant);
    } else {
        run_trial(&trial);
    }
    free(via);
    free(trial.to);
    free(trial.from);
    free(subject);
}

void
trial_check_invariants(struct checker *checker)
{
    const struct invariants *invariants = checker->request->invariants;

    for (size_t i = 0; invariants && i < invariants->list.count; i++) {
        check_invariant(checker, &invariants->list.items[i]);
    }
}
