#include "verify/history/episode_table.h"

static void
destroy_entry(struct episode_entry *entry)
{
    episode_destroy(&entry->episode);
    free(entry);
}

static void
destroy_all(episode_entries *list)
{
    for (size_t i = 0; i < list->count; i++) {
        destroy_entry(list->items[i]);
    }
    free(list->items);
}

void
episode_table_destroy(struct episode_table *episodes)
{
    destroy_all(&episodes->open);
    destroy_all(&episodes->healed);
    hash_table_destroy(&episodes->by_id);
    hash_table_destroy(&episodes->by_blame);
}

void
episode_table_mark(const struct episode_table *episodes)
{
    diagram_mark(episodes->store, episodes->troubled);
    for (size_t i = 0; i < episodes->open.count; i++) {
        diagram_mark(episodes->store, episodes->open.items[i]->headers);
    }
}

void
episode_table_move(struct episode_table *episodes, struct diagram_store *store)
{
    uint32_t tag = diagram_new_tag(store);

    episodes->troubled =
        diagram_copy(store, tag, episodes->store, episodes->troubled);
    for (size_t i = 0; i < episodes->open.count; i++) {
        struct episode_entry *entry = episodes->open.items[i];

        entry->headers =
            diagram_copy(store, tag, episodes->store, entry->headers);
    }
    episodes->store = store;
}

/* Cycles that blame one rule are one violation, which has the id of whichever
 * was found first.  Any other violation is known by its id alone. */
static uint64_t
hash_blame(const struct violation *violation)
{
    if (violation->kind != VIOLATION_LOOP || violation->blamed == SIZE_MAX) {
        return violation->id;
    }

    const struct step *step = &violation->path.items[violation->blamed];
    return hash_string(
        step->ingress->owner->name,
        hash_uint(step->rule->origin,
                  entry_key_hash(ENTRY_OF(ENTRY_FLOW, &step->rule->rule))));
}

static struct episode_entry *
find_entry(const struct episode_table *episodes,
           const struct violation *violation)
{
    struct episode_entry *entry =
        hash_node_owner(hash_table_find(&episodes->by_id, violation->id),
                        offsetof(struct episode_entry, by_id));

    return entry ? entry
                 : hash_node_owner(hash_table_find(&episodes->by_blame,
                                                   hash_blame(violation)),
                                   offsetof(struct episode_entry, by_blame));
}

bool
episode_table_is_certain(const struct episode_table *episodes,
                         const struct violation *violation)
{
    const struct episode_entry *entry = find_entry(episodes, violation);

    return entry && entry->episode.certain;
}

struct episode_entry *
episode_table_begin(struct episode_table *episodes,
                    const struct violation *violation,
                    const struct trace_event *trigger)
{
    struct episode_entry *entry = xcalloc(1, sizeof *entry);

    episode_describe(&entry->episode, &episodes->options->style,
                     episodes->store, violation);
    entry->episode.trigger = trace_event_clone(trigger);
    entry->place = episodes->open.count;
    VECTOR_PUSH(&episodes->open, entry);
    return entry;
}

/* The last open entry takes its place. */
static void
withdraw(struct episode_table *episodes, struct episode_entry *entry)
{
    struct episode_entry *last = episodes->open.items[--episodes->open.count];

    episodes->open.items[entry->place] = last;
    last->place = entry->place;
    if (entry->checked) {
        hash_table_remove(&episodes->by_id, &entry->by_id);
        hash_table_remove(&episodes->by_blame, &entry->by_blame);
    }
}

static enum judgement
judge(const struct episode *episode)
{
    return episode->certain ? JUDGED_FAULTY : JUDGED_INCONCLUSIVE;
}

static int
compare_entries(const void *a, const void *b)
{
    return episode_compare(&(*(struct episode_entry *const *) a)->episode,
                           &(*(struct episode_entry *const *) b)->episode);
}

void
episode_table_trim(struct episode_table *episodes)
{
    const struct incremental_check_options *options = episodes->options;
    episode_entries *healed = &episodes->healed;

    if (healed->count <= options->max_healed) {
        return;
    }
    qsort(healed->items, healed->count, sizeof(void *), compare_entries);
    for (size_t i = options->max_healed; i < healed->count; i++) {
        if (options->dropped) {
            options->dropped(options->context, &healed->items[i]->episode);
        }
        destroy_entry(healed->items[i]);
    }
    healed->count = options->max_healed;
}

void
episode_table_heal(struct episode_table *episodes, struct episode_entry *entry,
                   const struct trace_event *cure)
{
    enum judgement judgement = judge(&entry->episode);

    withdraw(episodes, entry);
    entry->episode.cure = trace_event_clone(cure);
    episodes->healed_count++;
    episodes->healed_judgement = MAX(episodes->healed_judgement, judgement);
    if (entry->episode.kind == VIOLATION_ISOLATION) {
        episodes->breach_judgement = MAX(episodes->breach_judgement, judgement);
    }
    VECTOR_PUSH(&episodes->healed, entry);
    if ((episodes->healed.count - 1) / 2 >= episodes->options->max_healed) {
        episode_table_trim(episodes);
    }
}

static void
enter_violation(struct episode_table *episodes,
                const struct violation *violation,
                const struct trace_event *trigger)
{
    struct episode_entry *entry = find_entry(episodes, violation);

    if (!entry) {
        entry = episode_table_begin(episodes, violation, trigger);
        entry->checked = true;
        hash_table_insert(&episodes->by_id, &entry->by_id, violation->id);
    } else {
        hash_table_remove(&episodes->by_blame, &entry->by_blame);
        if (!entry->episode.certain && !violation->uncertainty) {
            episode_describe(&entry->episode, &episodes->options->style,
                             episodes->store, violation);
        }
    }
    hash_table_insert(&episodes->by_blame, &entry->by_blame,
                      hash_blame(violation));
    entry->round = episodes->round;
    entry->headers =
        diagram_or(episodes->store, entry->headers, violation->headers);
    episodes->troubled =
        diagram_or(episodes->store, episodes->troubled, violation->headers);
}

/* A certain one that has been printed as news is printed again as healed. */
static bool
is_retracted(const struct episode_table *episodes,
             const struct episode_entry *entry)
{
    return entry->episode.certain
               ? episodes->retraction == RETRACT_ALL && !entry->listed
               : episodes->retraction != RETRACT_NONE;
}

void
episode_table_enter(struct episode_table *episodes, diagram headers,
                    const struct verdict *verdict,
                    const struct trace_event *trigger)
{
    struct diagram_store *store = episodes->store;
    bool may_heal = headers == DIAGRAM_FULL
                    || diagram_and(store, episodes->troubled, headers);

    episodes->round++;
    if (may_heal) {
        episodes->troubled = diagram_minus(store, episodes->troubled, headers);
        for (size_t i = 0; i < episodes->open.count; i++) {
            struct episode_entry *entry = episodes->open.items[i];

            entry->headers = diagram_minus(store, entry->headers, headers);
        }
    }
    for (size_t i = 0; i < verdict->violations.count; i++) {
        enter_violation(episodes, verdict->violations.items[i], trigger);
    }
    may_heal &= !diagram_store_is_exhausted(store);
    for (size_t i = episodes->open.count; may_heal && i--;) {
        struct episode_entry *entry = episodes->open.items[i];

        if (!entry->checked || entry->headers
            || entry->round == episodes->round) {
            continue;
        }
        if (is_retracted(episodes, entry)) {
            withdraw(episodes, entry);
            destroy_entry(entry);
        } else {
            episode_table_heal(episodes, entry, trigger);
        }
    }
}

/* Returns the oldest of the episodes that are part of a violation: its own, and
 * those with no violation of their own that share headers with it. */
static const struct episode_entry *
find_ancestor(const struct episode_table *episodes,
              const struct violation *violation, const episode_entries *strays)
{
    const struct episode_entry *oldest = find_entry(episodes, violation);
    const episode_entries *others = oldest ? strays : &episodes->open;

    for (size_t i = 0; i < others->count; i++) {
        const struct episode_entry *other = others->items[i];

        if (other->episode.kind == violation->kind
            && diagram_and(episodes->store, other->headers, violation->headers)
            && (!oldest
                || other->episode.trigger->clock
                       < oldest->episode.trigger->clock)) {
            oldest = other;
        }
    }
    return oldest;
}

static episode_entries
list_strays(struct episode_table *episodes, const struct verdict *verdict)
{
    episode_entries strays = {0};

    episodes->round++;
    for (size_t i = 0; i < verdict->violations.count; i++) {
        struct episode_entry *own =
            find_entry(episodes, verdict->violations.items[i]);

        if (own) {
            own->round = episodes->round;
        }
    }
    for (size_t i = 0; i < episodes->open.count; i++) {
        if (episodes->open.items[i]->round != episodes->round) {
            VECTOR_PUSH(&strays, episodes->open.items[i]);
        }
    }
    return strays;
}

void
episode_table_settle(struct episode_table *episodes,
                     const struct verdict *verdict,
                     const struct trace_event *last)
{
    episode_entries strays = list_strays(episodes, verdict);

    for (size_t i = 0; i < verdict->violations.count; i++) {
        const struct violation *violation = verdict->violations.items[i];
        const struct episode_entry *ancestor =
            find_ancestor(episodes, violation, &strays);

        episode_table_begin(episodes, violation,
                            ancestor ? ancestor->episode.trigger : last);
    }
    free(strays.items);
    for (size_t i = episodes->open.count; i--;) {
        struct episode_entry *entry = episodes->open.items[i];

        entry->episode.persistent = true;
        if (entry->checked) {
            withdraw(episodes, entry);
            destroy_entry(entry);
        }
    }
}

episode_list
episode_table_list(const episode_entries *entries)
{
    episode_entries sorted = {0};
    episode_list list = {0};

    for (size_t i = 0; i < entries->count; i++) {
        VECTOR_PUSH(&sorted, entries->items[i]);
    }
    if (sorted.count) {
        qsort(sorted.items, sorted.count, sizeof(void *), compare_entries);
    }
    for (size_t i = 0; i < sorted.count; i++) {
        VECTOR_PUSH(&list, &sorted.items[i]->episode);
    }
    free(sorted.items);
    return list;
}

enum judgement
episode_table_judge(const struct episode_table *episodes, bool strict)
{
    enum judgement judgement =
        strict ? episodes->healed_judgement : episodes->breach_judgement;

    for (size_t i = 0; i < episodes->open.count; i++) {
        const struct episode *episode = &episodes->open.items[i]->episode;
        bool counts = episode->persistent || strict
                      || episode->kind == VIOLATION_ISOLATION;

        judgement =
            MAX(judgement, counts ? judge(episode) : JUDGED_INCONCLUSIVE);
    }
    return judgement;
}
