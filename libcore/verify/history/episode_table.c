#include "verify/history/episode_table.h"

static void
case_destroy(struct case_file *file)
{
    episode_destroy(&file->episode);
    free(file);
}

static void
destroy_all(case_list *list)
{
    for (size_t i = 0; i < list->count; i++) {
        case_destroy(list->items[i]);
    }
    free(list->items);
}

void
casebook_destroy(struct casebook *casebook)
{
    destroy_all(&casebook->open);
    destroy_all(&casebook->healed);
    hash_table_destroy(&casebook->by_id);
    hash_table_destroy(&casebook->by_blame);
}

void
casebook_mark(const struct casebook *casebook)
{
    diagram_mark(casebook->store, casebook->troubled);
    for (size_t i = 0; i < casebook->open.count; i++) {
        diagram_mark(casebook->store, casebook->open.items[i]->headers);
    }
}

void
casebook_move(struct casebook *casebook, struct diagram_store *store)
{
    uint32_t tag = diagram_new_tag(store);

    casebook->troubled =
        diagram_copy(store, tag, casebook->store, casebook->troubled);
    for (size_t i = 0; i < casebook->open.count; i++) {
        struct case_file *file = casebook->open.items[i];

        file->headers =
            diagram_copy(store, tag, casebook->store, file->headers);
    }
    casebook->store = store;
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

static struct case_file *
find_case(const struct casebook *casebook, const struct violation *violation)
{
    struct case_file *file =
        hash_node_owner(hash_table_find(&casebook->by_id, violation->id),
                        offsetof(struct case_file, by_id));

    return file ? file
                : hash_node_owner(
                    hash_table_find(&casebook->by_blame, hash_blame(violation)),
                    offsetof(struct case_file, by_blame));
}

bool
casebook_is_certain(const struct casebook *casebook,
                    const struct violation *violation)
{
    const struct case_file *file = find_case(casebook, violation);

    return file && file->episode.certain;
}

struct case_file *
casebook_begin(struct casebook *casebook, const struct violation *violation,
               const struct trace_event *trigger)
{
    struct case_file *file = xcalloc(1, sizeof *file);

    episode_describe(&file->episode, &casebook->options->style, casebook->store,
                     violation);
    file->episode.trigger = trace_event_clone(trigger);
    file->place = casebook->open.count;
    VECTOR_PUSH(&casebook->open, file);
    return file;
}

/* The last open file takes its place. */
static void
withdraw(struct casebook *casebook, struct case_file *file)
{
    struct case_file *last = casebook->open.items[--casebook->open.count];

    casebook->open.items[file->place] = last;
    last->place = file->place;
    if (file->checked) {
        hash_table_remove(&casebook->by_id, &file->by_id);
        hash_table_remove(&casebook->by_blame, &file->by_blame);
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
    return episode_compare(&(*(struct case_file *const *) a)->episode,
                           &(*(struct case_file *const *) b)->episode);
}

void
casebook_trim(struct casebook *casebook)
{
    const struct monitor_options *options = casebook->options;
    case_list *healed = &casebook->healed;

    if (healed->count <= options->most_healed) {
        return;
    }
    qsort(healed->items, healed->count, sizeof(void *), compare_cases);
    for (size_t i = options->most_healed; i < healed->count; i++) {
        if (options->dropped) {
            options->dropped(options->context, &healed->items[i]->episode);
        }
        case_destroy(healed->items[i]);
    }
    healed->count = options->most_healed;
}

void
casebook_heal(struct casebook *casebook, struct case_file *file,
              const struct trace_event *cure)
{
    enum judgement judgement = judge(&file->episode);

    withdraw(casebook, file);
    file->episode.cure = trace_event_clone(cure);
    casebook->healed_count++;
    casebook->healed_judgement = MAX(casebook->healed_judgement, judgement);
    if (file->episode.kind == VIOLATION_ISOLATION) {
        casebook->breach_judgement = MAX(casebook->breach_judgement, judgement);
    }
    VECTOR_PUSH(&casebook->healed, file);
    if ((casebook->healed.count - 1) / 2 >= casebook->options->most_healed) {
        casebook_trim(casebook);
    }
}

static void
enter_violation(struct casebook *casebook, const struct violation *violation,
                const struct trace_event *trigger)
{
    struct case_file *file = find_case(casebook, violation);

    if (!file) {
        file = casebook_begin(casebook, violation, trigger);
        file->checked = true;
        hash_table_insert(&casebook->by_id, &file->by_id, violation->id);
    } else {
        hash_table_remove(&casebook->by_blame, &file->by_blame);
        if (!file->episode.certain && !violation->uncertainty) {
            episode_describe(&file->episode, &casebook->options->style,
                             casebook->store, violation);
        }
    }
    hash_table_insert(&casebook->by_blame, &file->by_blame,
                      hash_blame(violation));
    file->round = casebook->round;
    file->headers =
        diagram_or(casebook->store, file->headers, violation->headers);
    casebook->troubled =
        diagram_or(casebook->store, casebook->troubled, violation->headers);
}

/* A certain one that has been printed as news is printed again as healed. */
static bool
is_retracted(const struct casebook *casebook, const struct case_file *file)
{
    return file->episode.certain
               ? casebook->retraction == RETRACT_ALL && !file->listed
               : casebook->retraction != RETRACT_NONE;
}

void
casebook_enter(struct casebook *casebook, diagram headers,
               const struct verdict *verdict, const struct trace_event *trigger)
{
    struct diagram_store *store = casebook->store;
    bool may_heal = headers == DIAGRAM_FULL
                    || diagram_and(store, casebook->troubled, headers);

    casebook->round++;
    if (may_heal) {
        casebook->troubled = diagram_minus(store, casebook->troubled, headers);
        for (size_t i = 0; i < casebook->open.count; i++) {
            struct case_file *file = casebook->open.items[i];

            file->headers = diagram_minus(store, file->headers, headers);
        }
    }
    for (size_t i = 0; i < verdict->violations.count; i++) {
        enter_violation(casebook, verdict->violations.items[i], trigger);
    }
    may_heal &= !diagram_store_is_exhausted(store);
    for (size_t i = casebook->open.count; may_heal && i--;) {
        struct case_file *file = casebook->open.items[i];

        if (!file->checked || file->headers || file->round == casebook->round) {
            continue;
        }
        if (is_retracted(casebook, file)) {
            withdraw(casebook, file);
            case_destroy(file);
        } else {
            casebook_heal(casebook, file, trigger);
        }
    }
}

/* Returns the oldest of the episodes that are part of a violation: its own, and
 * those with no violation of their own that share headers with it. */
static const struct case_file *
find_ancestor(const struct casebook *casebook,
              const struct violation *violation, const case_list *strays)
{
    const struct case_file *oldest = find_case(casebook, violation);
    const case_list *others = oldest ? strays : &casebook->open;

    for (size_t i = 0; i < others->count; i++) {
        const struct case_file *other = others->items[i];

        if (other->episode.kind == violation->kind
            && diagram_and(casebook->store, other->headers, violation->headers)
            && (!oldest
                || other->episode.trigger->clock
                       < oldest->episode.trigger->clock)) {
            oldest = other;
        }
    }
    return oldest;
}

static case_list
list_strays(struct casebook *casebook, const struct verdict *verdict)
{
    case_list strays = {0};

    casebook->round++;
    for (size_t i = 0; i < verdict->violations.count; i++) {
        struct case_file *own =
            find_case(casebook, verdict->violations.items[i]);

        if (own) {
            own->round = casebook->round;
        }
    }
    for (size_t i = 0; i < casebook->open.count; i++) {
        if (casebook->open.items[i]->round != casebook->round) {
            VECTOR_PUSH(&strays, casebook->open.items[i]);
        }
    }
    return strays;
}

void
casebook_settle(struct casebook *casebook, const struct verdict *verdict,
                const struct trace_event *last)
{
    case_list strays = list_strays(casebook, verdict);

    for (size_t i = 0; i < verdict->violations.count; i++) {
        const struct violation *violation = verdict->violations.items[i];
        const struct case_file *ancestor =
            find_ancestor(casebook, violation, &strays);

        casebook_begin(casebook, violation,
                       ancestor ? ancestor->episode.trigger : last);
    }
    free(strays.items);
    for (size_t i = casebook->open.count; i--;) {
        struct case_file *file = casebook->open.items[i];

        file->episode.persistent = true;
        if (file->checked) {
            withdraw(casebook, file);
            case_destroy(file);
        }
    }
}

episode_list
casebook_list(const case_list *files)
{
    case_list sorted = {0};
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
casebook_judge(const struct casebook *casebook, bool strict)
{
    enum judgement judgement =
        strict ? casebook->healed_judgement : casebook->breach_judgement;

    for (size_t i = 0; i < casebook->open.count; i++) {
        const struct episode *episode = &casebook->open.items[i]->episode;
        bool counts = episode->persistent || strict
                      || episode->kind == VIOLATION_ISOLATION;

        judgement =
            MAX(judgement, counts ? judge(episode) : JUDGED_INCONCLUSIVE);
    }
    return judgement;
}
