/* The actions that change a header. */

#include "headerspace/transfer_run.h"

enum {
    PORT_SIZE = sizeof(uint32_t),
    MPLS_IPV6_NULL_LABEL = 2,
    DSCP_SHIFT = 2,
};

bool
run_keeps_ingress(const struct run *run, const struct branch *branch)
{
    return !rewrite_touches(run->space, branch->rewrite, LEVEL_IN_PORT,
                            LEVEL_IN_PORT + PORT_SIZE);
}

static bool
is_ingress(struct subfield subfield)
{
    return subfield.field == FIELD_IN_PORT
           || subfield.field == FIELD_IN_PORT_16;
}

/* Returns a branch for each ingress port, with that port as a constant. */
static branches
split_by_ingress(struct run *run, struct branch branch)
{
    struct space *space = run->space;
    branches each = {0};

    for (size_t i = 0; i < run->owner->ports.count; i++) {
        uint32_t port = run->owner->ports.items[i]->number;
        struct branch part = branch;

        part.set = diagram_and(
            space->store, branch.set,
            layout_field(space->store, FIELD_IN_PORT, port, UINT32_MAX));
        if (part.set) {
            part.rewrite = rewrite_compose(
                space,
                rewrite_with_number(space, REWRITE_NONE, LEVEL_IN_PORT,
                                    PORT_SIZE, port),
                branch.rewrite);
            VECTOR_PUSH(&each, part);
        }
    }
    return each;
}

branches
run_before_reading(struct run *run, struct branch branch,
                   struct subfield subfield)
{
    branches each = {0};
    uint64_t known;

    if (is_ingress(subfield)
        && !rewrite_constant(run->space, branch.rewrite, LEVEL_IN_PORT,
                             PORT_SIZE, &known)) {
        return split_by_ingress(run, branch);
    }
    VECTOR_PUSH(&each, branch);
    return each;
}

struct branch
run_split_present(struct run *run, struct branch branch, enum field_id field,
                  branches *out)
{
    struct branch present = run_split(
        run, &branch, layout_needs(run->space->store, field_get(field)->needs));

    VECTOR_PUSH(out, branch);
    return present;
}

static void
set_bits(struct rewrite_builder *builder, struct subfield to, uint64_t value)
{
    for (unsigned int i = 0; i < to.bits; i++, value >>= 1) {
        rewrite_assign(builder, layout_bit(to, i),
                       value & 1 ? BIT_ONE : BIT_ZERO);
    }
}

static void
set_number(struct rewrite_builder *builder, enum field_id field, uint64_t value)
{
    set_bits(builder, (struct subfield){field, 0, field_get(field)->bits},
             value);
}

static void
copy_bits(struct rewrite_builder *builder, struct subfield to,
          struct subfield from)
{
    for (unsigned int i = 0; i < to.bits; i++) {
        rewrite_copy_bit(builder, layout_bit(to, i), layout_bit(from, i));
    }
}

static void
set_field(struct run *run, struct branch branch, const struct action_set *set,
          branches *out)
{
    struct rewrite_builder builder;
    struct header_patch patch;

    branch = run_split_present(run, branch, set->field, out);
    field_patch(field_get(set->field), set->value, set->mask, &patch);
    rewrite_begin(&builder, run->space, branch.rewrite);
    for (unsigned int i = 0; i < patch.size; i++) {
        rewrite_set_byte(&builder, LEVEL_AT(patch.offset + i), patch.value[i],
                         patch.mask[i]);
    }
    branch.rewrite = rewrite_finish(&builder);
    VECTOR_PUSH(out, branch);
}

static void
write_metadata(struct run *run, struct branch branch,
               const struct action *action, branches *out)
{
    struct rewrite_builder builder;

    rewrite_begin(&builder, run->space, branch.rewrite);
    for (unsigned int i = 0; i < sizeof(uint64_t); i++) {
        unsigned int shift = BYTE_BITS * (sizeof(uint64_t) - 1 - i);

        rewrite_set_byte(&builder, LEVEL_OF(metadata) + i,
                         (uint8_t) (action->metadata.value >> shift),
                         (uint8_t) (action->metadata.mask >> shift));
    }
    branch.rewrite = rewrite_finish(&builder);
    VECTOR_PUSH(out, branch);
}

/* Fills in the upper half of an ingress port whose lower half was written. */
static uint32_t
widen_port(struct space *space, uint32_t rewrite)
{
    uint64_t port;

    return rewrite_constant(space, rewrite, LEVEL_IN_PORT + sizeof(uint16_t),
                            sizeof(uint16_t), &port)
               ? rewrite_with_number(space, rewrite, LEVEL_IN_PORT, PORT_SIZE,
                                     port_from_16((uint16_t) port))
               : rewrite_with_number(space, rewrite, LEVEL_IN_PORT,
                                     sizeof(uint16_t), 0);
}

/* Ends a write to a subfield, and passes the branch on. */
static void
finish_write(struct rewrite_builder *builder, struct branch branch,
             struct subfield destination, branches *out)
{
    branch.rewrite = rewrite_finish(builder);
    if (destination.field == FIELD_IN_PORT_16) {
        branch.rewrite = widen_port(builder->space, branch.rewrite);
    }
    VECTOR_PUSH(out, branch);
}

void
run_write_number(struct run *run, struct branch branch, struct subfield to,
                 uint64_t value, branches *out)
{
    struct rewrite_builder builder;

    rewrite_begin(&builder, run->space, branch.rewrite);
    set_bits(&builder, to, value);
    finish_write(&builder, branch, to, out);
}

static void
move(struct run *run, struct branch branch, const struct action *action,
     branches *out)
{
    struct subfield from = action->move.source;
    struct subfield to = action->move.destination;
    struct rewrite_builder builder;

    branch = run_split_present(run, branch, from.field, out);
    branch = run_split_present(run, branch, to.field, out);

    branches each = run_before_reading(run, branch, from);
    for (size_t i = 0; i < each.count; i++) {
        rewrite_begin(&builder, run->space, each.items[i].rewrite);
        copy_bits(&builder, to, from);
        finish_write(&builder, each.items[i], to, out);
    }
    free(each.items);
}

static unsigned int
field_stack_depth(const struct run *run, const struct branch *branch)
{
    uint64_t depth;

    rewrite_constant(run->space, branch->rewrite, LEVEL_FIELD_STACK_DEPTH, 1,
                     &depth);
    return (unsigned int) depth;
}

static unsigned int
field_stack_slot(unsigned int depth)
{
    return LEVEL_FIELD_STACK + depth * FIELD_STACK_SLOT_SIZE;
}

/* The stack is the one place where a copy of the ingress port stays pending,
 * since it is usually just put back. */
static void
push_field(struct run *run, struct branch branch, struct subfield from,
           branches *out)
{
    unsigned int depth = field_stack_depth(run, &branch);
    struct rewrite_builder builder;

    if (depth == FIELD_STACK_SLOTS
        || from.bits > FIELD_STACK_SLOT_SIZE * BYTE_BITS) {
        run_emit_unknown(run, &branch, "push onto a deep stack");
        return;
    }
    rewrite_begin(&builder, run->space, branch.rewrite);
    rewrite_set_number(&builder, LEVEL_FIELD_STACK_DEPTH, 1, depth + 1);
    for (unsigned int bit = 0; bit < from.bits; bit++) {
        rewrite_copy_bit(&builder, field_stack_slot(depth) * BYTE_BITS + bit,
                         layout_bit(from, bit));
    }
    branch.rewrite = rewrite_finish(&builder);
    VECTOR_PUSH(out, branch);
}

/* Whether a slot holds the whole ingress port, as 'to' had it on arrival. */
static bool
holds_ingress(const struct run *run, const struct branch *branch,
              unsigned int slot, struct subfield to)
{
    bool holds = is_ingress(to) && to.bits == field_get(to.field)->bits;

    for (unsigned int bit = 0; holds && bit < to.bits; bit++) {
        holds =
            rewrite_source(run->space, branch->rewrite, slot * BYTE_BITS + bit)
            == layout_bit(to, bit);
    }
    return holds;
}

static void
pop_field(struct run *run, struct branch branch, struct subfield to,
          branches *out)
{
    unsigned int depth = field_stack_depth(run, &branch);
    struct rewrite_builder builder;

    if (!depth) {
        VECTOR_PUSH(out, branch);
        return;
    }

    unsigned int slot = field_stack_slot(--depth);
    bool restores_ingress = holds_ingress(run, &branch, slot, to);
    unsigned int source =
        rewrite_source(run->space, branch.rewrite, slot * BYTE_BITS);
    if (!restores_ingress && source < LEVEL_STATE * BYTE_BITS) {
        branches each = split_by_ingress(run, branch);

        for (size_t i = 0; i < each.count; i++) {
            pop_field(run, each.items[i], to, out);
        }
        free(each.items);
        return;
    }

    rewrite_begin(&builder, run->space, branch.rewrite);
    rewrite_set_number(&builder, LEVEL_FIELD_STACK_DEPTH, 1, depth);
    rewrite_reset(&builder, slot, LEVEL_END);
    if (restores_ingress) {
        rewrite_reset(&builder, LEVEL_IN_PORT, LEVEL_STATE);
        to = (struct subfield){0};
    }
    to.bits = MIN(to.bits, FIELD_STACK_SLOT_SIZE * BYTE_BITS);
    for (unsigned int bit = 0; bit < to.bits; bit++) {
        rewrite_copy_bit(&builder, layout_bit(to, bit), slot * BYTE_BITS + bit);
    }
    finish_write(&builder, branch, to, out);
}

static void
set_spare_ttl(struct rewrite_builder *builder, unsigned int level)
{
    rewrite_set_number(builder, level, 1, TRANSFER_SPARE_TTL);
    rewrite_set_number(builder, LEVEL_SPARE_TTL, 1, true);
}

static void
decrement_ttl(struct run *run, struct branch branch, enum field_id field,
              branches *out)
{
    unsigned int level = field == FIELD_NW_TTL ? LEVEL_NW_TTL : LEVEL_MPLS_TTL;
    struct rewrite_builder builder;
    uint64_t ttl;

    branch = run_split_present(run, branch, field, out);
    if (!rewrite_constant(run->space, branch.rewrite, level, 1, &ttl)
        || ttl > 1) {
        rewrite_begin(&builder, run->space, branch.rewrite);
        set_spare_ttl(&builder, level);
        branch.rewrite = rewrite_finish(&builder);
    } else {
        run_emit(run, &branch, EFFECT_CONTROLLER, 0);
        branch.progress = PROGRESS_LIST_ENDED;
    }
    VECTOR_PUSH(out, branch);
}

/* See INNER_TAGS in layout.h. */
struct tag_stack {
    unsigned int outer;
    unsigned int inner;
    unsigned int size;
};

static const struct tag_stack vlan_stack = {LEVEL_OF(vlan_tci),
                                            LEVEL_VLAN_STACK, VLAN_TAG_SIZE};
static const struct tag_stack mpls_stack = {LEVEL_OF(mpls_lse),
                                            LEVEL_MPLS_STACK, MPLS_TAG_SIZE};

/* Slot INNER_TAGS is the byte that tells of an overflow. */
static unsigned int
slot_level(const struct tag_stack *stack, unsigned int slot)
{
    return stack->inner + slot * (stack->size + 1);
}

/* Moves every tag inwards, and then has 'set_outer' make the new one. */
static void
push_tag(struct run *run, struct branch branch, const struct tag_stack *stack,
         void (*set_outer)(struct rewrite_builder *, uint16_t eth_type),
         uint16_t eth_type, branches *out)
{
    unsigned int last = slot_level(stack, INNER_TAGS - 1);
    struct branch parts[2];
    struct rewrite_builder builder;

    parts[false] = run_split(
        run, &branch, layout_zeros(run->space->store, last, stack->size + 1));
    parts[true] = branch;
    for (int overflows = false; overflows <= true; overflows++) {
        rewrite_begin(&builder, run->space, parts[overflows].rewrite);
        rewrite_copy_bytes(&builder, slot_level(stack, 1), stack->inner,
                           last - stack->inner);
        rewrite_copy_bytes(&builder, stack->inner, stack->outer, stack->size);
        rewrite_set_number(&builder, stack->inner + stack->size, 1, 0);
        if (overflows) {
            rewrite_set_number(&builder, slot_level(stack, INNER_TAGS), 1, 1);
        }
        set_outer(&builder, eth_type);
        parts[overflows].rewrite = rewrite_finish(&builder);
        VECTOR_PUSH(out, parts[overflows]);
    }
}

/* Returns the branch with every tag moved outwards. */
static struct branch
pop_tag(struct run *run, struct branch branch, const struct tag_stack *stack)
{
    unsigned int last = slot_level(stack, INNER_TAGS - 1);
    struct branch kept = run_split(
        run, &branch,
        layout_zeros(run->space->store, stack->inner + stack->size, 1));
    struct rewrite_builder builder;

    run_emit_unknown(run, &branch, "a pop from a deep stack of tags");
    rewrite_begin(&builder, run->space, kept.rewrite);
    rewrite_copy_bytes(&builder, stack->outer, stack->inner, stack->size);
    rewrite_copy_bytes(&builder, stack->inner, slot_level(stack, 1),
                       last - stack->inner);
    rewrite_set_number(&builder, last, stack->size, 0);
    rewrite_copy_bytes(&builder, last + stack->size,
                       slot_level(stack, INNER_TAGS), 1);
    kept.rewrite = rewrite_finish(&builder);
    return kept;
}

static void
set_new_vlan(struct rewrite_builder *builder, uint16_t eth_type UNUSED)
{
    set_number(builder, FIELD_VLAN_TCI, VLAN_PRESENT);
}

/* A label on top of others is a copy of the one below. */
static void
set_further_label(struct rewrite_builder *builder, uint16_t eth_type)
{
    set_number(builder, FIELD_MPLS_BOS, 0);
    set_number(builder, FIELD_ETH_TYPE, eth_type);
}

static void
push_first_label(struct run *run, struct branch branch, uint16_t eth_type,
                 uint16_t payload, branches *out)
{
    struct rewrite_builder builder;

    rewrite_begin(&builder, run->space, branch.rewrite);
    rewrite_set_number(&builder, LEVEL_MPLS_STACK,
                       LEVEL_SPARE_TTL - LEVEL_MPLS_STACK, 0);
    set_number(&builder, FIELD_MPLS_LABEL,
               payload == ETH_TYPE_IPV6 ? MPLS_IPV6_NULL_LABEL : 0);
    set_number(&builder, FIELD_MPLS_TC, 0);
    if (payload) {
        copy_bits(
            &builder,
            (struct subfield){FIELD_MPLS_TC, 0, field_get(FIELD_MPLS_TC)->bits},
            (struct subfield){FIELD_NW_TOS, DSCP_SHIFT,
                              field_get(FIELD_MPLS_TC)->bits});
    }
    set_number(&builder, FIELD_MPLS_BOS, 1);
    set_spare_ttl(&builder, LEVEL_MPLS_TTL);
    set_number(&builder, FIELD_ETH_TYPE, eth_type);
    branch.rewrite = rewrite_finish(&builder);
    VECTOR_PUSH(out, branch);
}

static void
push_mpls(struct run *run, struct branch branch, uint16_t eth_type,
          branches *out)
{
    struct diagram_store *store = run->space->store;
    struct branch labelled =
        run_split(run, &branch, layout_needs(store, FIELD_NEEDS_MPLS));
    struct branch ipv4 =
        run_split(run, &branch, layout_needs(store, FIELD_NEEDS_IPV4));
    struct branch ipv6 =
        run_split(run, &branch, layout_needs(store, FIELD_NEEDS_IPV6));

    push_tag(run, labelled, &mpls_stack, set_further_label, eth_type, out);
    push_first_label(run, ipv4, eth_type, ETH_TYPE_IPV4, out);
    push_first_label(run, ipv6, eth_type, ETH_TYPE_IPV6, out);
    push_first_label(run, branch, eth_type, 0, out);
}

static void
pop_mpls(struct run *run, struct branch branch, uint16_t eth_type,
         branches *out)
{
    branch = pop_tag(run, run_split_present(run, branch, FIELD_MPLS_LABEL, out),
                     &mpls_stack);
    branch.rewrite =
        rewrite_with_number(run->space, branch.rewrite, LEVEL_OF(eth_type),
                            sizeof eth_type, eth_type);
    VECTOR_PUSH(out, branch);
}

bool
run_edit(struct run *run, struct branch branch, const struct action *action,
         branches *out)
{
    switch (action->type) {
    case ACTION_SET_FIELD:
        set_field(run, branch, &action->set, out);
        return true;
    case ACTION_WRITE_METADATA:
        write_metadata(run, branch, action, out);
        return true;
    case ACTION_MOVE:
        move(run, branch, action, out);
        return true;
    case ACTION_DELETE_FIELD:
        run_write_number(run, branch, action->subfield, 0, out);
        return true;
    case ACTION_STACK_PUSH:
        push_field(run, branch, action->subfield, out);
        return true;
    case ACTION_STACK_POP:
        pop_field(run, branch, action->subfield, out);
        return true;
    case ACTION_DEC_TTL:
        decrement_ttl(run, branch, FIELD_NW_TTL, out);
        return true;
    case ACTION_DEC_MPLS_TTL:
        decrement_ttl(run, branch, FIELD_MPLS_TTL, out);
        return true;
    case ACTION_PUSH_VLAN:
        push_tag(run, branch, &vlan_stack, set_new_vlan, 0, out);
        return true;
    case ACTION_POP_VLAN:
    case ACTION_STRIP_VLAN:
        branch = pop_tag(run, branch, &vlan_stack);
        VECTOR_PUSH(out, branch);
        return true;
    case ACTION_PUSH_MPLS:
        push_mpls(run, branch, action->eth_type, out);
        return true;
    case ACTION_POP_MPLS:
        pop_mpls(run, branch, action->eth_type, out);
        return true;
    default:
        return false;
    }
}
