#include "verify/symbolic/forwarding.h"

#include "verify/symbolic/rewrite.h"
#include "verify/symbolic/sender.h"
#include "verify/symbolic/slice.h"

struct compiled_switch {
    struct slice_source source;
    diagram effects;            /* 0 until they are asked for. */
    struct stage_graph *stages; /* Or NULL. */
};

struct level_range {
    unsigned int first;
    unsigned int end;
};

struct forwarding {
    struct space *space;
    const struct network *network;
    struct forwarding *next; /* In the space. */
    struct diagram_keeper keeper;

    struct compiled_switch *switches;
    size_t switch_count; /* The network may be gone at the end. */
    diagram focus;
    struct diagram_operation uses_port;
    bool keeps_past;
    VECTOR(struct stage_graph *) retired;

    /* For forwarding_origins(): the levels that may change between a host and
     * a switch, according to the space's first few effects. */
    struct sender sender;
    bool fickle[LEVEL_COUNT];
    VECTOR(struct level_range) fickle_ranges;
    size_t effects_seen;
};

static void
mark(void *context)
{
    const struct forwarding *forwarding = context;

    diagram_mark(forwarding->space->store, forwarding->focus);
    for (size_t i = 0; i < forwarding->switch_count; i++) {
        diagram_mark(forwarding->space->store, forwarding->switches[i].effects);
    }
}

struct forwarding *
forwarding_create(struct space *space, const struct network *network)
{
    struct forwarding *forwarding = xmalloc(sizeof *forwarding);

    *forwarding = (struct forwarding){
        .space = space,
        .network = network,
        .keeper = {.mark = mark, .context = forwarding},
        .switches = xcalloc(network->switches.count + 1,
                            sizeof(struct compiled_switch)),
        .switch_count = network->switches.count,
        .focus = DIAGRAM_FULL,
    };
    diagram_add_keeper(space->store, &forwarding->keeper);
    for (size_t i = 0; i < network->switches.count; i++) {
        slice_source_init(&forwarding->switches[i].source, space,
                          network->switches.items[i]);
    }
    return forwarding;
}

void
forwarding_destroy(struct forwarding *forwarding)
{
    if (!forwarding) {
        return;
    }

    struct forwarding **link = &forwarding->space->forwardings;
    while (*link && *link != forwarding) {
        link = &(*link)->next;
    }
    if (*link) {
        *link = forwarding->next;
    }
    diagram_remove_keeper(forwarding->space->store, &forwarding->keeper);
    for (size_t i = 0; i < forwarding->switch_count; i++) {
        stage_graph_destroy(forwarding->switches[i].stages);
    }
    forwarding_drop_past(forwarding);
    free(forwarding->retired.items);
    free(forwarding->fickle_ranges.items);
    free(forwarding->switches);
    free(forwarding);
}

void
forwarding_share(struct forwarding *forwarding)
{
    forwarding->next = forwarding->space->forwardings;
    forwarding->space->forwardings = forwarding;
}

struct forwarding *
forwarding_find(const struct space *space, const struct network *network)
{
    struct forwarding *forwarding = space->forwardings;

    while (forwarding && forwarding->network != network) {
        forwarding = forwarding->next;
    }
    return forwarding;
}

void
forwarding_keep_past(struct forwarding *forwarding)
{
    forwarding->keeps_past = true;
}

void
forwarding_drop_past(struct forwarding *forwarding)
{
    while (forwarding->retired.count) {
        stage_graph_destroy(
            forwarding->retired.items[--forwarding->retired.count]);
    }
}

static void
compile(struct forwarding *forwarding, struct compiled_switch *compiled)
{
    const struct network_switch *owner = compiled->source.owner;

    if (compiled->stages && forwarding->keeps_past) {
        stage_graph_retire(compiled->stages);
        VECTOR_PUSH(&forwarding->retired, compiled->stages);
    } else {
        stage_graph_destroy(compiled->stages);
    }
    compiled->stages = stage_graph_is_needed(forwarding->space, owner)
                           ? stage_graph_create(forwarding->space, owner)
                           : NULL;
    compiled->effects = compiled->stages ? stage_graph_entry(compiled->stages)
                                         : slice_run_all(&compiled->source);
}

diagram
forwarding_effects(struct forwarding *forwarding,
                   const struct network_switch *owner)
{
    struct compiled_switch *compiled = &forwarding->switches[owner->index];

    if (!compiled->effects) {
        compile(forwarding, compiled);
    }
    return compiled->effects;
}

const struct stage_graph *
forwarding_stages(struct forwarding *forwarding,
                  const struct network_switch *owner)
{
    forwarding_effects(forwarding, owner);
    return forwarding->switches[owner->index].stages;
}

uint32_t
forwarding_trace(struct forwarding *forwarding, const struct network_port *port,
                 const struct point *point)
{
    if (forwarding_stages(forwarding, port->owner)) {
        return forwarding_effects(forwarding, port->owner);
    }
    return slice_trace(&forwarding->switches[port->owner->index].source,
                       port->number, point);
}

diagram
forwarding_update(struct forwarding *forwarding,
                  const struct network_switch *owner, const struct rule *rule)
{
    struct compiled_switch *compiled = &forwarding->switches[owner->index];
    struct diagram_store *store = forwarding->space->store;
    diagram set;

    if (slice_adds_oddities(&compiled->source, rule)) {
        for (size_t i = 0; i < forwarding->network->switches.count; i++) {
            forwarding->switches[i].effects = DIAGRAM_EMPTY;
        }
        return DIAGRAM_FULL;
    }
    if (!rule || !compiled->effects || compiled->stages
        || stage_graph_may_need(rule) || slice_is_far_reaching(rule)) {
        diagram old = compiled->effects;

        compile(forwarding, compiled);
        return diagram_differ(store, old, compiled->effects);
    }

    diagram now = slice_run_match(&compiled->source, &rule->match, &set);
    diagram before = diagram_and(store, compiled->effects, set);
    if (now != before) {
        compiled->effects = diagram_or(store, now, compiled->effects);
    }
    return diagram_differ(store, before, now);
}

struct port_search {
    uint32_t port;
    bool found;
};

static diagram
look_for_port(void *context, const struct effect *leaf)
{
    struct port_search *search = context;

    search->found |=
        leaf->kind == EFFECT_CALL
        || (effect_uses_port(leaf) && leaf->detail == search->port);
    return DIAGRAM_EMPTY;
}

static uint32_t
uses_port(void *space, uint32_t effect, uint32_t port)
{
    struct port_search search = {port, false};

    effect_fold(space, effect, look_for_port, &search);
    return search.found;
}

diagram
forwarding_port_users(struct forwarding *forwarding,
                      const struct network_port *port, diagram set)
{
    struct space *space = forwarding->space;
    diagram effects = forwarding_effects(forwarding, port->owner);

    if (!forwarding->uses_port.function) {
        forwarding->uses_port = space_operation(space, uses_port, space);
    }
    return diagram_map(space->store, &forwarding->uses_port,
                       diagram_and(space->store, effects, set), port->number);
}

diagram
forwarding_update_port(struct forwarding *forwarding,
                       const struct network_port *port)
{
    const struct network_port *ends[] = {port, port->peer};
    struct diagram_store *store = forwarding->space->store;
    diagram changed = DIAGRAM_EMPTY;

    for (size_t i = 0; i < ARRAY_SIZE(ends) && ends[i]; i++) {
        changed =
            diagram_or(store, changed,
                       forwarding_update(forwarding, ends[i]->owner, NULL));
        changed = diagram_or(
            store, changed,
            forwarding_port_users(forwarding, ends[i], DIAGRAM_FULL));
    }
    return changed;
}

void
forwarding_grow(struct forwarding *forwarding)
{
    size_t last = forwarding->switch_count++;

    forwarding->switches = xreallocarray(forwarding->switches, last + 1,
                                         sizeof *forwarding->switches);
    forwarding->switches[last] = (struct compiled_switch){0};
    slice_source_init(&forwarding->switches[last].source, forwarding->space,
                      forwarding->network->switches.items[last]);
}

void
forwarding_restore(struct forwarding *forwarding,
                   const struct network_switch *owner, diagram effects)
{
    forwarding->switches[owner->index].effects = effects;
}

static void
list_fickle_ranges(struct forwarding *forwarding)
{
    bool *fickle = forwarding->fickle;
    bool *tag = &fickle[LEVEL_OF(vlan_tci)];

    /* Whether there is a tag decides what the rest of it means. */
    tag[0] = tag[1] = tag[0] || tag[1];
    memset(fickle, true, LEVEL_OF(eth_dst));
    memset(fickle + LEVEL_VLAN_STACK, true, LEVEL_COUNT - LEVEL_VLAN_STACK);
    forwarding->fickle_ranges.count = 0;
    for (unsigned int first = 0, end; first < LEVEL_COUNT; first = end + 1) {
        for (end = first; end < LEVEL_COUNT && fickle[end];) {
            end++;
        }
        if (end > first) {
            VECTOR_PUSH(&forwarding->fickle_ranges,
                        (struct level_range){first, end});
        }
    }
}

static void
note_new_rewrites(struct forwarding *forwarding)
{
    const struct space *space = forwarding->space;
    bool changed = !forwarding->fickle_ranges.count;

    while (forwarding->effects_seen < space->effects.by_number.count) {
        uint32_t rewrite =
            effect_get(space, (uint32_t) ++forwarding->effects_seen)->rewrite;

        for (unsigned int level = 0; rewrite && level < LEVEL_COUNT; level++) {
            if (!forwarding->fickle[level]
                && rewrite_touches(space, rewrite, level, level + 1)) {
                changed = forwarding->fickle[level] = true;
            }
        }
    }
    if (changed) {
        list_fickle_ranges(forwarding);
    }
}

diagram
forwarding_origins(struct forwarding *forwarding, diagram arriving)
{
    if (!forwarding->sender.space) {
        sender_init(&forwarding->sender, forwarding->space);
    }
    note_new_rewrites(forwarding);
    for (size_t i = 0; i < forwarding->fickle_ranges.count; i++) {
        struct level_range range = forwarding->fickle_ranges.items[i];

        arriving = diagram_forget(forwarding->space->store, NULL, arriving,
                                  range.first, range.end);
    }
    return sender_view(&forwarding->sender, &(struct network_host){0},
                       arriving);
}

void
forwarding_set_focus(struct forwarding *forwarding, diagram origins)
{
    forwarding->focus = origins;
}

diagram
forwarding_focus(const struct forwarding *forwarding)
{
    return forwarding->focus;
}
