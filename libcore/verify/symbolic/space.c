#include "verify/symbolic/space.h"

#include <string.h>

#include "verify/diagram/diagram_store.h"
#include "verify/symbolic/effect.h"
#include "verify/symbolic/outcome.h"

enum {
    RULES_TO_SPLIT = 200,

    /* A sweep loses the memos that like stages share. */
    SCRATCH_SWEEP_FACTOR = 4,
};

struct space *
space_create(size_t max_bytes)
{
    struct space *space = xcalloc(1, sizeof *space);

    space->store = diagram_store_create(max_bytes);
    space->preimage_tag = diagram_new_tag(space->store);
    space->compose_tag = diagram_new_tag(space->store);
    space->forget_bits_tag = diagram_new_tag(space->store);
    space->tested_tag = diagram_new_tag(space->store);
    space->rules_to_split = RULES_TO_SPLIT;
    effect_define_operations(space);
    outcome_define_operations(space);
    return space;
}

void
space_destroy(struct space *space)
{
    if (space) {
        free(space->stages.items);
        intern_table_destroy(&space->sites);
        intern_table_destroy(&space->action_sets);
        intern_table_destroy(&space->outcomes);
        intern_table_destroy(&space->ends);
        intern_table_destroy(&space->names);
        intern_table_destroy(&space->trails);
        intern_table_destroy(&space->effects);
        intern_table_destroy(&space->rewrites);
        diagram_store_destroy(space->store);
        free(space);
    }
}

void
space_describe_size(struct buffer *out, const struct space *space)
{
    buffer_printf(out,
                  "%.1f MB in %zu diagram nodes, %zu distinct rewrites, %zu "
                  "effects and %zu outcomes",
                  (double) diagram_store_bytes(space->store) / 1e6,
                  space->store->nodes.count, space->rewrites.by_number.count,
                  space->effects.by_number.count,
                  space->outcomes.by_number.count);
}

uint32_t
space_intern_name(struct space *space, const char *name)
{
    return intern_add(&space->names, space->store, name, strlen(name) + 1);
}

const char *
space_name(const struct space *space, uint32_t number)
{
    return (const char *) intern_get(&space->names, number).data;
}

struct diagram_operation
space_operation(struct space *space,
                uint32_t (*function)(void *context, uint32_t, uint32_t),
                void *context)
{
    return (struct diagram_operation){function, context,
                                      diagram_new_tag(space->store)};
}

void
space_begin_scratch(struct space *space, struct space_scratch *scratch)
{
    struct diagram_store *usual = space->store;
    size_t used = MIN(usual->max_bytes, diagram_store_bytes(usual));

    *scratch = (struct space_scratch){
        .usual = usual,
        .own = diagram_store_create(usual->max_bytes - used),
        .tag = diagram_new_tag(usual),
    };
    scratch->own->next_tag = usual->next_tag;
    scratch->own->sweep_bytes = SCRATCH_SWEEP_FACTOR * usual->sweep_bytes;
    space->store = scratch->own;
}

void
space_keep_from_scratch(void *context, diagram *function)
{
    const struct space_scratch *scratch = context;

    *function =
        diagram_copy(scratch->usual, scratch->tag, scratch->own, *function);
}

void
space_end_scratch(struct space *space, struct space_scratch *scratch)
{
    size_t charged = diagram_store_charged_bytes(scratch->own);

    space->store = scratch->usual;
    space->store->next_tag = scratch->own->next_tag;
    space->store->exhausted |= scratch->own->exhausted;
    diagram_store_destroy(scratch->own);
    diagram_store_charge(space->store, charged);
}
