#include "verify/query/network_diff.h"

#include "verify/check/loss_blame.h"
#include "verify/check/relation_zip.h"
#include "verify/check/rewrite_compare.h"
#include "verify/check/rule_summary.h"
#include "verify/query/change_search.h"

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
number_pair(struct change_search *search, const uint32_t pair[CHANGE_SIDES])
{
    uint32_t number = intern_add(&search->pairs, search->space->store, pair,
                                 CHANGE_SIDES * sizeof *pair);

    if (number > search->states.count) {
        struct fate_pair *added = xcalloc(1, sizeof *added);

        added->certain = true;
        for (int i = 0; i < CHANGE_SIDES; i++) {
            struct digest digest = digest_get(&search->digests, pair[i]);

            added->fates[i] = digest_describe(search->space, digest);
            added->certain &=
                digest_is_certain(digest) && !search->sides[i].is_uncertain;
        }
        VECTOR_PUSH(&search->diff->pairs, added);
        VECTOR_PUSH(&search->states, (struct pair_state){0});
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

    return set ? diagram_and(search->space->store, number_pair(search, pair),
                             set)
               : DIAGRAM_EMPTY;
}

/* The relation to digests from the headers of 'set' that arrive from a host. */
static diagram
digest_host(struct change_side *side, const struct network_host *host,
            diagram set)
{
    side->sender = layer_host(&side->layer, host);
    return side->sender->port->down
               ? diagram_and(side->layer.space->store,
                             digest_make(side->digests, side->layer.network,
                                         &(struct outcome){0}),
                             set)
               : layer_map(&side->layer, side->sender, set, &side->digest, 0);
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

void
change_search_choose_example(struct change_search *search,
                             struct change *change,
                             const struct network_host *host, diagram set)
{
    struct diagram_store *store = search->space->store;
    const struct point *packet = &change->example;
    struct digests *digests = &search->digests;
    uint32_t numbers[CHANGE_SIDES];

    change->sender = host;
    change->field = NULL;
    sender_example(&search->sides[CHANGE_AFTER].hosts.sender, host, set,
                   &change->example);
    for (int i = 0; i < CHANGE_SIDES; i++) {
        numbers[i] =
            diagram_follow(store,
                           digest_host(&search->sides[i], host,
                                       headers_of_point(store, packet)),
                           packet->bytes, LEVEL_COUNT);
        if (!numbers[i] || diagram_store_is_exhausted(store)) {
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
    diagram before =
        digest_host(&search->sides[CHANGE_BEFORE], host, search->scope);
    diagram after =
        digest_host(&search->sides[CHANGE_AFTER], host, search->scope);
    diagram pairs =
        sender_view(&search->sides[CHANGE_AFTER].hosts.sender, host,
                    relation_zip(search->space->store, &search->compare, true,
                                 before, after));

    if (pairs) {
        VECTOR_PUSH(&search->senders,
                    (struct changed_sender){host, pairs, pairs});
    }
}

void
change_search_collect(struct change_search *search)
{
    struct diagram_store *store = search->space->store;

    if (diagram_wants_sweep(store)) {
        diagram_mark(store, search->scope);
        for (int i = 0; i < CHANGE_SIDES; i++) {
            propagation_mark(search->sides[i].hosts.propagation);
        }
        for (size_t i = 0; i < search->senders.count; i++) {
            diagram_mark(store, search->senders.items[i].all);
            diagram_mark(store, search->senders.items[i].open);
        }
        for (size_t i = 0; i < search->diff->changes.count; i++) {
            diagram_mark(store, search->diff->changes.items[i].headers);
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
    side->changed = xcalloc(network->switches.count + 1, sizeof(bool *));
}

static void
close_side(struct change_side *side)
{
    for (size_t i = 0; i < side->layer.network->switches.count; i++) {
        free(side->changed[i]);
    }
    free(side->changed);
    host_outcomes_close(&side->hosts);
}

/* Returns whether all that hosts send can be compared. */
static bool
hosts_are_comparable(struct network *const networks[CHANGE_SIDES],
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
    return rule_summary_count(&rule->actions, ACTION_LEARN)
           || memcmp((const uint8_t *) &fields.mask
                         + offsetof(struct header, ct_mark),
                     none, sizeof none)
                  != 0;
}

/* Returns whether every packet could be followed. */
static bool
compare_networks(struct network_diff *diff,
                 struct network *const networks[CHANGE_SIDES], diagram scope,
                 const struct diff_options *options)
{
    struct space *space = diff->space;
    struct change_search search = {
        .space = space, .diff = diff, .scope = scope, .digests.space = space};
    const struct network *after = networks[CHANGE_AFTER];

    search.compare = space_operation(space, compare_digests, &search);
    for (int i = 0; i < CHANGE_SIDES; i++) {
        open_side(&search, &search.sides[i], networks[i], &options->notes);
    }
    for (size_t i = 0; scope && i < after->hosts.count
                       && !diagram_store_is_exhausted(space->store);
         i++) {
        const struct network_host *host = after->hosts.items[i];

        progress_set(options->progress, "hosts compared", i,
                     after->hosts.count);
        if (network_find_host(networks[CHANGE_BEFORE], host->name)) {
            compare_host(&search, host);
            change_search_collect(&search);
        }
    }
    change_search_group(&search);

    bool met_unknown = false;
    for (int i = 0; i < CHANGE_SIDES; i++) {
        met_unknown |= search.sides[i].hosts.met_unknown;
        close_side(&search.sides[i]);
    }
    free(search.states.items);
    free(search.senders.items);
    intern_table_destroy(&search.pairs);
    intern_table_destroy(&search.digests.table);
    return !met_unknown;
}

/* A packet that is delivered in some connection states and dropped in others
 * has the same fate when those states change, so each is compared by itself.
 * Stops at the first state that shows a change. */
static void
compare_each_state(struct network_diff *diff,
                   struct network *const networks[CHANGE_SIDES],
                   const struct diff_options *options)
{
    for (size_t i = 0; i < CONNTRACK_VALID_STATES && !diff->changes.count
                       && !diagram_store_is_exhausted(diff->space->store);
         i++) {
        uint8_t state = connection_valid_states[i];

        space_destroy(diff->space);
        diff->space = space_create(options->max_bytes);
        diff->space->connection_states = (struct conntrack_states){{state}, 1};
        compare_networks(diff, networks, DIAGRAM_FULL,
                         &(struct diff_options){.progress = options->progress});
        for (size_t j = 0; j < diff->changes.count; j++) {
            diff->changes.items[j].certain &=
                state == (CT_STATE_TRACKED | CT_STATE_NEW);
        }
        diff->state = diff->changes.count ? state : 0;
    }
}

struct network_diff
network_diff_find(struct network *const networks[CHANGE_SIDES],
                  const struct diff_options *options)
{
    struct network_diff diff = {
        .space = space_create(options->max_bytes),
        .is_complete = hosts_are_comparable(networks, &options->notes)};
    const struct network *before = networks[CHANGE_BEFORE];
    const struct network *after = networks[CHANGE_AFTER];
    const char *emptiness = rule_summary_explain_emptiness(before)
                                ? rule_summary_explain_emptiness(after)
                                : NULL;
    diagram scope = rule_delta_narrow(diff.space->store, networks);

    diff.space->connection_states = options->connection_states;
    diff.is_complete &= compare_networks(&diff, networks, scope, options);
    if (emptiness) {
        warnings_report(&options->notes, "inconclusive: %s", emptiness);
        diff.is_complete = false;
    }
    if (diff.changes.count || !scope) {
        return diff;
    }
    if (rule_summary_hash(before, has_history)
        != rule_summary_hash(after, has_history)) {
        warnings_report(&options->notes,
                        "inconclusive: rules that learn, or that match on a "
                        "connection's mark or first packet, differ; what "
                        "earlier packets leave for them is not compared");
        diff.is_complete = false;
    }
    if (!options->connection_states.count
        && rule_summary_has_action(after, ACTION_CT)
        && rule_summary_hash(before, NULL) != rule_summary_hash(after, NULL)) {
        compare_each_state(&diff, networks, options);
    }
    return diff;
}

void
network_diff_destroy(struct network_diff *diff)
{
    for (size_t i = 0; i < diff->changes.count; i++) {
        change_destroy(&diff->changes.items[i]);
    }
    for (size_t i = 0; i < diff->pairs.count; i++) {
        free(diff->pairs.items[i]->fates[CHANGE_BEFORE]);
        free(diff->pairs.items[i]->fates[CHANGE_AFTER]);
        free(diff->pairs.items[i]);
    }
    free(diff->changes.items);
    free(diff->pairs.items);
    space_destroy(diff->space);
}
