#include "verify/history/episode_table.h"

static void
case_destroy(struct episode_entry *file)
{
    episode_destroy(&file->episode);
    free(file);
}

static void
destroy_all(episode_entries *list)
{
    for (size_t i = 0; i < list->count; i++) {
        case_destroy(list->items[i]);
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
        struct episode_entry *file = episodes->open.items[i];

        file->headers =
            diagram_copy(store, tag, episodes->store, file->headers);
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
find_case(const struct episode_table *episodes,
          const struct violation *violation)
{
    struct episode_entry *file =
        hash_node_owner(hash_table_find(&episodes->by_id, violation->id),
                        offsetof(struct episode_entry, by_id));

    return file ? file
                : hash_node_owner(
                    hash_table_find(&episodes->by_blame, hash_blame(violation)),
                    offsetof(struct episode_entry, by_blame));
}

bool
episode_table_is_certain(const struct episode_table *episodes,
                         const struct violation *violation)
{
    const struct episode_entry *file = find_case(episodes, violation);

    return file && file->episode.certain;
}

struct episode_entry *
episode_table_begin(struct episode_table *episodes,
                    const struct violation *violation,
                    const struct trace_event *trigger)
{
    struct episode_entry *file = xcalloc(1, sizeof *file);

    episode_describe(&file->episode, &episodes->options->style, episodes->store,
                     violation);
    file->episode.trigger = trace_event_clone(trigger);
    file->place = episodes->open.count;
    VECTOR_PUSH(&episodes->open, file);
    return file;
}

/* The last open file takes its place. */
static void
withdraw(struct episode_table *episodes, struct episode_entry *file)
{
    struct episode_entry *last = episodes->open.items[--episodes->open.count];

    episodes->open.items[file->place] = last;
    last->place = file->place;
    if (file->checked) {
        hash_table_remove(&episodes->by_id, &file->by_id);
        hash_table_remove(&episodes->by_blame, &file->by_blame);
    }
}

static enum judgement
judge(const struct episode *episode)
{
    return episode->certain ? JUDGED_FAULTY : JUDGED_INCONCLUSIVE;
}

static int
compare_cases(const void *a, const void *b)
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
    qsort(healed->items, healed->count, sizeof(void *), compare_cases);
    for (size_t i = options->max_healed; i < healed->count; i++) {
        if (options->dropped) {
            options->dropped(options->context, &healed->items[i]->episode);
        }
        case_destroy(healed->items[i]);
    }
    healed->count = options->max_healed;
}

void
episode_table_heal(struct episode_table *episodes, struct episode_entry *file,
                   const struct trace_event *cure)
{
    enum judgement judgement = judge(&file->episode);

    withdraw(episodes, file);
    file->episode.cure = trace_event_clone(cure);
    episodes->healed_count++;
    episodes->healed_judgement = MAX(episodes->healed_judgement, judgement);
    if (file->episode.kind == VIOLATION_ISOLATION) {
        episodes->breach_judgement = MAX(episodes->breach_judgement, judgement);
    }
    VECTOR_PUSH(&episodes->healed, file);
    if ((episodes->healed.count - 1) / 2 >= episodes->options->max_healed) {
        episode_table_trim(episodes);
    }
}

static void
enter_violation(struct episode_table *episodes,
                const struct violation *violation,
                const struct trace_event *trigger)
{
    struct episode_entry *file = find_case(episodes, violation);

    if (!file) {
        file = episode_table_begin(episodes, violation, trigger);
        file->checked = true;
        hash_table_insert(&episodes->by_id, &file->by_id, violation->id);
    } else {
        hash_table_remove(&episodes->by_blame, &file->by_blame);
        if (!file->episode.certain && !violation->uncertainty) {
            episode_describe(&file->episode, &episodes->options->style,
                             episodes->store, violation);
        }
    }
    hash_table_insert(&episodes->by_blame, &file->by_blame,
                      hash_blame(violation));
    file->round = episodes->round;
    file->headers =
        diagram_or(episodes->store, file->headers, violation->headers);
    episodes->troubled =
        diagram_or(episodes->store, episodes->troubled, violation->headers);
}

/* A certain one that has been printed as news is printed again as healed. */
static bool
is_retracted(const struct episode_table *episodes,
             const struct episode_entry *file)
{
    return file->episode.certain
               ? episodes->retraction == RETRACT_ALL && !file->listed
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
            struct episode_entry *file = episodes->open.items[i];

            file->headers = diagram_minus(store, file->headers, headers);
        }
    }
    for (size_t i = 0; i < verdict->violations.count; i++) {
        enter_violation(episodes, verdict->violations.items[i], trigger);
    }
    may_heal &= !diagram_store_is_exhausted(store);
    for (size_t i = episodes->open.count; may_heal && i--;) {
        struct episode_entry *file = episodes->open.items[i];

        if (!file->checked || file->headers || file->round == episodes->round) {
            continue;
        }
        if (is_retracted(episodes, file)) {
            withdraw(episodes, file);
            case_destroy(file);
        } else {
            episode_table_heal(episodes, file, trigger);
        }
    }
}

/* Returns the oldest of the episodes that are part of a violation: its own, and
 * those with no violation of their own that share headers with it. */
static const struct episode_entry *
find_ancestor(const struct episode_table *episodes,
              const struct violation *violation, const episode_entries *strays)
{
    const struct episode_entry *oldest = find_case(episodes, violation);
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
            find_case(episodes, verdict->violations.items[i]);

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
        struct episode_entry *file = episodes->open.items[i];

        file->episode.persistent = true;
        if (file->checked) {
            withdraw(episodes, file);
            case_destroy(file);
        }
    }
}

episode_list
episode_table_list(const episode_entries *files)
{
    episode_entries sorted = {0};
    episode_list list = {0};

    for (size_t i = 0; i < files->count; i++) {
        VECTOR_PUSH(&sorted, files->items[i]);
    }
    if (sorted.count) {
        qsort(sorted.items, sorted.count, sizeof(void *), compare_cases);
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
