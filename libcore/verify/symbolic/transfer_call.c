/* Where a run hands its packet on to another stage, and what the run reads of
 * the state that it started with. */

#include "verify/diagram/diagram_store.h"
#include "verify/symbolic/transfer_run.h"

uint32_t
transfer_site_make(struct space *space, const struct transfer_site *site)
{
    return intern_add(&space->sites, space->store, site, sizeof *site);
}

void
symbolic_note_reads(struct symbolic_run *run, const struct branch *branch,
                    state_words words)
{
    run->transfer->log.reads |= words & ~branch->overwritten;
}

/* The words that a function tests.  A memo holds half of them. */
static state_words
tested_words(struct diagram_store *store, uint32_t tag, diagram function)
{
    uint32_t halves[2];

    if (diagram_level(store, function) >= LEVEL_TUNNEL) {
        return 0;
    }
    if (diagram_recall(store, tag, function, 0, &halves[0])
        && diagram_recall(store, tag, function, 1, &halves[1])) {
        return (state_words) halves[1] << 32 | halves[0];
    }

    struct diagram_node node = diagram_node(store, function);
    state_words words = state_word_at(node.level);
    for (unsigned int i = 0; i < node.count; i++) {
        words |= tested_words(store, tag, node.children[i]);
    }
    diagram_remember(store, tag, function, 0, (uint32_t) words);
    diagram_remember(store, tag, function, 1, (uint32_t) (words >> 32));
    return words;
}

diagram
symbolic_look_through(struct symbolic_run *run, const struct branch *branch,
                      uint32_t key, diagram function)
{
    struct space *space = run->space;

    if (run->site && function) {
        state_words words = 0;

        function = rewrite_follow_state(space, key, function, &words);
        symbolic_note_reads(
            run, branch,
            words | tested_words(space->store, space->tested_tag, function));
    }
    return rewrite_preimage(space, key, function);
}

bool
symbolic_passes_stack(const struct symbolic_run *run,
                      const struct branch *branch)
{
    return run->transfer->pops_across_lists
           && symbolic_stack_depth(run, branch);
}

void
symbolic_call(struct symbolic_run *run, struct branch *branch,
              struct transfer_site site)
{
    struct space *space = run->space;
    struct transfer_log *log = &run->transfer->log;
    struct transfer_call call = {.overwritten = branch->overwritten};
    struct effect leaf = {.kind = EFFECT_CALL, .trail = branch->trail};

    if (!branch->set || run->is_silent) {
        branch->sent = true;
        return;
    }
    site.is_translated = branch->translation && site.kind != LOOKUP_RECIRCULATE;
    leaf.rewrite = symbolic_hand_over_vlans(
        run,
        rewrite_without_stack(
            space, site.is_translated ? symbolic_stash_translation(run, branch)
                                      : branch->rewrite),
        &site.stacks_vlans);
    site.graph = run->transfer->setting->graph;
    site.connections = branch->connections;
    site.action_set = branch->action_set;
    if (!site.state) {
        site.state = rewrite_state_passed(space, leaf.rewrite, branch->set);
    }
    if (site.is_translated) {
        site.state = rewrite_open_words(space, site.state, STATE_TUPLE);
    }

    /* Only a packet of which no copy goes anywhere is lost by a miss. */
    if (site.kind == LOOKUP_RECIRCULATE || branch->sent || run->is_followed) {
        site.hides_misses = site.kind != LOOKUP_RECIRCULATE;
        call.overwritten |= STATE_MISSES;
    } else {
        site.hides_misses = run->site && run->site->hides_misses;
    }
    leaf.detail = call.site = transfer_site_make(space, &site);
    VECTOR_PUSH(&log->calls, call);
    log->passes_variables |=
        branch->hidden
        && rewrite_spreads(space, leaf.rewrite, LEVEL_VARIABLES, LEVEL_END);
    symbolic_emit_relation(run, branch, effect_make(space, &leaf));
}

static bool
may_call(const struct symbolic_run *run, const struct branch *branch)
{
    const struct transfer *transfer = run->transfer;

    return transfer->setting->splits && run->call && !run->is_silent
           && !transfer->exits && !transfer->writes_actions
           && branch->translation != TRANSLATION_MIXED && !branch->unparsed
           && !recirculation_key(&branch->recirculation)
           && !symbolic_passes_stack(run, branch);
}

bool
symbolic_call_table(struct symbolic_run *run, struct branch *branch,
                    const struct call *call, enum lookup_kind kind)
{
    if (run->header_is_needed || call->port != PORT_IN_PORT || call->with_ct
        || !may_call(run, branch)
        || (call->table > run->call->table
            && !symbolic_branches_out(run, branch, call->table))) {
        return false;
    }
    symbolic_call(run, branch,
                  (struct transfer_site){.table = call->table, .kind = kind});
    symbolic_allow_for_call(branch);
    symbolic_check_resubmits(run, branch);
    return true;
}

/* The copies of a flood's ports would multiply each other's cases.  So a stage
 * makes each port's copies, and a silent run here only finds what the lookup
 * leaves in the packet for the next port. */
bool
symbolic_call_and_return(struct symbolic_run *run, struct branch branch,
                         uint8_t table, branches *out)
{
    struct symbolic_run before = *run;
    size_t first = out->count;

    if (!run->header_is_needed || !may_call(run, &branch)) {
        return false;
    }
    branch.sent = true;
    symbolic_call(
        run, &branch,
        (struct transfer_site){.table = table, .kind = LOOKUP_RESUBMIT});

    run->is_silent = true;
    run->trails = false;
    run->visit = NULL;
    symbolic_lookup(run, branch, LOOKUP_RESUBMIT, table, PORT_IN_PORT, out);
    run->is_silent = false;
    run->trails = before.trails;
    run->visit = before.visit;
    for (size_t i = first; i < out->count; i++) {
        symbolic_check_resubmits(run, &out->items[i]);
    }
    return true;
}
