#include "replay/bisect/registry.h"

struct registry_slot {
    struct hash_node node;
    size_t number;
};

void
registry_destroy(struct registry *registry)
{
    hash_table_destroy(&registry->table);
    arena_destroy(&registry->arena);
}

size_t *
registry_slot(struct registry *registry, int kind, uint64_t scope, uint64_t id)
{
    uint64_t hash = hash_uint(id, hash_uint(scope, hash_uint(kind, 0)));
    struct registry_slot *slot =
        hash_node_owner(hash_table_find(&registry->table, hash),
                        offsetof(struct registry_slot, node));

    if (!slot) {
        slot = arena_allocate(&registry->arena, sizeof *slot);
        slot->number = REGISTRY_NONE;
        hash_table_insert(&registry->table, &slot->node, hash);
    }
    return &slot->number;
}
