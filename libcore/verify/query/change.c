#include "verify/query/change.h"

#include "verify/check/blame.h"
#include "verify/check/census.h"
#include "verify/check/difference.h"
#include "verify/check/relation_zip.h"
#include "verify/query/digest.h"
#include "verify/query/host_outcomes.h"

struct change_side {
    struct host_outcomes hosts;
    struct layer layer;
    const struct network_host *sender; /* For notes. */
    struct digests *digests;
    struct diagram_operation digest;
    bool is_uncertain;
};

struct change_search {
    struct space *space;
    struct change_side sides[CHANGE_SIDES];
    struct digests digests;
    struct diagram_operation compare;

    /* Of digests without rewrites.  The numbers count the changes from 1. */
    struct intern_table pairs;
    VECTOR(struct change) changes; /* Some may turn out to have no sources. */
};

static uint32_t
digest_outcome(void *context, uint32_t outcome, uint32_t parameter UNUSED)
{
    struct change_side *side = context;

    host_outcomes_note(&side->hosts, side->sender, outcome);
    return digest_make(side->digests, side->layer.network,
                       outcome_get(side->layer.space, outcome));
}

/* The headers that one digest delivers in a form that the other does not. */
static diagram
unmatched_forms(struct difference *difference, struct digest own,
                struct digest other)
{
    struct diagram_store *store = difference->sender->space->store;
    diagram all = DIAGRAM_EMPTY;

    for (size_t i = 0; i < own.count && own.items[i].kind == END_DELIVERED;
         i++) {
        diagram set = DIAGRAM_FULL;

        for (size_t j = 0; set && j < other.count; j++) {
            if (other.items[j].kind == END_DELIVERED
                && other.items[j].name == own.items[i].name) {
                set = diagram_and(store, set,
                                  difference_find(difference,
                                                  own.items[i].rewrite,
                                                  other.items[j].rewrite));
            }
        }
        all = diagram_or(store, all, set);
    }
    return all;
}

static diagram
altered_headers(struct change_search *search, struct difference *difference,
                uint32_t before, uint32_t after)
{
    struct digest a = digest_get(&search->digests, before);
    struct digest b = digest_get(&search->digests, after);

    difference->sender = &search->sides[CHANGE_AFTER].hosts.sender;
    difference->tunnel = true;

    diagram forward = unmatched_forms(difference, a, b);
    return diagram_or(search->space->store, forward,
                      unmatched_forms(difference, b, a));
}

static uint32_t
number_change(struct change_search *search, const uint32_t pair[CHANGE_SIDES])
{
    uint32_t number = intern_add(&search->pairs, search->space->store, pair,
                                 CHANGE_SIDES * sizeof *pair);

    if (number > search->changes.count) {
        struct change change = {.certain = true};

        for (int i = 0; i < CHANGE_SIDES; i++) {
            struct digest digest = digest_get(&search->digests, pair[i]);

            change.fates[i] = digest_describe(search->space, digest);
            change.certain &=
                digest_is_certain(digest) && !search->sides[i].is_uncertain;
        }
        VECTOR_PUSH(&search->changes, change);
    }
    return number;
}

static diagram
compare_digests(void *context, uint32_t before, uint32_t after)
{
    struct change_search *search = context;
    uint32_t pair[] = {digest_without_rewrites(&search->digests, before),
                       digest_without_rewrites(&search->digests, after)};
    diagram set =
        pair[CHANGE_BEFORE] != pair[CHANGE_AFTER]
            ? DIAGRAM_FULL
            : altered_headers(search, &(struct difference){0}, before, after);

    return set ? diagram_and(search->space->store, number_change(search, pair),
                             set)
               : DIAGRAM_EMPTY;
}

/* The relation from what arrives from a host to digests. */
static diagram
digest_host(struct change_side *side, const struct network_host *host)
{
    side->sender = layer_host(&side->layer, host);
    return side->sender->port->down ? digest_make(
               side->digests, side->layer.network, &(struct outcome){0})
                                    : layer_map(&side->layer, side->sender,
                                                DIAGRAM_FULL, &side->digest, 0);
}

static bool
has_item(struct digest digest, const struct digest_item *item)
{
    for (size_t i = 0; i < digest.count; i++) {
        if (digest.items[i].kind == item->kind
            && digest.items[i].name == item->name) {
            return true;
        }
    }
    return false;
}

/* Follows a copy whose end the other side lacks, if there is one. */
static step_list
telling_path(const struct change_side *side, const struct point *packet,
             struct digest own, struct digest other)
{
    const struct outcome *outcome =
        layer_outcome(&side->layer, side->sender, packet);
    uint32_t end = 0;

    for (uint32_t i = 0; i < outcome->count; i++) {
        struct digest_item item;

        digest_item_of(side->layer.space, side->layer.network,
                       outcome->fates[i], &item);
        if (has_item(own, &item) && (!end || !has_item(other, &item))) {
            end = outcome->fates[i].end;
        }
    }
    if (!end) {
        return (step_list){0};
    }

    struct route route = blame_route(&side->layer, side->sender, packet, end);
    free(route.hops.items);
    return route.steps;
}

static void
choose_example(struct change_search *search, struct change *change, diagram set,
               const diagram relations[CHANGE_SIDES])
{
    const struct change_side *after = &search->sides[CHANGE_AFTER];
    const struct point *packet = &change->example;
    struct digests *digests = &search->digests;
    uint32_t numbers[CHANGE_SIDES];

    sender_example(&after->hosts.sender, after->sender, set, &change->example);
    for (int i = 0; i < CHANGE_SIDES; i++) {
        numbers[i] = diagram_follow(search->space->store, relations[i],
                                    packet->bytes, LEVEL_COUNT);
        if (!numbers[i] || diagram_store_is_exhausted(search->space->store)) {
            return;
        }
    }
    for (int i = 0; i < CHANGE_SIDES; i++) {
        free(change->paths[i].items);
        change->paths[i] = telling_path(&search->sides[i], packet,
                                        digest_get(digests, numbers[i]),
                                        digest_get(digests, numbers[!i]));
    }
    if (digest_without_rewrites(digests, numbers[CHANGE_BEFORE])
        == digest_without_rewrites(digests, numbers[CHANGE_AFTER])) {
        struct difference difference = {.point = packet};

        altered_headers(search, &difference, numbers[CHANGE_BEFORE],
                        numbers[CHANGE_AFTER]);
        change->field = difference.field;
    }
}

static void
compare_host(struct change_search *search, const struct network_host *host)
{
    struct diagram_store *store = search->space->store;
    diagram relations[CHANGE_SIDES];

    for (int i = 0; i < CHANGE_SIDES; i++) {
        relations[i] = digest_host(&search->sides[i], host);
    }

    struct diagram_parts parts = diagram_partition(
        store, sender_view(&search->sides[CHANGE_AFTER].hosts.sender, host,
                           relation_zip(store, &search->compare, true,
                                        relations[CHANGE_BEFORE],
                                        relations[CHANGE_AFTER])));
    for (size_t i = 0; i < parts.count && !diagram_store_is_exhausted(store);
         i++) {
        struct diagram_part part = parts.items[i];
        struct change *change = &search->changes.items[part.value - 1];
        enum sender_grade grade =
            !change->sources.count || change->grade != GRADE_ORDINARY
                ? sender_grade(store, host, part.set)
                : GRADE_ANY;

        if (!change->sources.count || grade < change->grade) {
            change->sender = host;
            change->grade = grade;
            choose_example(search, change, part.set, relations);
        }
        VECTOR_PUSH(&change->sources, host);
        change->headers = diagram_or(store, change->headers, part.set);
    }
}

static void
collect_garbage(struct change_search *search)
{
    struct diagram_store *store = search->space->store;

    if (diagram_wants_sweep(store)) {
        for (int i = 0; i < CHANGE_SIDES; i++) {
            propagation_mark(search->sides[i].hosts.propagation);
        }
        for (size_t i = 0; i < search->changes.count; i++) {
            diagram_mark(store, search->changes.items[i].headers);
        }
        diagram_sweep(store);
    }
}

static void
open_side(struct change_search *search, struct change_side *side,
          const struct network *network, const struct warnings *notes)
{
    host_outcomes_open(&side->hosts, search->space, network, notes);
    side->layer = (struct layer){.space = search->space,
                                 .network = network,
                                 .propagation = side->hosts.propagation};
    side->digests = &search->digests;
    side->digest = space_operation(search->space, digest_outcome, side);
    side->is_uncertain = network_is_uncertain(network);
}

/* Returns whether all that hosts send can be compared. */
static bool
uncertainty_hosts(const struct network *const networks[CHANGE_SIDES],
                  const struct warnings *notes)
{
    bool is_whole = true;
    bool has_sender = false;

    for (int i = 0; i < CHANGE_SIDES; i++) {
        for (size_t j = 0; j < networks[i]->hosts.count; j++) {
            const struct network_host *host = networks[i]->hosts.items[j];

            has_sender |= !host->port->down;
            if (!host->port->down
                && !network_find_host(networks[!i], host->name)) {
                is_whole = false;
                warnings_report(
                    notes,
                    "inconclusive: %s is there only %s, so what it sends "
                    "is not compared; give both the same --topology",
                    host->name, i == CHANGE_AFTER ? "after" : "before");
            }
        }
    }
    if (!has_sender) {
        warnings_report(notes, "inconclusive: there is no host on a live port, "
                               "so nothing was compared");
    }
    return is_whole && has_sender;
}

/* Whether a rule learns, or reads what earlier packets left in a connection. */
static bool
has_history(const struct rule *rule)
{
    static const uint8_t none[offsetof(struct header, ct_zone)
                              - offsetof(struct header, ct_mark)];
    struct match_builder fields;

    match_expand(&rule->match, &fields);
    return census_count(&rule->actions, ACTION_LEARN)
           || memcmp((const uint8_t *) &fields.mask
                         + offsetof(struct header, ct_mark),
                     none, sizeof none)
                  != 0;
}

/* Returns whether the tables that were followed tell all that may differ. */
static bool
uncertainty_tables(const struct change_search *search,
                   const change_list *changes, const struct warnings *notes)
{
    const struct host_outcomes *before = &search->sides[CHANGE_BEFORE].hosts;
    const struct host_outcomes *after = &search->sides[CHANGE_AFTER].hosts;
    const char *emptiness = census_uncertainty_emptiness(before->network);

    if (emptiness && census_uncertainty_emptiness(after->network)) {
        warnings_report(notes, "inconclusive: %s", emptiness);
        return false;
    }
    if (!changes->count
        && census_hash(before->network, has_history)
               != census_hash(after->network, has_history)) {
        warnings_report(notes,
                        "inconclusive: rules that learn, or that match on a "
                        "connection's mark or first packet, differ; what "
                        "earlier packets leave for them is not compared");
        return false;
    }
    return !before->met_unknown && !after->met_unknown;
}

static void
change_destroy(struct change *change)
{
    for (int i = 0; i < CHANGE_SIDES; i++) {
        free(change->fates[i]);
        free(change->paths[i].items);
    }
    free(change->sources.items);
}

bool
changes_find(struct space *space,
             const struct network *const networks[CHANGE_SIDES],
             const struct warnings *notes, change_list *changes)
{
    struct change_search search = {.space = space, .digests.space = space};
    const struct network *after = networks[CHANGE_AFTER];
    bool decided = uncertainty_hosts(networks, notes);

    search.compare = space_operation(space, compare_digests, &search);
    for (int i = 0; i < CHANGE_SIDES; i++) {
        open_side(&search, &search.sides[i], networks[i], notes);
    }
    for (size_t i = 0;
         i < after->hosts.count && !diagram_store_is_exhausted(space->store);
         i++) {
        const struct network_host *host = after->hosts.items[i];

        if (network_find_host(networks[CHANGE_BEFORE], host->name)) {
            compare_host(&search, host);
            collect_garbage(&search);
        }
    }

    *changes = (change_list){0};
    for (size_t i = 0; i < search.changes.count; i++) {
        if (search.changes.items[i].sources.count) {
            VECTOR_PUSH(changes, search.changes.items[i]);
        } else {
            change_destroy(&search.changes.items[i]);
        }
    }
    decided &= uncertainty_tables(&search, changes, notes);
    for (int i = 0; i < CHANGE_SIDES; i++) {
        host_outcomes_close(&search.sides[i].hosts);
    }
    free(search.changes.items);
    intern_table_destroy(&search.pairs);
    intern_table_destroy(&search.digests.table);
    return decided;
}

void
changes_destroy(change_list *changes)
{
    for (size_t i = 0; i < changes->count; i++) {
        change_destroy(&changes->items[i]);
    }
    free(changes->items);
}
