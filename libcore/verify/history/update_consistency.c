#include "verify/history/update_consistency.h"

#include <inttypes.h>

#include "verify/history/impact.h"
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
        diagram_mark(store, update->shifts.items[i].changed);
    }
}

void
update_add_step(struct update *update, const struct trace_event *event)
{
    VECTOR_PUSH(&update->steps, (struct update_step){trace_event_clone(event),
                                                     update->edits.count,
                                                     update->shifts.count});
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
    diagram outcomes[SIDES]; /* Kept only with stages. */
};

struct trial {
    const struct update *update;
    const struct update_setting *setting;
    struct diagram_store *store;
    struct diagram_operation ask;
    struct diagram_operation decided;
    struct diagram_keeper keeper;

    diagram *effects[SIDES]; /* By switch; 0 for one that did not change. */
    bool has_stages;         /* Some switch that changed has. */
    bool *senders;           /* By host: it may have a stake. */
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
        diagram_mark(trial->store, trial->stakes[i].outcomes[OLD]);
        diagram_mark(trial->store, trial->stakes[i].outcomes[NEW]);
    }
}

static diagram
where(const struct trial *trial, diagram outcomes, uint32_t question)
{
    return diagram_map(trial->store, &trial->ask, outcomes, question);
}

/* Gives each switch its item of 'effects', unless that is 0. */
static void
restore_effects(const struct trial *trial, const diagram *effects)
{
    const struct network *network = trial->setting->network;

    for (size_t i = 0; i < network->switches.count; i++) {
        if (effects[i]) {
            forwarding_restore(trial->setting->forwarding,
                               network->switches.items[i], effects[i]);
        }
    }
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

        if (!port->down && trial->senders[i]) {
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
        if (side[i] && side[i] != present[i]) {
            diagram departing = diagram_and(
                trial->store, diagram_differ(trial->store, present[i], side[i]),
                origins);

            forwarding_restore(
                forwarding, owner,
                diagram_if(trial->store, departing, mark, present[i]));
        }
    }

    diagram *outcomes = survey(trial, origins);
    restore_effects(trial, present);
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

static struct impact_search
make_search(const struct update_setting *setting)
{
    return (struct impact_search){.space = setting->space,
                                  .network = setting->network,
                                  .forwarding = setting->forwarding};
}

/* Returns the impacts' origins, or none if no host with a stake is upstream. */
static diagram
find_concerned(const struct trial *trial, const impact_list *impacts)
{
    struct impact_search search = make_search(trial->setting);
    size_t count = search.network->hosts.count;
    diagram origins = impact_origins(&search, impacts);
    bool found = false;

    if (origins) {
        bool *upstream = xcalloc(count + 1, sizeof *upstream);

        impact_find_senders(&search, impacts, origins, upstream);
        for (size_t i = 0; i < count; i++) {
            found |= upstream[i] && trial->senders[i];
        }
        free(upstream);
    }
    return found ? origins : DIAGRAM_EMPTY;
}

static void
take_back_all(const struct trial *trial)
{
    const struct update *update = trial->update;

    for (size_t i = update->edits.count; i--;) {
        apply_edit(&update->edits.items[i], false);
    }
    restore_effects(trial, trial->effects[OLD]);
}

/* Returns the contested headers that the step may matter to. */
static diagram
make_again(const struct trial *trial, size_t number)
{
    const struct update *update = trial->update;
    const struct update_step *step = &update->steps.items[number];
    impact_list impacts = {0};

    for (size_t i = number ? step[-1].edits_end : 0; i < step->edits_end; i++) {
        apply_edit(&update->edits.items[i], true);
    }
    for (size_t i = number ? step[-1].shifts_end : 0; i < step->shifts_end;
         i++) {
        const struct update_shift *shift = &update->shifts.items[i];

        forwarding_restore(trial->setting->forwarding, shift->owner,
                           shift->after);
        VECTOR_PUSH(&impacts,
                    (struct impact){shift->owner,
                                    diagram_and(trial->store, shift->changed,
                                                trial->contested)});
    }

    diagram origins = find_concerned(trial, &impacts);
    free(impacts.items);
    return origins;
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
        trial->senders[i] = stake->served || stake->barred;
        if (trial->has_stages) {
            stake->outcomes[OLD] = before[i];
            stake->outcomes[NEW] = after[i];
        }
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
 * the new.  Stages hide the way through a switch, so with them its outcome must
 * differ too.  Returns a violation with no path, which may affect nothing. */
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

        if (!trial->senders[i]) {
            continue;
        }

        diagram set = at_stake(trial, &trial->stakes[i], outcomes[i]);

        for (size_t side = OLD; side < SIDES; side++) {
            set = diagram_and(store, set,
                              where(trial, departures[side][i], HAS_MARK));
            if (trial->has_stages) {
                set = diagram_and(
                    store, set,
                    diagram_differ(store, outcomes[i],
                                   trial->stakes[i].outcomes[side]));
            }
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
        diagram origins = make_again(trial, i);

        cure = trial->mixed ? step->event : cure;
        trial->mixed = diagram_minus(store, trial->mixed, origins);
        if (origins && i + 1 < update->steps.count) {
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

static uint32_t
is_decided(void *space, uint32_t effect, uint32_t parameter UNUSED)
{
    return effect_get(space, effect)->kind != EFFECT_CONTROLLER;
}

/* The headers of a set that a switch does not hand to the controller. */
static diagram
keep_decided(const struct trial *trial, diagram effects, diagram set)
{
    uint32_t effect = diagram_sole_value(trial->store, effects, set);

    if (effect == DIAGRAM_SEVERAL) {
        return diagram_map(trial->store, &trial->decided,
                           diagram_and(trial->store, effects, set), 0);
    }
    return effect && is_decided(trial->setting->space, effect, 0)
               ? set
               : DIAGRAM_EMPTY;
}

/* Moves to 'forks' those of the changes whose packets go on to another. */
static void
take_leading(const struct trial *trial, impact_list *changes,
             const diagram *changed, impact_list *forks)
{
    struct impact_search search = make_search(trial->setting);

    search.avoided = changed;
    for (size_t i = changes->count; i--;) {
        if (!impact_is_harmless(&search, changes->items[i])) {
            VECTOR_PUSH(forks, changes->items[i]);
            changes->items[i] = changes->items[--changes->count];
        }
    }
}

/* A packet's old way and its new are the same up to the first change that it
 * meets.  Returns the changes that may be such a fork for a packet at stake:
 * neither side hands it to the controller there, and it meets a second change
 * in the same place or further on. */
static impact_list
find_forks(const struct trial *trial)
{
    struct diagram_store *store = trial->store;
    diagram *changed =
        xcalloc(trial->setting->network->switches.count, sizeof *changed);
    impact_list changes = {0};
    impact_list forks = {0};

    for (size_t i = 0; i < trial->update->shifts.count; i++) {
        const struct update_shift *shift = &trial->update->shifts.items[i];
        size_t index = shift->owner->index;
        diagram set = shift->changed;

        for (size_t side = OLD; side < SIDES; side++) {
            set = keep_decided(trial, trial->effects[side][index], set);
        }
        if (set) {
            bool again = diagram_sole_value(store, changed[index], set);

            VECTOR_PUSH(again ? &forks : &changes,
                        (struct impact){shift->owner, set});
        }
        changed[index] = diagram_or(store, changed[index], shift->changed);
    }
    restore_effects(trial, trial->effects[OLD]);
    take_leading(trial, &changes, changed, &forks);
    restore_effects(trial, trial->effects[NEW]);
    take_leading(trial, &changes, changed, &forks);
    free(changes.items);
    free(changed);
    return forks;
}

static void
judge_forks(struct trial *trial, const impact_list *forks)
{
    const struct update_setting *setting = trial->setting;
    struct impact_search search = make_search(setting);
    size_t host_count = setting->network->hosts.count;
    diagram origins = impact_origins(&search, forks);

    trial->senders = xcalloc(host_count + 1, sizeof *trial->senders);
    trial->stakes = xcalloc(host_count + 1, sizeof *trial->stakes);
    diagram_add_keeper(trial->store, &trial->keeper);
    impact_find_senders(&search, forks, origins, trial->senders);
    find_stakes(trial, origins);
    retrace(trial);
    diagram_remove_keeper(trial->store, &trial->keeper);
    free(trial->senders);
    free(trial->stakes);
}

void
update_judge(const struct update *update, const struct update_setting *setting)
{
    size_t switch_count = setting->network->switches.count;

    if (update->steps.count < 2) {
        return;
    }

    struct trial trial = {
        .update = update,
        .setting = setting,
        .store = setting->space->store,
        .ask = space_operation(setting->space, answer_question, setting->space),
        .decided = space_operation(setting->space, is_decided, setting->space),
        .keeper = {.mark = mark_trial, .context = &trial},
        .effects = {xcalloc(switch_count, sizeof(diagram)),
                    xcalloc(switch_count, sizeof(diagram))},
    };
    for (size_t i = 0; i < update->shifts.count; i++) {
        const struct update_shift *shift = &update->shifts.items[i];
        diagram *old = &trial.effects[OLD][shift->owner->index];

        *old = *old ? *old : shift->before;
        trial.effects[NEW][shift->owner->index] = shift->after;
        trial.has_stages |=
            forwarding_stages(setting->forwarding, shift->owner) != NULL;
    }

    impact_list forks = find_forks(&trial);
    if (forks.count) {
        judge_forks(&trial, &forks);
    }
    free(forks.items);
    free(trial.effects[OLD]);
    free(trial.effects[NEW]);
}
