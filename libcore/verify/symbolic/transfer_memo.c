/* Remembers what becomes of a packet that starts afresh in the pipeline: the
 * copy that ct sends on, or one that goes back to an earlier table.
 *
 * OVN does either at each logical hop.  Many ways lead to a hop, so without
 * memos the work would be the product of all hops' choices. */

#include "model/switch/pipeline.h"
#include "packet/address.h"
#include "verify/symbolic/transfer_run.h"

struct memo {
    struct hash_node node;
    struct restart restart;
    struct branch start; /* Its set is the one for which the rest holds. */

    diagram effects;
    branches onward;        /* With no header, and only their own resubmits. */
    unsigned int depth;     /* How much deeper the calls go. */
    unsigned int resubmits; /* The most of any onward branch. */
    bool loops; /* Perhaps through callers that others do not share. */
};

void
symbolic_forget_memos(struct symbolic_run *run)
{
    HASH_TABLE_FOR_EACH (struct memo, memo, node, &run->memos) {
        free(memo->onward.items);
    }
    hash_table_destroy(&run->memos);
}

static bool
is_memo_for(const struct memo *memo, const struct restart *restart,
            const struct branch *start)
{
    return memo->restart.ct == restart->ct
           && memo->restart.table == restart->table
           && memo->start.rewrite == start->rewrite
           && memo->start.connections == start->connections
           && memo->start.inherited == start->inherited
           && memo->start.unparsed == start->unparsed
           && recirculation_key(&memo->start.recirculation)
                  == recirculation_key(&start->recirculation)
           && memo->start.hidden == start->hidden
           && memo->start.choices == start->choices;
}

/* Returns NULL the first time, as most starts are made only once. */
static struct memo *
find_memo(struct symbolic_run *run, const struct restart *restart,
          const struct branch *start)
{
    uint64_t hash =
        hash_uint((uintptr_t) restart->ct + restart->table, start->rewrite);

    HASH_TABLE_FOR_EACH_WITH_HASH (struct memo, memo, node, hash, &run->memos) {
        if (is_memo_for(memo, restart, start)) {
            return memo;
        }
    }

    struct memo *memo = arena_allocate(&run->arena, sizeof *memo);
    *memo = (struct memo){.restart = *restart, .start = *start};
    memo->start.set = DIAGRAM_EMPTY;
    memo->start.fewest_resubmits = memo->start.max_resubmits = 0;
    memo->start.sent = false;
    hash_table_insert(&run->memos, &memo->node, hash);
    return NULL;
}

/* Adds the headers that are likely to be asked for next: those with the same
 * destination.  Adding all would explore many paths that no packet takes.  A
 * visitor must hear of none, so then it adds only those that end up equal. */
static diagram
widen(const struct symbolic_run *run, const struct branch *branch)
{
    static const struct {
        unsigned int level;
        unsigned int size;
    } destination[] = {
        {LEVEL_OF(metadata), LEVEL_OF(conj_id) - LEVEL_OF(metadata)},
        {LEVEL_OF(eth_dst), ETHERNET_ADDRESS_SIZE},
        {LEVEL_OF(eth_type), sizeof(uint16_t)},
        {LEVEL_OF(nw_dst), IPV4_ADDRESS_SIZE},
        {LEVEL_OF(ipv6_dst), IPV6_ADDRESS_SIZE},
    };
    bool kept[LEVEL_END] = {false};
    diagram set = branch->set;

    for (size_t i = 0; i < ARRAY_SIZE(destination); i++) {
        rewrite_flag_sources(run->space, branch->rewrite, destination[i].level,
                             destination[i].level + destination[i].size, kept);
    }
    if (run->visit) {
        rewrite_flag_sources(run->space, branch->rewrite, 0, LEVEL_END, kept);
        memset(kept + LEVEL_LEARNED, true, LEVEL_CT - LEVEL_LEARNED);
    }
    for (unsigned int first = 0, end; first < LEVEL_END; first = end + 1) {
        for (end = first; end < LEVEL_END && !kept[end];) {
            end++;
        }
        if (end > first) {
            set = diagram_forget(run->space->store, NULL, set, first, end);
        }
    }
    return set;
}

static void
keep_onward(struct symbolic_run *run, struct memo *memo, const branches *onward)
{
    for (size_t i = 0; i < onward->count; i++) {
        struct branch branch = onward->items[i];

        if (!branch.action_set
            && symbolic_stack_depth(run, &branch)
                   == symbolic_stack_depth(run, &memo->start)) {
            symbolic_restore_packet(&branch, &memo->start);
            branch.recirculation = onward->items[i].recirculation;
        }
        memo->resubmits = MAX(memo->resubmits, branch.max_resubmits);
        VECTOR_PUSH(&memo->onward, branch);
    }
    symbolic_merge(run, &memo->onward);
}

static void
extend_memo(struct symbolic_run *run, struct memo *memo,
            const struct branch *branch)
{
    struct diagram_store *store = run->space->store;
    unsigned int depth = run->call->depth;
    unsigned int deepest = run->deepest;
    size_t aborts = run->aborts;
    struct branch start = memo->start;
    branches onward = {0};
    struct scope scope;

    start.set = diagram_minus(store, widen(run, branch), memo->start.set);
    run->deepest = depth;
    symbolic_open_scope(run, &scope, &start);
    memo->restart.run(run, start, &memo->restart, &onward);

    diagram effects = symbolic_leave_scope(run, &scope);
    memo->loops |= run->aborts != aborts;
    memo->depth = MAX(memo->depth, run->deepest - depth);
    memo->effects = diagram_or(store, memo->effects,
                               diagram_and(store, effects, start.set));
    memo->start.set = diagram_or(store, memo->start.set, start.set);
    keep_onward(run, memo, &onward);
    free(onward.items);
    run->deepest = deepest;
    run->aborts = aborts;
}

static bool
memo_serves(const struct symbolic_run *run, const struct memo *memo,
            const struct branch *branch)
{
    return !memo->loops && run->call->depth + memo->depth < PIPELINE_MAX_DEPTH
           && branch->max_resubmits + memo->resubmits < PIPELINE_MAX_RESUBMITS;
}

static void
recall(struct symbolic_run *run, const struct memo *memo, struct branch branch,
       branches *out)
{
    run->deepest = MAX(run->deepest, run->call->depth + memo->depth);
    for (size_t i = 0; i < memo->onward.count; i++) {
        struct branch onward = memo->onward.items[i];

        onward.set = diagram_and(run->space->store, onward.set, branch.set);
        onward.fewest_resubmits += branch.fewest_resubmits;
        onward.max_resubmits += branch.max_resubmits;
        onward.sent |= branch.sent;
        if (onward.set) {
            VECTOR_PUSH(out, onward);
        }
    }
    symbolic_emit_relation(run, &branch, memo->effects);
}

void
symbolic_restart(struct symbolic_run *run, struct branch branch,
                 const struct restart *restart, branches *out)
{
    struct memo *memo =
        run->trails || !run->call || branch.action_set || branch.translation
            ? NULL
            : find_memo(run, restart, &branch);

    if (memo && memo_serves(run, memo, &branch)
        && diagram_minus(run->space->store, branch.set, memo->start.set)) {
        extend_memo(run, memo, &branch);
    }
    if (memo && memo_serves(run, memo, &branch)) {
        recall(run, memo, branch, out);
    } else {
        restart->run(run, branch, restart, out);
    }
}
