#include "verify/check/layer_compare.h"

#include "verify/check/relation_zip.h"
#include "verify/symbolic/ordinary.h"
#include "verify/symbolic/rewrite.h"

enum { UPPER, LOWER, SIDES };

struct delivery {
    size_t key; /* The same for a host in both layers. */
    const struct network_host *host;
    uint32_t end;
    uint32_t flags;
};

/* One side's deliveries to one host. */
struct receipts {
    const struct delivery *items;
    size_t count;
    uint32_t flags;
};

/* The comparison of two outcomes. */
struct comparison_judgment {
    struct comparison *comparison;
    struct space *space;
    bool undecided[SIDES];
    diagram offences;
    struct discrepancy worst; /* For the difference's point, if it has one. */
};

static int
compare_deliveries(const void *left, const void *right)
{
    const struct delivery *a = left;
    const struct delivery *b = right;

    return a->key != b->key ? (a->key > b->key) - (a->key < b->key)
                            : (a->end > b->end) - (a->end < b->end);
}

static void
list_deliveries(struct comparison *comparison, int side,
                const struct outcome *outcome)
{
    const struct layer *lower = comparison->lower;
    const struct layer *layer = side == UPPER ? comparison->upper : lower;
    delivery_list *list = &comparison->deliveries[side];
    bool unlisted = false;

    list->count = 0;
    for (uint32_t i = 0; i < outcome->count; i++) {
        struct fate fate = outcome->fates[i];
        const struct end *end = end_get(layer->space, fate.end);

        unlisted |= end->kind == END_UNLISTED;
        if (end->kind == END_DELIVERED) {
            const struct network_host *host =
                layer->network->hosts.items[end->detail];
            const struct network_host *twin =
                side == UPPER ? layer_host(lower, host) : host;
            size_t key =
                twin ? twin->index : lower->network->hosts.count + end->detail;

            VECTOR_PUSH(list,
                        (struct delivery){key, host, fate.end, fate.flags});
        }
    }
    if (list->count < 2) {
        return;
    }
    qsort(list->items, list->count, sizeof *list->items, compare_deliveries);

    /* Paths that rewrite differently may still all lead to one host. */
    if (!outcome->undelivered && !unlisted
        && list->items[0].key == list->items[list->count - 1].key) {
        for (size_t i = 0; i < list->count; i++) {
            list->items[i].flags |= FATE_ALWAYS;
        }
    }
}

static struct receipts
take_receipts(const delivery_list *list, size_t *next, size_t key)
{
    struct receipts receipts = {0};

    for (; *next < list->count && list->items[*next].key == key; ++*next) {
        receipts.items =
            receipts.count++ ? receipts.items : &list->items[*next];
        receipts.flags |= list->items[*next].flags;
    }
    return receipts;
}

static uint32_t
graver(void *context UNUSED, uint32_t a, uint32_t b)
{
    return MAX(a, b);
}

static void
record(struct comparison_judgment *judgment, diagram set,
       struct discrepancy found)
{
    struct comparison *comparison = judgment->comparison;
    const struct point *point = comparison->difference.point;
    struct diagram_store *store = judgment->space->store;
    struct discrepancy *worst = &judgment->worst;

    judgment->offences =
        diagram_combine(store, &comparison->graver, judgment->offences,
                        diagram_and(store, found.offence, set));
    if (point && diagram_follow(store, set, point->bytes, LEVEL_COUNT)
        && (found.offence != worst->offence ? found.offence > worst->offence
                                            : found.kind > worst->kind)) {
        *worst = found;
    }
}

/* Whether one side delivers to the host where the other does not, or always
 * where the other does only sometimes. */
static enum offence
judge_shortfall(struct receipts more, struct receipts less, bool undecided)
{
    if (!more.count
        || (less.count && !(more.flags & ~less.flags & FATE_ALWAYS))) {
        return OFFENCE_NONE;
    }

    /* An outcome cannot tell whether several ends cover every bucket. */
    if (undecided || less.count > 1) {
        return OFFENCE_UNDECIDED;
    }
    return offence_of(less.count ? less.flags : more.flags);
}

/* Each form in which one side delivers must be one of the other's. */
static void
judge_headers(struct comparison_judgment *judgment,
              const struct receipts *receipts, int side,
              struct discrepancy found)
{
    struct difference *difference = &judgment->comparison->difference;
    struct space *space = judgment->space;

    difference->tunnel = found.host->tunnel;
    found.kind = DISCREPANCY_ALTERED;
    for (size_t i = 0; i < receipts[side].count; i++) {
        const struct delivery *own = &receipts[side].items[i];
        diagram set = DIAGRAM_FULL;

        difference->field = NULL;
        for (size_t j = 0; set && j < receipts[!side].count; j++) {
            set = diagram_and(
                space->store, set,
                difference_find(
                    difference, end_get(space, own->end)->rewrite,
                    end_get(space, receipts[!side].items[j].end)->rewrite));
        }
        if (set) {
            found.offence = judgment->undecided[!side] ? OFFENCE_UNDECIDED
                                                       : offence_of(own->flags);
            found.field = difference->field;
            *(side == UPPER ? &found.upper_end : &found.lower_end) = own->end;
            record(judgment, set, found);
        }
    }
}

/* The headers of which the host takes in some copy. */
static diagram
find_accepted(const struct comparison *comparison, struct receipts receipts)
{
    struct space *space = comparison->upper->space;
    diagram accepted =
        (comparison->ignores_ip ? ordinary_to_mac : ordinary_accepted)(
            space->store, receipts.items->host);
    diagram set = DIAGRAM_EMPTY;

    for (size_t i = 0; i < receipts.count; i++) {
        set = diagram_or(
            space->store, set,
            rewrite_preimage(space,
                             end_get(space, receipts.items[i].end)->rewrite,
                             accepted));
    }
    return set;
}

static void
judge_host(struct comparison_judgment *judgment,
           const struct receipts *receipts)
{
    struct comparison *comparison = judgment->comparison;
    struct receipts upper = receipts[UPPER];
    struct receipts lower = receipts[LOWER];
    struct discrepancy found = {
        .kind = DISCREPANCY_MISSING,
        .offence = judge_shortfall(upper, lower, judgment->undecided[LOWER]),
        .upper_end = upper.count ? upper.items->end : 0,
        .lower_end = lower.count ? lower.items->end : 0,
    };

    if (upper.count || lower.count) {
        found.host = upper.count ? upper.items->host : lower.items->host;
    }
    if (!found.host || found.host->port->owner == comparison->excused) {
        return;
    }
    if (!found.offence && !comparison->losses_only) {
        found.kind = DISCREPANCY_EXTRA;
        found.offence =
            judge_shortfall(lower, upper, judgment->undecided[UPPER]);
    }
    if (found.offence) {
        record(judgment,
               comparison->losses_only ? find_accepted(comparison, upper)
                                       : DIAGRAM_FULL,
               found);
    }
    if (upper.count && lower.count && !comparison->losses_only) {
        comparison->shares_hidden_state |=
            !((upper.flags | lower.flags) & (FATE_CERTAIN | FATE_ALWAYS));
        judge_headers(judgment, receipts, LOWER, found);
        judge_headers(judgment, receipts, UPPER, found);
    }
}

static size_t
next_key(const delivery_list *list, size_t next)
{
    return next < list->count ? list->items[next].key : SIZE_MAX;
}

/* What a controller does is no part of the tables, and where both layers hand a
 * packet to the same thing they agree. */
static void
note_unfollowed(struct comparison *comparison, const struct end *upper,
                const struct end *lower)
{
    const struct end *ends[] = {upper, lower};
    bool agree = upper && lower && upper->kind == lower->kind
                 && upper->detail == lower->detail;

    for (int side = 0; side < SIDES; side++) {
        const struct end *end = ends[side];

        if (end && end->kind != END_CONTROLLER
            && (!agree || end->kind == END_UNKNOWN)) {
            comparison->unfollowed = end;
            comparison->unfollowed_in =
                side == UPPER ? comparison->upper : comparison->lower;
        }
    }
}

static struct comparison_judgment
judge(struct comparison *comparison, const struct outcome *upper,
      const struct outcome *lower)
{
    const delivery_list *lists = comparison->deliveries;
    const struct end *open = layer_find_undecided(comparison->upper, upper);
    const struct end *below = layer_find_undecided(comparison->lower, lower);
    struct comparison_judgment judgment = {
        .comparison = comparison,
        .space = comparison->lower->space,
        .undecided = {open, below},
    };
    size_t next[SIDES] = {0};
    size_t key;

    note_unfollowed(comparison, open, below);
    list_deliveries(comparison, UPPER, upper);
    list_deliveries(comparison, LOWER, lower);
    while ((key = MIN(next_key(&lists[UPPER], next[UPPER]),
                      next_key(&lists[LOWER], next[LOWER])))
           != SIZE_MAX) {
        struct receipts receipts[] = {
            take_receipts(&lists[UPPER], &next[UPPER], key),
            take_receipts(&lists[LOWER], &next[LOWER], key),
        };

        judge_host(&judgment, receipts);
    }
    if (!comparison->losses_only
        && (judgment.undecided[UPPER] || judgment.undecided[LOWER])) {
        record(&judgment, DIAGRAM_FULL,
               (struct discrepancy){.offence = OFFENCE_UNDECIDED});
    }
    return judgment;
}

static diagram
judge_values(void *context, uint32_t upper, uint32_t lower)
{
    struct comparison *comparison = context;
    const struct space *space = comparison->lower->space;

    return judge(comparison, outcome_get(space, upper),
                 outcome_get(space, lower))
        .offences;
}

/* Leaves out of an outcome where copies are lost, which judge() does not ask.
 * Its results then serve for other places of loss too. */
static uint32_t
omit_losses(void *context, uint32_t number, uint32_t parameter UNUSED)
{
    struct space *space = context;
    const struct outcome *outcome = outcome_get(space, number);
    struct outcome *kept =
        xmalloc(sizeof *kept + outcome->count * sizeof *kept->fates);

    *kept = (struct outcome){.undelivered = outcome->undelivered};
    for (uint32_t i = 0; i < outcome->count; i++) {
        if (end_get(space, outcome->fates[i].end)->kind != END_DEAD_PORT) {
            kept->fates[kept->count++] = outcome->fates[i];
        }
    }
    number = intern_add(&space->outcomes, space->store, kept,
                        sizeof *kept + kept->count * sizeof *kept->fates);
    free(kept);
    return number;
}

void
comparison_begin(struct comparison *comparison)
{
    struct space *space = comparison->lower->space;

    comparison->operation = space_operation(space, judge_values, comparison);
    comparison->graver = space_operation(space, graver, NULL);
    comparison->omit_losses = space_operation(space, omit_losses, space);
}

void
comparison_end(struct comparison *comparison)
{
    free(comparison->deliveries[UPPER].items);
    free(comparison->deliveries[LOWER].items);
}

static diagram
compare_relations(struct comparison *comparison, diagram upper, diagram lower)
{
    struct diagram_store *store = comparison->lower->space->store;

    if (comparison->losses_only && upper != lower) {
        lower = diagram_map(store, &comparison->omit_losses, lower, 0);
    }
    return relation_zip(store, &comparison->operation, comparison->losses_only,
                        upper, lower);
}

/* The hosts of a switch mostly share their relation, so only the few headers
 * that are a host's own cost anything after the first. */
diagram
comparison_run(struct comparison *comparison, const struct network_host *host,
               diagram set)
{
    const struct layer *layers[] = {comparison->upper, comparison->lower};
    struct diagram_store *store = comparison->lower->space->store;
    const struct network_host *hosts[SIDES];
    diagram outcomes[SIDES];
    diagram own = DIAGRAM_EMPTY;

    for (int side = 0; side < SIDES; side++) {
        diagram more;

        hosts[side] = layer_host(layers[side], host);
        outcomes[side] =
            layer_shared_outcomes(layers[side], hosts[side], set, &more);
        own = diagram_or(store, own, more);
    }

    diagram shared =
        compare_relations(comparison, outcomes[UPPER], outcomes[LOWER]);
    if (!own) {
        return shared;
    }
    for (int side = 0; side < SIDES; side++) {
        outcomes[side] = layer_outcomes(layers[side], hosts[side], own);
    }
    return diagram_if(
        store, own,
        compare_relations(comparison, outcomes[UPPER], outcomes[LOWER]),
        shared);
}

struct discrepancy
comparison_explain(struct comparison *comparison,
                   const struct network_host *host, const struct point *point)
{
    const struct layer *upper = comparison->upper;
    const struct layer *lower = comparison->lower;

    comparison->difference.point = point;

    struct comparison_judgment judgment =
        judge(comparison, layer_outcome(upper, layer_host(upper, host), point),
              layer_outcome(lower, layer_host(lower, host), point));
    comparison->difference.point = NULL;
    return judgment.worst;
}
