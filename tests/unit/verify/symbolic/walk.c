#include "unit/verify/symbolic/walk.h"

struct walk {
    struct space *space;
    walk_visitor *visit;
    void *context;
};

/* A packet at a stage, whose connection may be any of a set. */
struct walk_place {
    const struct walk_place *caller;
    const struct stage *stage;
    diagram connections;
    struct point packet;
};

static void walk_effects(const struct walk *, diagram,
                         const struct walk_place *);

static diagram
keep_connections(struct diagram_store *store, diagram set)
{
    return diagram_forget(
        store, NULL, diagram_forget(store, NULL, set, 0, LEVEL_REASSEMBLED),
        LEVEL_OF(ct_zone), LEVEL_END);
}

static void
walk_call(const struct walk *walk, const struct walk_place *place)
{
    for (const struct walk_place *old = place->caller; old; old = old->caller) {
        if (old->stage == place->stage && old->connections == place->connections
            && stage_sees_alike(old->stage, &old->packet, &place->packet)) {
            walk->visit(walk->context, &(struct effect){.kind = PIPELINE_LOOP},
                        false, &place->packet);
            return;
        }
    }
    walk_effects(walk, place->stage->effects, place);
}

static void
walk_leaf(const struct walk *walk, const struct effect *leaf, diagram set,
          const struct walk_place *place)
{
    struct space *space = walk->space;
    uint32_t in_port = (uint32_t) value_to_uint(place->packet.bytes, 4);
    struct walk_place next = {place, NULL, DIAGRAM_FULL, {{0}}};
    struct point sent[2];

    /* Such a call has the packet's own addresses in its connection's fields. */
    bool passes_tuple =
        leaf->kind == EFFECT_CALL
        && transfer_site_get(space, leaf->detail)->is_translated;

    for (int i = 0; i < 2; i++) {
        memset(&sent[i], i ? UINT8_MAX : 0, sizeof sent[i]);
        diagram_pick(space->store, set, sent[i].bytes);
        rewrite_point(space, leaf->rewrite, &sent[i]);
        if (!passes_tuple) {
            memset(sent[i].bytes + LEVEL_REASSEMBLED, 0,
                   LEVEL_OF(ct_zone) - LEVEL_REASSEMBLED);
        }
    }
    if (leaf->kind == EFFECT_CALL) {
        next.stage = stage_of_call(space, leaf);
        next.connections = keep_connections(
            space->store,
            rewrite_call_image(space, leaf->rewrite, set, next.stage->inputs));
    }
    for (int i = 0; i <= !!memcmp(&sent[0], &sent[1], sizeof *sent); i++) {
        next.packet = sent[i];
        if (passes_tuple) {
            next.connections = keep_connections(
                space->store, headers_with_bytes(space->store, 0, sent[i].bytes,
                                                 LEVEL_COUNT));
        }
        if (next.stage) {
            walk_call(walk, &next);
        } else {
            walk->visit(walk->context, leaf, effect_returns(leaf, in_port),
                        &sent[i]);
        }
    }
}

static void
walk_effects(const struct walk *walk, diagram effects,
             const struct walk_place *place)
{
    struct diagram_store *store = walk->space->store;
    diagram packets = diagram_and(
        store, place->connections,
        diagram_forget(
            store, NULL,
            headers_with_bytes(store, 0, place->packet.bytes, LEVEL_COUNT),
            LEVEL_REASSEMBLED, LEVEL_OF(ct_zone)));
    struct diagram_parts parts =
        diagram_partition(store, diagram_and(store, effects, packets));

    for (size_t i = 0; i < parts.count; i++) {
        leaf_list leaves =
            effect_list_leaves(walk->space, parts.items[i].value);

        for (size_t j = 0; j < leaves.count; j++) {
            walk_leaf(walk, &leaves.items[j], parts.items[i].set, place);
        }
        free(leaves.items);
    }
}

void
walk_switch(struct space *space, diagram effects, const struct point *packet,
            walk_visitor *visit, void *context)
{
    walk_effects(&(struct walk){space, visit, context}, effects,
                 &(struct walk_place){NULL, NULL, DIAGRAM_FULL, *packet});
}
