#include "verify/query/reach_query.h"

#include "verify/check/rule_summary.h"
#include "verify/query/host_outcomes.h"
#include "verify/symbolic/format.h"

/* Some headers that reach a host. */
struct reach_query_delivery {
    uint32_t host;
    uint32_t flags;
    diagram set;
};

typedef VECTOR(struct reach_query_delivery) deliveries;

/* Copies with different final headers count as one delivery. */
static void
add_deliveries(const struct space *space, const struct diagram_part *part,
               const struct network_host *to, deliveries *list)
{
    const struct outcome *outcome = outcome_get(space, part->value);

    for (uint32_t i = 0; i < outcome->count; i++) {
        const struct end *end = end_get(space, outcome->fates[i].end);

        if (end->kind == END_DELIVERED && (!to || to->index == end->detail)) {
            VECTOR_PUSH(list,
                        (struct reach_query_delivery){
                            end->detail, outcome->fates[i].flags, part->set});
        }
    }
}

static int
compare_deliveries(const void *left, const void *right)
{
    const struct reach_query_delivery *a = left;
    const struct reach_query_delivery *b = right;

    if (a->host != b->host) {
        return a->host < b->host ? -1 : 1;
    }
    return (a->set > b->set) - (a->set < b->set);
}

/* Joins the deliveries to the host of the one at '*next', and moves past them.
 */
static struct reach_pair
join_deliveries(struct diagram_store *store, const deliveries *list,
                size_t *next)
{
    struct reach_pair pair = {.certain = true, .always = true};
    uint32_t host = list->items[*next].host;

    while (*next < list->count && list->items[*next].host == host) {
        struct reach_query_delivery joined = list->items[*next];

        while (*next < list->count
               && !compare_deliveries(&joined, &list->items[*next])) {
            joined.flags |= list->items[(*next)++].flags;
        }
        pair.headers = diagram_or(store, pair.headers, joined.set);
        pair.certain &= (joined.flags & FATE_CERTAIN) != 0;
        pair.always &= (joined.flags & FATE_ALWAYS) != 0;
    }
    return pair;
}

static void
visit_pairs_from(struct host_outcomes *hosts, const struct network_host *from,
                 const struct reach_options *options)
{
    struct diagram_store *store = hosts->space->store;
    struct diagram_parts parts =
        diagram_partition(store, host_outcomes_outcomes(hosts, from));
    deliveries list = {0};

    for (size_t i = 0; i < parts.count && !diagram_store_is_exhausted(store);
         i++) {
        host_outcomes_note(hosts, from, parts.items[i].value);
        add_deliveries(hosts->space, &parts.items[i], options->to, &list);
    }
    if (list.count) {
        qsort(list.items, list.count, sizeof *list.items, compare_deliveries);
    }
    for (size_t next = 0; next < list.count;) {
        uint32_t to = list.items[next].host;
        struct reach_pair pair = join_deliveries(store, &list, &next);

        pair.from = from;
        pair.to = hosts->network->hosts.items[to];
        if (!diagram_store_is_exhausted(store)) {
            options->visit(options->context, &pair);
        }
    }
    free(list.items);
}

/* Returns why no packet can be sent or delivered as asked, or NULL. */
static const char *
uncertainty_question(const struct network *network,
                     const struct reach_options *options)
{
    bool has_sender = false;

    for (size_t i = 0; i < network->hosts.count; i++) {
        has_sender |= !network->hosts.items[i]->port->down;
    }
    if (!has_sender) {
        return "the network has no host on a live port, so no packet was sent";
    }
    if (options->from && options->from->port->down) {
        return "the sender's port is down, so no packet was sent";
    }
    if (options->to && options->to->port->down) {
        return "the receiver's port is down, so no packet can get there";
    }
    return network_is_uncertain(network)
               ? NULL
               : rule_summary_explain_emptiness(network);
}

bool
reach_find(struct space *space, const struct network *network,
           const struct reach_options *options)
{
    struct host_outcomes hosts;

    host_outcomes_open(&hosts, space, network, &options->notes);
    for (size_t i = 0;
         i < network->hosts.count && !diagram_store_is_exhausted(space->store);
         i++) {
        if (!options->from || options->from->index == i) {
            visit_pairs_from(&hosts, network->hosts.items[i], options);
        }
        if (diagram_wants_sweep(space->store)) {
            propagation_mark(hosts.propagation);
            diagram_sweep(space->store);
        }
    }
    host_outcomes_close(&hosts);

    const char *uncertainty = uncertainty_question(network, options);
    if (!uncertainty && hosts.met_learned) {
        uncertainty = "rules that are yet to be learnt may deliver more";
    }
    if (uncertainty) {
        warnings_report(&options->notes, "inconclusive: %s", uncertainty);
    }
    return !uncertainty && !hosts.met_unknown;
}

void
reach_pair_text(struct buffer *out, struct diagram_store *store,
                const struct reach_pair *pair, size_t limit)
{
    struct labelled_lines lines = {.out = out};

    buffer_printf(&lines.line, "%s -> %s%s", pair->from->name, pair->to->name,
                  !pair->certain
                      ? ", depending on state that tables do not show"
                  : !pair->always ? ", depending on a hash"
                                  : "");
    format_end_heading(&lines);
    format_write_headers(&lines, store, pair->headers, NULL, limit);
    buffer_destroy(&lines.line);
}

void
reach_pair_json(struct buffer *out, struct diagram_store *store,
                const struct reach_pair *pair, size_t limit)
{
    struct emitter emitter = {.out = out, .json = true};

    emit_line_begin(&emitter);
    emit_string(&emitter, "from", pair->from->name);
    emit_string(&emitter, "to", pair->to->name);
    emit_bool(&emitter, "complete",
              format_emit_headers(&emitter, store, pair->headers, NULL, limit));
    emit_bool(&emitter, "certain", pair->certain);
    emit_bool(&emitter, "always", pair->always);
    emit_line_end(&emitter);
}
