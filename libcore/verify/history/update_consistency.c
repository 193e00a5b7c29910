#include "verify/history/update_consistency.h"

#include <inttypes.h>

#include "verify/symbolic/sender.h"

void
update_clear(struct update *update)
{
    for (size_t i = 0; i < update->edits.count; i++) {
        entry_release(update->edits.items[i].before);
        entry_release(update->edits.items[i].after);
    }
    for (size_t i = 0; i < update->steps.count; i++) {
        free(update->steps.items[i].event);
    }
    update->edits.count = update->shifts.count = update->steps.count = 0;
}

void
update_destroy(struct update *update)
{
    update_clear(update);
    free(update->edits.items);
    free(update->shifts.items);
    free(update->steps.items);
}

void
update_mark(const struct update *update, struct diagram_store *store)
{
    for (size_t i = 0; i < update->shifts.count; i++) {
        diagram_mark(store, update->shifts.items[i].before);
        diagram_mark(store, update->shifts.items[i].after);
    }
    for (size_t i = 0; i < update->steps.count; i++) {
        diagram_mark(store, update->steps.items[i].origins);
    }
}

void
update_add_step(struct update *update, const struct trace_event *event,
                diagram origins)
{
    VECTOR_PUSH(&update->steps, (struct update_step){
                                    trace_event_clone(event), origins,
                                    update->edits.count, update->shifts.count});
}

/* What can be said of an outcome.  The first few say which ends it has. */
enum {
    HAS_DELIVERY = 1 << 0,
    HAS_REFUSAL = 1 << 1,
    HAS_CONTROLLER = 1 << 2,
    HAS_LOSS = 1 << 3,
    HAS_LOOP = 1 << 4,
    HAS_UNDECIDED = 1 << 5,
    HAS_MARK = 1 << 6,
    ALWAYS_MARKED = 1 << 7,

    UNSETTLED = HAS_CONTROLLER | HAS_LOSS | HAS_LOOP | HAS_UNDECIDED,
    LACKS = 1 << 8, /* In a question: none of the others, not any of them. */
};

/* A mark stands in for a switch's effect, to show which packets get that far.
 * It poses as a learnt rule in a table that no switch has. */
enum { MARK_TABLE = NETWORK_TABLES };

static uint32_t
traits_of_fate(const struct space *space, struct fate fate)
{
    const struct end *end = end_get(space, fate.end);

    switch (end->kind) {
    case END_DELIVERED:
    case END_UNLISTED:
        return HAS_DELIVERY;
    case END_DROPPED:
        return 0;
    case END_REFUSED:
        return HAS_REFUSAL;
    case END_CONTROLLER:
        return HAS_CONTROLLER;
    case END_LOOP:
    case END_PIPELINE_LOOP:
        return HAS_LOOP;
    case END_DEAD_PORT:
    case END_MISS:
    case END_OWN_INGRESS:
        return fate.flags & FATE_STRANDED ? HAS_LOSS : 0;
    default:
        return end->kind != END_LEARNED || end->detail != MARK_TABLE
                   ? HAS_UNDECIDED
               : fate.flags & FATE_ALWAYS ? HAS_MARK | ALWAYS_MARKED
                                          : HAS_MARK;
    }
}

static uint32_t
answer_question(void *space, uint32_t number, uint32_t question)
{
    const struct outcome *outcome = outcome_get(space, number);
    uint32_t traits = 0;

    for (uint32_t i = 0; i < outcome->count; i++) {
        traits |= traits_of_fate(space, outcome->fates[i]);
    }
    return !(traits & question) == !!(question & LACKS);
}

enum { OLD, NEW, SIDES };

/* The packets of one host that it makes sense to ask about.  If a side hands a
 * packet to the controller or loses it, then its path is only being set up,
 * repaired or torn down. */
struct stake {
    diagram served; /* The old tables deal with it, and so do the new. */
    diagram barred; /* The old know nothing of it, and the new keep it out. */
};

struct trial {
    const struct update *update;
    const struct update_setting *setting;
    struct diagram_store *store;
    struct diagram_operation ask;
    struct diagram_keeper keeper;

    diagram *effects[SIDES]; /* By switch; 0 for one that did not change. */
    struct stake *stakes;    /* By host. */
    diagram contested;       /* The headers with a stake at any host. */
    diagram mixed;           /* Those that meet a mixture now. */
};

static void
mark_trial(void *context)
{
    const struct trial *trial = context;

    diagram_mark(trial->store, trial->contested);
    diagram_mark(trial->store, trial->mixed);
    for (size_t i = 0; i < trial->setting->network->hosts.count; i++) {
        diagram_mark(trial->store, trial->stakes[i].served);
        diagram_mark(trial->store, trial->stakes[i].barred);
    }
}

static diagram
where(const struct trial *trial, diagram outcomes, uint32_t question)
{
    return diagram_map(trial->store, &trial->ask, outcomes, question);
}

static struct propagation *
propagate(const struct trial *trial, diagram origins)
{
    const struct update_setting *setting = trial->setting;

    forwarding_set_focus(setting->forwarding, origins);
    return propagation_create(setting->space, setting->network, false);
}

/* Returns, by host, the outcomes of some origins.  The caller frees them. */
static diagram *
survey(const struct trial *trial, diagram origins)
{
    const struct network *network = trial->setting->network;
    struct propagation *propagation = propagate(trial, origins);
    diagram *outcomes = xcalloc(network->hosts.count + 1, sizeof *outcomes);

    for (size_t i = 0; i < network->hosts.count; i++) {
        const struct network_port *port = network->hosts.items[i]->port;

        if (!port->down) {
            outcomes[i] = propagation_outcomes(propagation, port, origins);
        }
    }
    propagation_destroy(propagation);
    return outcomes;
}

/* The same with a mark wherever a switch does other than one side would. */
static diagram *
survey_departures(const struct trial *trial, const diagram *side,
                  diagram origins)
{
    const struct network *network = trial->setting->network;
    struct forwarding *forwarding = trial->setting->forwarding;
    diagram *present = xcalloc(network->switches.count, sizeof *present);
    uint32_t mark = effect_make(
        trial->setting->space,
        &(struct effect){.kind = EFFECT_LEARNED, .detail = MARK_TABLE});

    for (size_t i = 0; i < network->switches.count; i++) {
        const struct network_switch *owner = network->switches.items[i];

        present[i] = forwarding_effects(forwarding, owner);
        if (side[i]) {
            diagram now = diagram_and(trial->store, present[i], origins);
            diagram departing = diagram_differ(
                trial->store, now, diagram_and(trial->store, side[i], origins));

            forwarding_restore(forwarding, owner,
                               diagram_if(trial->store, departing, mark, now));
        }
    }

    diagram *outcomes = survey(trial, origins);
    for (size_t i = 0; i < network->switches.count; i++) {
        forwarding_restore(forwarding, network->switches.items[i], present[i]);
    }
    free(present);
    return outcomes;
}

static void
apply_edit(const struct update_edit *edit, bool forward)
{
    const struct entry *key = edit->after ? edit->after : edit->before;

    entry_release(table_sync_exchange(edit->tables, key->is,
                                      forward ? edit->after : edit->before));
}

static void
take_back_all(const struct trial *trial)
{
    const struct update *update = trial->update;

    for (size_t i = update->edits.count; i--;) {
        apply_edit(&update->edits.items[i], false);
    }
    for (size_t i = update->shifts.count; i--;) {
        const struct update_shift *shift = &update->shifts.items[i];
        size_t index = shift->owner->index;

        forwarding_restore(trial->setting->forwarding, shift->owner,
                           shift->before);
        trial->effects[OLD][index] = shift->before;
        if (!trial->effects[NEW][index]) {
            trial->effects[NEW][index] = shift->after;
        }
    }
}

static void
make_again(const struct trial *trial, size_t number)
{
    const struct update *update = trial->update;
    const struct update_step *step = &update->steps.items[number];

    for (size_t i = number ? step[-1].edits_end : 0; i < step->edits_end; i++) {
        apply_edit(&update->edits.items[i], true);
    }
    for (size_t i = number ? step[-1].shifts_end : 0; i < step->shifts_end;
         i++) {
        forwarding_restore(trial->setting->forwarding,
                           update->shifts.items[i].owner,
                           update->shifts.items[i].after);
    }
}

/* Leaves the network as it was before the update. */
static void
find_stakes(struct trial *trial, diagram origins)
{
    struct diagram_store *store = trial->store;
    diagram *after = survey(trial, origins);

    take_back_all(trial);

    diagram *before = survey(trial, origins);
    for (size_t i = 0; i < trial->setting->network->hosts.count; i++) {
        struct stake *stake = &trial->stakes[i];

        stake->served = diagram_and(
            store, where(trial, before[i], LACKS | UNSETTLED | HAS_REFUSAL),
            where(trial, after[i], LACKS | UNSETTLED));
        stake->barred = diagram_and(
            store, where(trial, before[i], LACKS | UNSETTLED | HAS_DELIVERY),
            where(trial, after[i], LACKS | UNSETTLED | HAS_DELIVERY));
        trial->contested =
            diagram_or(store, trial->contested,
                       diagram_or(store, stake->served, stake->barred));
    }
    trial->contested =
        forwarding_origins(trial->setting->forwarding, trial->contested);
    free(before);
    free(after);
}

/* The headers of one host that count, given their present outcomes. */
static diagram
at_stake(const struct trial *trial, const struct stake *stake, diagram outcomes)
{
    struct diagram_store *store = trial->store;
    unsigned int checks = trial->setting->checks;
    uint32_t told = (checks & VERIFY_LOOPS ? HAS_LOOP : 0)
                    | (checks & VERIFY_BLACKHOLES ? HAS_LOSS : 0);
    diagram leaking =
        diagram_and(store, stake->barred, where(trial, outcomes, HAS_DELIVERY));

    return diagram_and(store, diagram_or(store, stake->served, leaking),
                       where(trial, outcomes, LACKS | told));
}

/* With a choice of buckets, one way may be all old and the other all new. */
static void
choose_example(const struct trial *trial, const struct sender *sender,
               struct violation *violation, const struct network_host *host,
               diagram sent, diagram *const departures[SIDES])
{
    diagram sure = diagram_or(
        trial->store, where(trial, departures[OLD][host->index], ALWAYS_MARKED),
        where(trial, departures[NEW][host->index], ALWAYS_MARKED));

    sure = diagram_and(trial->store, sent, sender_view(sender, host, sure));
    if (!violation->sender || (sure && violation->uncertainty)) {
        violation->sender = host;
        violation->uncertainty =
            sure ? NULL : "it depends on a choice that the tables do not show";
        sender_example(sender, host, sure ? sure : sent, &violation->example);
    }
}

/* A packet meets a mixture if its way departs both from the old tables and from
 * the new.  Returns a violation with no path, which may affect nothing. */
static struct violation *
find_mixture(const struct trial *trial, diagram origins)
{
    const struct network *network = trial->setting->network;
    struct diagram_store *store = trial->store;
    struct violation *violation = violation_create(VIOLATION_INCONSISTENT);
    diagram *outcomes = survey(trial, origins);
    diagram *const departures[SIDES] = {
        survey_departures(trial, trial->effects[OLD], origins),
        survey_departures(trial, trial->effects[NEW], origins),
    };
    struct sender sender;

    sender_init(&sender, trial->setting->space);
    sender.network = network;
    for (size_t i = 0; i < network->hosts.count; i++) {
        const struct network_host *host = network->hosts.items[i];
        diagram set = at_stake(trial, &trial->stakes[i], outcomes[i]);

        for (size_t side = OLD; side < SIDES; side++) {
            set = diagram_and(store, set,
                              where(trial, departures[side][i], HAS_MARK));
        }
        set = sender_view(&sender, host, set);
        if (set) {
            violation_affect(violation, store, host, set);
            choose_example(trial, &sender, violation, host, set, departures);
        }
    }
    free(departures[OLD]);
    free(departures[NEW]);
    free(outcomes);
    return violation;
}

static void
find_path(const struct trial *trial, struct violation *violation,
          diagram origins)
{
    struct space *space = trial->setting->space;
    const struct network_port *port = violation->sender->port;
    struct propagation *propagation = propagate(trial, origins);
    uint32_t number = diagram_follow(
        trial->store, propagation_outcomes(propagation, port, origins),
        violation->example.bytes, LEVEL_COUNT);

    if (number && outcome_get(space, number)->count) {
        hop_list hops =
            path_find(space, propagation, port, &violation->example,
                      (struct fate){outcome_get(space, number)->fates->end, 0});

        violation->path = path_steps(space, propagation, &hops);
        free(hops.items);
    }
    propagation_destroy(propagation);
}

static struct episode_entry *
begin_episode(const struct trial *trial, struct violation *violation,
              const struct update_step *step, diagram origins)
{
    const struct update *update = trial->update;
    uint64_t first = update->steps.items[0].event->clock;
    uint64_t last = update->steps.items[update->steps.count - 1].event->clock;

    find_path(trial, violation, origins);
    for (size_t i = 0; i < violation->path.count; i++) {
        if (violation->path.items[i].ingress->owner->uncertainties.count) {
            violation->uncertainty =
                "the tables of a switch on its path are not fully known";
        }
    }
    violation->id = hash_uint(first, hash_string("inconsistent", 0));
    violation->cause =
        xasprintf("during the update from clock %" PRIu64 " to %" PRIu64
                  ", packets take a way that neither the old tables nor the "
                  "new give them",
                  first, last);
    return episode_table_begin(trial->setting->episodes, violation,
                               step->event);
}

static void
retrace(struct trial *trial)
{
    const struct update *update = trial->update;
    struct diagram_store *store = trial->store;
    const struct trace_event *cure = NULL;
    struct episode_entry *file = NULL;

    for (size_t i = 0; i < update->steps.count; i++) {
        const struct update_step *step = &update->steps.items[i];
        diagram origins = diagram_and(store, step->origins, trial->contested);

        make_again(trial, i);
        cure = trial->mixed ? step->event : cure;
        trial->mixed = diagram_minus(store, trial->mixed, origins);
        if (origins && i + 1 < update->steps.count) {
            origins = forwarding_origins(trial->setting->forwarding, origins);

            struct violation *violation = find_mixture(trial, origins);
            trial->mixed = diagram_or(store, trial->mixed, violation->headers);
            if (violation->headers && !file
                && !diagram_store_is_exhausted(store)) {
                file = begin_episode(trial, violation, step, origins);
            }
            violation_destroy(violation);
        }
        if (diagram_wants_sweep(store)) {
            diagram_sweep(store);
        }
    }
    if (file) {
        episode_table_heal(trial->setting->episodes, file,
                           cure ? cure : file->episode.trigger);
    }
}

/* A header that only one step matters to goes straight from old to new. */
static diagram
changed_twice(const struct update *update, struct diagram_store *store)
{
    diagram once = DIAGRAM_EMPTY;
    diagram twice = DIAGRAM_EMPTY;

    for (size_t i = 0; i < update->steps.count; i++) {
        diagram origins = update->steps.items[i].origins;

        twice = diagram_or(store, twice, diagram_and(store, once, origins));
        once = diagram_or(store, once, origins);
    }
    return twice;
}

void
update_judge(const struct update *update, const struct update_setting *setting)
{
    const struct network *network = setting->network;
    struct diagram_store *store = setting->space->store;
    diagram origins = changed_twice(update, store);

    if (!origins) {
        return;
    }

    struct trial trial = {
        .update = update,
        .setting = setting,
        .store = store,
        .ask = space_operation(setting->space, answer_question, setting->space),
        .keeper = {.mark = mark_trial, .context = &trial},
        .effects = {xcalloc(network->switches.count, sizeof(diagram)),
                    xcalloc(network->switches.count, sizeof(diagram))},
        .stakes = xcalloc(network->hosts.count + 1, sizeof(struct stake)),
    };
    diagram_add_keeper(store, &trial.keeper);
    find_stakes(&trial, forwarding_origins(setting->forwarding, origins));
    retrace(&trial);
    diagram_remove_keeper(store, &trial.keeper);
    free(trial.effects[OLD]);
    free(trial.effects[NEW]);
    free(trial.stakes);
}
