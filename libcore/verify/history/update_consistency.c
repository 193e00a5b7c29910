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

struct update_review {
    const struct update *update;
    const struct update_setting *setting;
    struct diagram_store *store;
    struct diagram_operation ask;
    struct diagram_operation decided;
    struct diagram_keeper keeper;

    diagram *effects[SIDES]; /* By switch; 0 for one that did not change. */
    diagram *arrived; /* By switch: what packets at stake may be there now. */
    bool has_stages;  /* Some switch that changed has. */
    bool *senders;    /* By host: it may have a stake. */
    struct stake *stakes; /* By host. */
    diagram contested;    /* The headers with a stake at any host. */
    diagram mixed;        /* Those that meet a mixture now. */
};

static void
mark_review(void *context)
{
    const struct update_review *review = context;

    diagram_mark(review->store, review->contested);
    diagram_mark(review->store, review->mixed);
    for (size_t i = 0; i < review->setting->network->switches.count; i++) {
        diagram_mark(review->store, review->arrived[i]);
    }
    for (size_t i = 0; i < review->setting->network->hosts.count; i++) {
        diagram_mark(review->store, review->stakes[i].served);
        diagram_mark(review->store, review->stakes[i].barred);
        diagram_mark(review->store, review->stakes[i].outcomes[OLD]);
        diagram_mark(review->store, review->stakes[i].outcomes[NEW]);
    }
}

static diagram
where(const struct update_review *review, diagram outcomes, uint32_t question)
{
    return diagram_map(review->store, &review->ask, outcomes, question);
}

/* Gives each switch its item of 'effects', unless that is 0. */
static void
restore_effects(const struct update_review *review, const diagram *effects)
{
    const struct network *network = review->setting->network;

    for (size_t i = 0; i < network->switches.count; i++) {
        if (effects[i]) {
            forwarding_restore(review->setting->forwarding,
                               network->switches.items[i], effects[i]);
        }
    }
}

static struct propagation *
propagate(const struct update_review *review, diagram origins)
{
    const struct update_setting *setting = review->setting;

    forwarding_set_focus(setting->forwarding, origins);
    return propagation_create(setting->space, setting->network, false);
}

/* Returns, by host, the outcomes of some origins.  The caller frees them. */
static diagram *
send_from_hosts(const struct update_review *review, diagram origins)
{
    const struct network *network = review->setting->network;
    struct propagation *propagation = propagate(review, origins);
    diagram *outcomes = xcalloc(network->hosts.count + 1, sizeof *outcomes);

    for (size_t i = 0; i < network->hosts.count; i++) {
        const struct network_port *port = network->hosts.items[i]->port;

        if (!port->down && review->senders[i]) {
            outcomes[i] = propagation_outcomes(propagation, port, origins);
        }
    }
    propagation_destroy(propagation);
    return outcomes;
}

/* The same with a mark wherever a switch does other than one side would. */
static diagram *
send_with_marks(const struct update_review *review, const diagram *side,
                diagram origins)
{
    const struct network *network = review->setting->network;
    struct forwarding *forwarding = review->setting->forwarding;
    diagram *present = xcalloc(network->switches.count, sizeof *present);
    uint32_t mark = effect_make(
        review->setting->space,
        &(struct effect){.kind = PIPELINE_LEARNED, .detail = MARK_TABLE});

    for (size_t i = 0; i < network->switches.count; i++) {
        const struct network_switch *owner = network->switches.items[i];

        present[i] = forwarding_effects(forwarding, owner);
        if (review->arrived[i] && side[i] && side[i] != present[i]) {
            diagram set =
                diagram_and(review->store, review->arrived[i], origins);
            diagram departing = diagram_differ(
                review->store, diagram_and(review->store, present[i], set),
                diagram_and(review->store, side[i], set));

            forwarding_restore(
                forwarding, owner,
                diagram_if(review->store, departing, mark, present[i]));
        }
    }

    diagram *outcomes = send_from_hosts(review, origins);
    restore_effects(review, present);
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

static void
find_arrivals(const struct update_review *review)
{
    struct impact_search search = make_search(review->setting);
    const struct network *network = search.network;
    bool complete = true;

    memset(review->arrived, 0, network->switches.count * sizeof(diagram));
    for (size_t i = 0; complete && i < network->hosts.count; i++) {
        const struct stake *stake = &review->stakes[i];

        complete = !review->senders[i]
                   || impact_find_arrivals(
                       &search, network->hosts.items[i],
                       diagram_or(review->store, stake->served, stake->barred),
                       review->arrived);
    }
    for (size_t i = 0; !complete && i < network->switches.count; i++) {
        review->arrived[i] = review->contested;
    }
}

static void
take_back_all(const struct update_review *review)
{
    const struct update *update = review->update;

    for (size_t i = update->edits.count; i--;) {
        apply_edit(&update->edits.items[i], false);
    }
    restore_effects(review, review->effects[OLD]);
}

/* Returns the contested headers that the step may matter to. */
static diagram
make_again(const struct update_review *review, size_t number)
{
    const struct update *update = review->update;
    const struct update_step *step = &update->steps.items[number];
    diagram changed = DIAGRAM_EMPTY;

    for (size_t i = number ? step[-1].edits_end : 0; i < step->edits_end; i++) {
        apply_edit(&update->edits.items[i], true);
    }
    for (size_t i = number ? step[-1].shifts_end : 0; i < step->shifts_end;
         i++) {
        const struct update_shift *shift = &update->shifts.items[i];

        forwarding_restore(review->setting->forwarding, shift->owner,
                           shift->after);
        changed = diagram_or(review->store, changed,
                             diagram_and(review->store, shift->changed,
                                         review->arrived[shift->owner->index]));
    }
    if (!changed) {
        return DIAGRAM_EMPTY;
    }
    find_arrivals(review);
    return forwarding_origins(review->setting->forwarding, changed);
}

/* Leaves the network as it was before the update. */
static void
find_stakes(struct update_review *review, diagram origins)
{
    struct diagram_store *store = review->store;
    diagram *after = send_from_hosts(review, origins);

    take_back_all(review);

    diagram *before = send_from_hosts(review, origins);
    for (size_t i = 0; i < review->setting->network->hosts.count; i++) {
        struct stake *stake = &review->stakes[i];

        stake->served = diagram_and(
            store, where(review, before[i], LACKS | UNSETTLED | HAS_REFUSAL),
            where(review, after[i], LACKS | UNSETTLED));
        stake->barred = diagram_and(
            store, where(review, before[i], LACKS | UNSETTLED | HAS_DELIVERY),
            where(review, after[i], LACKS | UNSETTLED | HAS_DELIVERY));
        review->senders[i] = stake->served || stake->barred;
        if (review->has_stages) {
            stake->outcomes[OLD] = before[i];
            stake->outcomes[NEW] = after[i];
        }
        review->contested =
            diagram_or(store, review->contested,
                       diagram_or(store, stake->served, stake->barred));
    }
    review->contested =
        forwarding_origins(review->setting->forwarding, review->contested);
    free(before);
    free(after);
}

/* The headers of one host that count, given their present outcomes. */
static diagram
at_stake(const struct update_review *review, const struct stake *stake,
         diagram outcomes)
{
    struct diagram_store *store = review->store;
    unsigned int checks = review->setting->checks;
    uint32_t told = (checks & VERIFY_LOOPS ? HAS_LOOP : 0)
                    | (checks & VERIFY_BLACKHOLES ? HAS_LOSS : 0);
    diagram leaking = diagram_and(store, stake->barred,
                                  where(review, outcomes, HAS_DELIVERY));

    return diagram_and(store, diagram_or(store, stake->served, leaking),
                       where(review, outcomes, LACKS | told));
}

/* With a choice of buckets, one way may be all old and the other all new. */
static void
choose_example(const struct update_review *review, const struct sender *sender,
               struct violation *violation, const struct network_host *host,
               diagram sent, diagram *const departures[SIDES])
{
    diagram sure =
        diagram_or(review->store,
                   where(review, departures[OLD][host->index], ALWAYS_MARKED),
                   where(review, departures[NEW][host->index], ALWAYS_MARKED));

    sure = diagram_and(review->store, sent, sender_view(sender, host, sure));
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
find_mixture(const struct update_review *review, diagram origins)
{
    const struct network *network = review->setting->network;
    struct diagram_store *store = review->store;
    struct violation *violation = violation_create(VIOLATION_INCONSISTENT);
    diagram *outcomes = send_from_hosts(review, origins);
    diagram *const departures[SIDES] = {
        send_with_marks(review, review->effects[OLD], origins),
        send_with_marks(review, review->effects[NEW], origins),
    };
    struct sender sender;

    sender_init(&sender, review->setting->space);
    sender.network = network;
    for (size_t i = 0; i < network->hosts.count; i++) {
        const struct network_host *host = network->hosts.items[i];

        if (!review->senders[i]) {
            continue;
        }

        diagram set = at_stake(review, &review->stakes[i], outcomes[i]);

        for (size_t side = OLD; side < SIDES; side++) {
            set = diagram_and(store, set,
                              where(review, departures[side][i], HAS_MARK));
            if (review->has_stages) {
                set = diagram_and(
                    store, set,
                    diagram_differ(store, outcomes[i],
                                   review->stakes[i].outcomes[side]));
            }
        }
        set = sender_view(&sender, host, set);
        if (set) {
            violation_affect(violation, store, host, set);
            choose_example(review, &sender, violation, host, set, departures);
        }
    }
    free(departures[OLD]);
    free(departures[NEW]);
    free(outcomes);
    return violation;
}

static void
find_path(const struct update_review *review, struct violation *violation,
          diagram origins)
{
    struct space *space = review->setting->space;
    const struct network_port *port = violation->sender->port;
    struct propagation *propagation = propagate(review, origins);
    uint32_t number = diagram_follow(
        review->store, propagation_outcomes(propagation, port, origins),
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
begin_episode(const struct update_review *review, struct violation *violation,
              const struct update_step *step, diagram origins)
{
    const struct update *update = review->update;
    uint64_t first = update->steps.items[0].event->clock;
    uint64_t last = update->steps.items[update->steps.count - 1].event->clock;

    find_path(review, violation, origins);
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
    return episode_table_begin(review->setting->episodes, violation,
                               step->event);
}

static void
retrace(struct update_review *review)
{
    const struct update *update = review->update;
    struct diagram_store *store = review->store;
    const struct trace_event *cure = NULL;
    struct episode_entry *entry = NULL;

    for (size_t i = 0; i < update->steps.count; i++) {
        const struct update_step *step = &update->steps.items[i];
        diagram origins = make_again(review, i);

        cure = review->mixed ? step->event : cure;
        review->mixed = diagram_minus(store, review->mixed, origins);
        if (origins && i + 1 < update->steps.count) {
            struct violation *violation = find_mixture(review, origins);
            review->mixed =
                diagram_or(store, review->mixed, violation->headers);
            if (violation->headers && !entry
                && !diagram_store_is_exhausted(store)) {
                entry = begin_episode(review, violation, step, origins);
            }
            violation_destroy(violation);
        }
        if (diagram_wants_sweep(store)) {
            diagram_sweep(store);
        }
    }
    if (entry) {
        episode_table_heal(review->setting->episodes, entry,
                           cure ? cure : entry->episode.trigger);
    }
}

static uint32_t
is_decided(void *space, uint32_t effect, uint32_t parameter UNUSED)
{
    return effect_get(space, effect)->kind != PIPELINE_CONTROLLER;
}

/* The headers of a set that a switch does not hand to the controller. */
static diagram
keep_decided(const struct update_review *review, diagram effects, diagram set)
{
    uint32_t effect = diagram_sole_value(review->store, effects, set);

    if (effect == DIAGRAM_SEVERAL) {
        return diagram_map(review->store, &review->decided,
                           diagram_and(review->store, effects, set), 0);
    }
    return effect && is_decided(review->setting->space, effect, 0)
               ? set
               : DIAGRAM_EMPTY;
}

/* Moves to 'forks' those of the changes whose packets go on to another. */
static void
take_leading(const struct update_review *review, impact_list *changes,
             const diagram *changed, impact_list *forks)
{
    struct impact_search search = make_search(review->setting);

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
find_forks(const struct update_review *review)
{
    struct diagram_store *store = review->store;
    diagram *changed =
        xcalloc(review->setting->network->switches.count, sizeof *changed);
    impact_list changes = {0};
    impact_list forks = {0};

    for (size_t i = 0; i < review->update->shifts.count; i++) {
        const struct update_shift *shift = &review->update->shifts.items[i];
        size_t index = shift->owner->index;
        diagram set = shift->changed;

        for (size_t side = OLD; side < SIDES; side++) {
            set = keep_decided(review, review->effects[side][index], set);
        }
        if (set) {
            bool again = diagram_sole_value(store, changed[index], set);

            VECTOR_PUSH(again ? &forks : &changes,
                        (struct impact){shift->owner, set});
        }
        changed[index] = diagram_or(store, changed[index], shift->changed);
    }
    restore_effects(review, review->effects[OLD]);
    take_leading(review, &changes, changed, &forks);
    restore_effects(review, review->effects[NEW]);
    take_leading(review, &changes, changed, &forks);
    free(changes.items);
    free(changed);
    return forks;
}

static void
judge_forks(struct update_review *review, const impact_list *forks)
{
    const struct update_setting *setting = review->setting;
    struct impact_search search = make_search(setting);
    size_t host_count = setting->network->hosts.count;
    diagram origins = impact_origins(&search, forks);

    review->senders = xcalloc(host_count + 1, sizeof *review->senders);
    review->stakes = xcalloc(host_count + 1, sizeof *review->stakes);
    review->arrived =
        xcalloc(setting->network->switches.count, sizeof(diagram));
    diagram_add_keeper(review->store, &review->keeper);
    impact_find_senders(&search, forks, origins, review->senders);
    find_stakes(review, origins);
    find_arrivals(review);
    retrace(review);
    diagram_remove_keeper(review->store, &review->keeper);
    free(review->senders);
    free(review->stakes);
    free(review->arrived);
}

void
update_judge(const struct update *update, const struct update_setting *setting)
{
    size_t switch_count = setting->network->switches.count;

    if (update->steps.count < 2) {
        return;
    }

    struct update_review review = {
        .update = update,
        .setting = setting,
        .store = setting->space->store,
        .ask = space_operation(setting->space, answer_question, setting->space),
        .decided = space_operation(setting->space, is_decided, setting->space),
        .keeper = {.mark = mark_review, .context = &review},
        .effects = {xcalloc(switch_count, sizeof(diagram)),
                    xcalloc(switch_count, sizeof(diagram))},
    };
    for (size_t i = 0; i < update->shifts.count; i++) {
        const struct update_shift *shift = &update->shifts.items[i];
        diagram *old = &review.effects[OLD][shift->owner->index];

        *old = *old ? *old : shift->before;
        review.effects[NEW][shift->owner->index] = shift->after;
        review.has_stages |=
            forwarding_stages(setting->forwarding, shift->owner) != NULL;
    }

    impact_list forks = find_forks(&review);
    if (forks.count) {
        judge_forks(&review, &forks);
    }
    free(forks.items);
    free(review.effects[OLD]);
    free(review.effects[NEW]);
}
