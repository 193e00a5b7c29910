/* The rules that a path meets, found by running its packets again. */

#include "verify/symbolic/path.h"

void
path_append_trail(const struct space *space, uint32_t last, struct step step,
                  step_list *steps)
{
    size_t first = steps->count;

    for (uint32_t number = last; number;) {
        const struct trail *trail = trail_get(space, number);

        step.rule = trail->rule;
        step.table = (uint8_t) trail->table;
        VECTOR_PUSH(steps, step);
        number = trail->previous;
    }
    for (size_t end = steps->count; first + 1 < end; first++) {
        step = steps->items[first];
        steps->items[first] = steps->items[--end];
        steps->items[end] = step;
    }
}

/* Returns 0 for a leaf that is not a pass's copy, and more the likelier it is.
 * A run of one packet may call another site, and number its variables anew. */
static int
rate_leaf(const struct space *space, const struct pass *pass,
          const struct effect *leaf)
{
    const struct effect *own = &pass->leaf;

    if (effect_same_leaf(own, leaf)) {
        return 3;
    }
    if (!pass->stage || own->kind != leaf->kind) {
        return 0;
    }
    if (own->kind != EFFECT_CALL) {
        return own->detail == leaf->detail;
    }

    const struct transfer_site *a = transfer_site_get(space, own->detail);
    const struct transfer_site *b = transfer_site_get(space, leaf->detail);
    struct point sent[2] = {pass->decided, pass->decided};
    if (a->table != b->table || a->ct != b->ct) {
        return 0;
    }
    rewrite_point(space, own->rewrite, &sent[0]);
    rewrite_point(space, leaf->rewrite, &sent[1]);
    return 1 + stage_sees_alike(stage_of_call(space, own), &sent[0], &sent[1]);
}

/* The effects, with trails, that a pass can have on its packet. */
static diagram
trace_pass(struct space *space, struct propagation *propagation,
           const struct pass *pass)
{
    if (!pass->stage) {
        return propagation_effects(propagation, pass->ingress, &pass->packet);
    }
    return pass->stage->is_tracker
               ? DIAGRAM_EMPTY
               : stage_trace(pass->stage, headers_with_bytes(space->store, 0,
                                                             pass->packet.bytes,
                                                             LEVEL_COUNT));
}

static uint32_t
find_trail(struct space *space, struct propagation *propagation,
           const struct pass *pass)
{
    struct diagram_parts parts = diagram_partition(
        space->store,
        diagram_follow(space->store, trace_pass(space, propagation, pass),
                       pass->packet.bytes, LEVEL_COUNT));
    uint32_t trail = 0;
    int best = 0;

    for (size_t i = 0; i < parts.count; i++) {
        leaf_list leaves = effect_list_leaves(space, parts.items[i].value);

        for (size_t j = 0; j < leaves.count; j++) {
            int rating = rate_leaf(space, pass, &leaves.items[j]);

            trail = rating > best ? leaves.items[j].trail : trail;
            best = MAX(best, rating);
        }
        free(leaves.items);
    }
    return trail;
}

step_list
path_steps(struct space *space, struct propagation *propagation,
           const hop_list *path)
{
    step_list steps = {0};

    for (size_t i = 0; i < path->count; i++) {
        for (size_t j = 0; j < path->items[i].pass_count; j++) {
            const struct pass *pass = &path->items[i].passes[j];

            path_append_trail(space, find_trail(space, propagation, pass),
                              (struct step){.ingress = pass->ingress,
                                            .in_cycle = pass->in_cycle,
                                            .hop = i},
                              &steps);
        }
    }
    return steps;
}
