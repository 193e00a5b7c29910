/* VLAN tags and MPLS labels.  See INNER_TAGS in layout.h.
 *
 * Open vSwitch keeps two VLAN tags: here the outer one and the first slot.  If
 * a frame has more than it parses, it takes the next tag's type for the
 * frame's. The branch is then 'unparsed', and those tags wait until the frame
 * leaves.
 *
 * The slots are the last levels, which are slow to test.  So between switches
 * 'inner_vlans' repeats whether the first two hold tags. */

#include "model/switch/support.h"
#include "verify/symbolic/transfer_run.h"

enum {
    MPLS_IPV6_NULL_LABEL = 2,
    MPLS_DEFAULT_TTL = 64,
    DSCP_SHIFT = 2,
    ETH_TYPE_SIZE = 2,

    LEVEL_OUTER_VLAN = LEVEL_OF(vlan_tci),
    LEVEL_SECOND_VLAN = LEVEL_VLAN_STACK,
    LEVEL_THIRD_VLAN = LEVEL_SECOND_VLAN + VLAN_TAG_SIZE + 1,
};

struct tag_stack {
    unsigned int outer;
    unsigned int inner;
    unsigned int slots; /* After them is the byte that tells of an overflow. */
    unsigned int size;
};

static const struct tag_stack all_vlans = {LEVEL_OUTER_VLAN, LEVEL_SECOND_VLAN,
                                           INNER_TAGS, VLAN_TAG_SIZE};
static const struct tag_stack inner_vlans = {
    LEVEL_SECOND_VLAN, LEVEL_THIRD_VLAN, INNER_TAGS - 1, VLAN_TAG_SIZE};
static const struct tag_stack labels = {LEVEL_OF(mpls_lse), LEVEL_MPLS_STACK,
                                        INNER_TAGS, MPLS_TAG_SIZE};

static unsigned int
slot_level(const struct tag_stack *stack, unsigned int slot)
{
    return stack->inner + slot * (stack->size + 1);
}

/* Moves every tag inwards, and leaves the outer one in place too. */
static void
shift_inwards(struct rewrite_builder *builder, const struct tag_stack *stack)
{
    rewrite_copy_bytes(builder, slot_level(stack, 1), stack->inner,
                       slot_level(stack, stack->slots - 1) - stack->inner);
    rewrite_copy_bytes(builder, stack->inner, stack->outer, stack->size);
    rewrite_set_number(builder, stack->inner + stack->size, 1, 0);
}

static uint32_t
shift_outwards(struct space *space, uint32_t rewrite,
               const struct tag_stack *stack)
{
    unsigned int last = slot_level(stack, stack->slots - 1);
    struct rewrite_builder builder;

    rewrite_begin(&builder, space, rewrite);
    rewrite_copy_bytes(&builder, stack->outer, stack->inner, stack->size);
    rewrite_copy_bytes(&builder, stack->inner, slot_level(stack, 1),
                       last - stack->inner);
    rewrite_set_number(&builder, last, stack->size, 0);
    rewrite_copy_bytes(&builder, last + stack->size,
                       slot_level(stack, stack->slots), 1);
    return rewrite_finish(&builder);
}

/* VLAN tags. */

static unsigned int
present_bit(unsigned int level)
{
    return level * BYTE_BITS + VARIABLE_VLAN_PRESENT % BYTE_BITS;
}

static diagram
where_bit_is(struct symbolic_run *run, unsigned int bit, bool value)
{
    return diagram_test(run->space->store, bit / BYTE_BITS,
                        value ? UINT8_MAX : 0, 1U << bit % BYTE_BITS,
                        DIAGRAM_FULL);
}

static bool
touches_second_vlan(const struct symbolic_run *run, uint32_t rewrite)
{
    return (run->site && run->site->stacks_vlans)
           || rewrite_touches(run->space, rewrite, LEVEL_SECOND_VLAN,
                              LEVEL_THIRD_VLAN);
}

static bool
may_arrive_with_two_vlans(const struct symbolic_run *run)
{
    return run->transfer->is_patched
           || (run->transfer->gets_vlan_stacks && run->owner->vlan_limit > 1);
}

/* Where it arrived empty, leaving the slot alone keeps rewrites few. */
static void
clear_second_vlan(const struct symbolic_run *run,
                  struct rewrite_builder *builder)
{
    if (run->transfer->gets_vlan_stacks
        || (run->site && run->site->stacks_vlans)) {
        rewrite_set_number(builder, LEVEL_SECOND_VLAN, VLAN_TAG_SIZE, 0);
    } else {
        rewrite_reset(builder, LEVEL_SECOND_VLAN, LEVEL_THIRD_VLAN);
    }
}

/* A third tag displaces the innermost. */
void
symbolic_push_vlan(struct symbolic_run *run, struct branch branch,
                   branches *out)
{
    struct branch tagged = symbolic_split(
        run, &branch, where_bit_is(run, VARIABLE_VLAN_PRESENT, true));
    struct rewrite_builder builder;

    rewrite_begin(&builder, run->space, tagged.rewrite);
    rewrite_copy_bytes(&builder, LEVEL_SECOND_VLAN, LEVEL_OUTER_VLAN,
                       VLAN_TAG_SIZE);
    rewrite_assign(&builder, present_bit(LEVEL_SECOND_VLAN), BIT_ONE);
    rewrite_set_number(&builder, LEVEL_OUTER_VLAN, VLAN_TAG_SIZE, VLAN_PRESENT);
    tagged.rewrite = rewrite_finish(&builder);
    VECTOR_PUSH(out, tagged);

    rewrite_begin(&builder, run->space, branch.rewrite);
    clear_second_vlan(run, &builder);
    rewrite_set_number(&builder, LEVEL_OUTER_VLAN, VLAN_TAG_SIZE, VLAN_PRESENT);
    branch.rewrite = rewrite_finish(&builder);
    VECTOR_PUSH(out, branch);
}

void
symbolic_pop_vlan(struct symbolic_run *run, struct branch branch, branches *out)
{
    struct rewrite_builder builder;

    if (rewrite_source(run->space, branch.rewrite, VARIABLE_VLAN_PRESENT)
        != BIT_ZERO) {
        rewrite_begin(&builder, run->space, branch.rewrite);
        if (may_arrive_with_two_vlans(run)
            || touches_second_vlan(run, branch.rewrite)) {
            rewrite_copy_bytes(&builder, LEVEL_OUTER_VLAN, LEVEL_SECOND_VLAN,
                               VLAN_TAG_SIZE);
        } else {
            rewrite_set_number(&builder, LEVEL_OUTER_VLAN, VLAN_TAG_SIZE, 0);
        }
        clear_second_vlan(run, &builder);
        branch.rewrite = rewrite_finish(&builder);
    }
    VECTOR_PUSH(out, branch);
}

/* Clearing VLAN_PRESENT takes off every tag that was parsed. */
static uint32_t
drop_cleared_vlans(struct symbolic_run *run, uint32_t rewrite)
{
    struct rewrite_builder builder;

    rewrite_begin(&builder, run->space, rewrite);
    rewrite_set_number(&builder, LEVEL_OUTER_VLAN, VLAN_TAG_SIZE, 0);
    clear_second_vlan(run, &builder);
    return rewrite_finish(&builder);
}

static uint32_t
note_inner_vlan(struct space *space, uint32_t rewrite, unsigned int slot)
{
    struct rewrite_builder builder;

    rewrite_begin(&builder, space, rewrite);
    rewrite_copy_bit(&builder, LEVEL_OF(inner_vlans) * BYTE_BITS + slot,
                     present_bit(slot_level(&all_vlans, slot)));
    return rewrite_finish(&builder);
}

static uint32_t
settle_vlans(struct symbolic_run *run, uint32_t rewrite)
{
    struct space *space = run->space;

    if (!rewrite_touches(space, rewrite, LEVEL_OUTER_VLAN,
                         LEVEL_OUTER_VLAN + VLAN_TAG_SIZE)
        && !rewrite_touches(space, rewrite, LEVEL_SECOND_VLAN,
                            LEVEL_THIRD_VLAN)) {
        return rewrite;
    }
    if (rewrite_source(space, rewrite, VARIABLE_VLAN_PRESENT) == BIT_ZERO) {
        rewrite = drop_cleared_vlans(run, rewrite);
    }
    return touches_second_vlan(run, rewrite)
               ? note_inner_vlan(space, rewrite, 0)
               : rewrite;
}

uint32_t
symbolic_departing_rewrite(struct symbolic_run *run, uint32_t rewrite)
{
    return settle_vlans(run, rewrite_for_link(run->space, rewrite));
}

uint32_t
symbolic_hand_over_vlans(struct symbolic_run *run, uint32_t rewrite,
                         bool *stacked)
{
    rewrite = settle_vlans(run, rewrite);
    *stacked =
        touches_second_vlan(run, rewrite)
        && rewrite_source(run->space, rewrite, present_bit(LEVEL_SECOND_VLAN))
               != BIT_ZERO;
    return rewrite;
}

static void
hide_payload(struct symbolic_run *run, struct branch branch,
             enum unparsed unparsed, branches *out)
{
    struct rewrite_builder builder;

    rewrite_begin(&builder, run->space, branch.rewrite);
    rewrite_set_number(&builder, LEVEL_OF(eth_type), ETH_TYPE_SIZE,
                       ETH_TYPE_VLAN);
    if (unparsed == UNPARSED_IN_PLACE) {
        rewrite_set_number(&builder, LEVEL_SECOND_VLAN, VLAN_TAG_SIZE, 0);
    }
    branch.rewrite = rewrite_finish(&builder);
    branch.unparsed = unparsed;
    VECTOR_PUSH(out, branch);
}

/* Moves the tags from the first slot on inwards, and gives that slot what it
 * has in 'second'. */
static void
make_room(struct symbolic_run *run, struct branch branch, uint32_t second,
          branches *out)
{
    unsigned int last = slot_level(&all_vlans, INNER_TAGS - 1);
    struct rewrite_builder builder;
    struct branch parts[2];

    parts[false] = symbolic_split(
        run, &branch,
        headers_with_zeros(run->space->store, last, VLAN_TAG_SIZE + 1));
    parts[true] = branch;
    for (int overflows = false; overflows <= true; overflows++) {
        rewrite_begin(&builder, run->space, parts[overflows].rewrite);
        shift_inwards(&builder, &inner_vlans);
        for (unsigned int bit = LEVEL_SECOND_VLAN * BYTE_BITS;
             bit < LEVEL_THIRD_VLAN * BYTE_BITS; bit++) {
            rewrite_assign(&builder, bit,
                           rewrite_source(run->space, second, bit));
        }
        if (overflows) {
            rewrite_set_number(&builder, slot_level(&all_vlans, INNER_TAGS), 1,
                               1);
        }
        parts[overflows].rewrite = rewrite_finish(&builder);
        parts[overflows].unparsed = UNPARSED_INNER;
        if (parts[overflows].set) {
            VECTOR_PUSH(out, parts[overflows]);
        }
    }
}

static diagram
arriving_by(struct symbolic_run *run, bool patch)
{
    struct diagram_store *store = run->space->store;
    diagram set = DIAGRAM_EMPTY;

    for (size_t i = 0; i < run->owner->ports.count; i++) {
        const struct network_port *port = run->owner->ports.items[i];

        if (port->peer && (port->link == LINK_PATCH) == patch) {
            set = diagram_or(store, set,
                             headers_with_field(store, FIELD_IN_PORT,
                                                port->number, UINT32_MAX));
        }
    }
    return set;
}

static diagram
noted_past_limit(struct symbolic_run *run)
{
    return where_bit_is(
        run, LEVEL_OF(inner_vlans) * BYTE_BITS + (run->owner->vlan_limit > 1),
        true);
}

void
symbolic_parse(struct symbolic_run *run, struct branch branch, branches *out)
{
    struct diagram_store *store = run->space->store;

    if (!run->transfer->gets_vlan_stacks) {
        VECTOR_PUSH(out, branch);
        return;
    }

    diagram by_patch = arriving_by(run, true);
    diagram by_wire = arriving_by(run, false);
    diagram unparsed = where_bit_is(run, LEVEL_OF(unparsed) * BYTE_BITS, true);
    struct branch part =
        symbolic_separate(run, &branch, diagram_and(store, by_patch, unparsed));

    part.rewrite =
        rewrite_with_number(run->space, part.rewrite, LEVEL_OF(unparsed), 1, 0);
    hide_payload(run, part, UNPARSED_INNER, out);
    part = symbolic_separate(
        run, &branch, diagram_and(store, by_wire, noted_past_limit(run)));
    hide_payload(
        run, part,
        run->owner->vlan_limit > 1 ? UNPARSED_INNER : UNPARSED_IN_PLACE, out);

    /* No host sends these notes, and following them would be costly. */
    VECTOR_PUSH(
        out,
        symbolic_separate(
            run, &branch,
            diagram_or(store, diagram_or(store, by_patch, by_wire),
                       headers_with_zeros(store, LEVEL_OF(inner_vlans), 2))));
    symbolic_emit(run, &branch, PIPELINE_DROPPED, 0);
}

static struct branch
show_payload(struct symbolic_run *run, struct branch branch)
{
    struct rewrite_builder builder;

    rewrite_begin(&builder, run->space, branch.rewrite);
    rewrite_reset(&builder, LEVEL_OF(eth_type),
                  LEVEL_OF(eth_type) + ETH_TYPE_SIZE);
    branch.rewrite = rewrite_finish(&builder);
    branch.unparsed = UNPARSED_NONE;
    return branch;
}

static struct branch
restore_first_slot(struct symbolic_run *run, struct branch branch)
{
    struct rewrite_builder builder;

    rewrite_begin(&builder, run->space, branch.rewrite);
    rewrite_reset(&builder, LEVEL_SECOND_VLAN, LEVEL_THIRD_VLAN);
    branch.rewrite = rewrite_finish(&builder);
    return branch;
}

/* Passes on an unparsed branch as UNPARSED_INNER. */
static void
move_unparsed_inwards(struct symbolic_run *run, struct branch branch,
                      branches *out)
{
    if (branch.unparsed == UNPARSED_IN_PLACE) {
        make_room(run, restore_first_slot(run, branch), branch.rewrite, out);
    } else {
        VECTOR_PUSH(out, branch);
    }
}

static void
close_gap(struct symbolic_run *run, struct branch *branch,
          const struct tag_stack *stack)
{
    struct branch lost = *branch;

    *branch = symbolic_split(
        run, &lost,
        headers_with_zeros(run->space->store, stack->inner + VLAN_TAG_SIZE, 1));
    symbolic_emit_unknown(run, &lost, "a pop from a deep stack of tags");
    branch->rewrite = shift_outwards(run->space, branch->rewrite, stack);
}

/* Puts the unparsed tags right behind those that are left: none, one or two. */
static void
serialize(struct symbolic_run *run, struct branch branch, branches *out)
{
    struct space *space = run->space;
    size_t first = out->count;
    struct branch fewer[2];

    fewer[0] = symbolic_split(run, &branch,
                              where_bit_is(run, VARIABLE_VLAN_PRESENT, false));
    fewer[1] = symbolic_split(
        run, &branch, where_bit_is(run, present_bit(LEVEL_SECOND_VLAN), false));
    for (size_t i = 0; i < ARRAY_SIZE(fewer); i++) {
        if (branch.unparsed == UNPARSED_IN_PLACE) {
            fewer[i] = restore_first_slot(run, fewer[i]);
        } else {
            close_gap(run, &fewer[i], &inner_vlans);
        }
    }
    close_gap(run, &fewer[0], &all_vlans);
    VECTOR_PUSH(out, fewer[0]);
    VECTOR_PUSH(out, fewer[1]);
    move_unparsed_inwards(run, branch, out);
    for (size_t i = first; i < out->count; i++) {
        uint32_t *rewrite = &out->items[i].rewrite;

        if (touches_second_vlan(run, *rewrite)) {
            *rewrite =
                note_inner_vlan(space, note_inner_vlan(space, *rewrite, 0), 1);
        }
        out->items[i] = show_payload(run, out->items[i]);
    }
}

void
symbolic_reveal(struct symbolic_run *run, struct branch branch, uint32_t number,
                branches *out)
{
    const struct network_port *port = network_find_port(run->owner, number);
    size_t first = out->count;

    if (!port || !port->peer || port->link != LINK_PATCH) {
        serialize(run, branch, out);
        return;
    }
    branch.rewrite = rewrite_with_number(run->space, branch.rewrite,
                                         LEVEL_OF(unparsed), 1, true);
    move_unparsed_inwards(run, branch, out);
    for (size_t i = first; i < out->count; i++) {
        out->items[i] = show_payload(run, out->items[i]);
    }
}

/* Parses the headers of a branch again, of which 'past_limit' have more tags
 * than the switch's limit. */
static void
parse_frame(struct symbolic_run *run, struct branch branch, diagram past_limit,
            branches *out)
{
    struct space *space = run->space;
    struct branch past = symbolic_split(run, &branch, past_limit);
    branches moved = {0};

    VECTOR_PUSH(out, branch);
    if (rewrite_touches(space, past.rewrite, LEVEL_OF(eth_type),
                        LEVEL_OF(eth_type) + ETH_TYPE_SIZE)) {
        symbolic_emit_unknown(run, &past,
                              "a recirculation after MPLS under two VLAN tags");
    } else if (past.set && run->owner->vlan_limit > 1) {
        hide_payload(run, past, UNPARSED_INNER, out);
    } else if (past.set) {
        make_room(run, past,
                  rewrite_with_number(space, REWRITE_NONE, LEVEL_SECOND_VLAN,
                                      VLAN_TAG_SIZE + 1, 0),
                  &moved);
    }
    for (size_t i = 0; i < moved.count; i++) {
        hide_payload(run, moved.items[i], UNPARSED_INNER, out);
    }
    free(moved.items);
}

void
symbolic_parse_again(struct symbolic_run *run, struct branch branch,
                     branches *out)
{
    bool parses_two = run->owner->vlan_limit > 1;
    diagram past_limit = where_bit_is(
        run, present_bit(slot_level(&all_vlans, parses_two)), true);
    branches frames = {0};

    if (branch.unparsed) {
        serialize(run, branch, &frames);
    } else if (parses_two
               || rewrite_source(run->space, branch.rewrite,
                                 VARIABLE_VLAN_PRESENT)
                      == BIT_ZERO) {
        VECTOR_PUSH(out, branch);
    } else if (touches_second_vlan(run, branch.rewrite)) {
        VECTOR_PUSH(&frames, branch);
    } else if (run->transfer->is_patched) {
        parse_frame(run, branch, noted_past_limit(run), out);
    } else {
        VECTOR_PUSH(out, branch);
    }
    for (size_t i = 0; i < frames.count; i++) {
        parse_frame(run, frames.items[i], past_limit, out);
    }
    free(frames.items);
}

/* MPLS labels. */

static void
set_bits(struct rewrite_builder *builder, enum field_id field, uint64_t value)
{
    struct subfield all = {field, 0, field_get(field)->bits};

    for (unsigned int i = 0; i < all.bits; i++) {
        rewrite_assign(builder, variable_of_bit(all, i),
                       value >> i & 1 ? BIT_ONE : BIT_ZERO);
    }
}

/* Open vSwitch drops a packet rather than give it a fourth label.  In a bucket
 * it drops only part of what it would have sent. */
static void
refuse_fourth_label(struct symbolic_run *run, struct branch *branch)
{
    unsigned int bottom =
        variable_of_bit((struct subfield){FIELD_MPLS_BOS, 0, 1}, 0);
    unsigned int second = bottom + (labels.inner - labels.outer) * BYTE_BITS;
    struct branch full = symbolic_split(
        run, branch,
        diagram_and(run->space->store, where_bit_is(run, bottom, false),
                    where_bit_is(run, second, false)));

    if (symbolic_is_in_bucket(run)) {
        symbolic_emit_unknown(run, &full, SUPPORT_LABELS_IN_BUCKET);
    } else if (full.set) {
        symbolic_abort(run, &full, TRANSFER_TOO_MANY_LABELS);
    }
}

/* A label on top of others is a copy of the one below. */
static void
push_further_label(struct symbolic_run *run, struct branch branch,
                   uint16_t eth_type, branches *out)
{
    struct rewrite_builder builder;

    refuse_fourth_label(run, &branch);
    rewrite_begin(&builder, run->space, branch.rewrite);
    shift_inwards(&builder, &labels);
    set_bits(&builder, FIELD_MPLS_BOS, 0);
    set_bits(&builder, FIELD_ETH_TYPE, eth_type);
    branch.rewrite = rewrite_finish(&builder);
    VECTOR_PUSH(out, branch);
}

/* 'payload' is the type of an IP packet, or 0. */
static void
push_first_label(struct symbolic_run *run, struct branch branch,
                 uint16_t eth_type, uint16_t payload, branches *out)
{
    const struct subfield class = {FIELD_MPLS_TC, 0,
                                   field_get(FIELD_MPLS_TC)->bits};
    const struct subfield dscp = {FIELD_NW_TOS, DSCP_SHIFT, class.bits};
    struct rewrite_builder builder;

    rewrite_begin(&builder, run->space, branch.rewrite);
    rewrite_set_number(&builder, LEVEL_MPLS_STACK,
                       LEVEL_SPARE_TTL - LEVEL_MPLS_STACK, 0);
    set_bits(&builder, FIELD_MPLS_LABEL,
             payload == ETH_TYPE_IPV6 ? MPLS_IPV6_NULL_LABEL : 0);
    for (unsigned int i = 0; i < class.bits; i++) {
        rewrite_copy_bit(&builder, variable_of_bit(class, i),
                         payload ? variable_of_bit(dscp, i) : VARIABLE_NONE);
    }
    set_bits(&builder, FIELD_MPLS_BOS, 1);
    set_bits(&builder, FIELD_MPLS_TTL, MPLS_DEFAULT_TTL);
    set_bits(&builder, FIELD_ETH_TYPE, eth_type);
    branch.rewrite = rewrite_finish(&builder);
    if (payload) {
        VECTOR_PUSH(out, symbolic_split(run, &branch,
                                        headers_with_zeros(run->space->store,
                                                           LEVEL_NW_TTL, 1)));
        branch.rewrite = symbolic_move_ttl(run, branch.rewrite, FIELD_MPLS_TTL,
                                           FIELD_NW_TTL);
    }
    VECTOR_PUSH(out, branch);
}

void
symbolic_push_mpls(struct symbolic_run *run, struct branch branch,
                   uint16_t eth_type, branches *out)
{
    struct diagram_store *store = run->space->store;

    if (branch.unparsed) {
        symbolic_emit_unknown(run, &branch, action_name(ACTION_PUSH_MPLS));
        return;
    }

    struct branch labelled = symbolic_split(
        run, &branch, headers_with_needs(store, FIELD_NEEDS_MPLS));
    struct branch ipv4 = symbolic_split(
        run, &branch, headers_with_needs(store, FIELD_NEEDS_IPV4));
    struct branch ipv6 = symbolic_split(
        run, &branch, headers_with_needs(store, FIELD_NEEDS_IPV6));
    push_further_label(run, labelled, eth_type, out);
    push_first_label(run, ipv4, eth_type, ETH_TYPE_IPV4, out);
    push_first_label(run, ipv6, eth_type, ETH_TYPE_IPV6, out);
    push_first_label(run, branch, eth_type, 0, out);
}

/* No label is ever lost, since there are at most three. */
void
symbolic_pop_mpls(struct symbolic_run *run, struct branch branch,
                  uint16_t eth_type, branches *out)
{
    branch = symbolic_split_present(run, branch, FIELD_MPLS_LABEL, out);
    recirculation_note_pop(&branch.recirculation, eth_type);
    branch.rewrite = rewrite_with_number(
        run->space, shift_outwards(run->space, branch.rewrite, &labels),
        LEVEL_OF(eth_type), ETH_TYPE_SIZE, eth_type);
    VECTOR_PUSH(out, branch);
}
