/* The actions that change a header. */

#include "model/switch/support.h"
#include "packet/value.h"
#include "verify/symbolic/transfer_run.h"

enum { PORT_SIZE = sizeof(uint32_t) };

bool
symbolic_keeps_ingress(const struct symbolic_run *run,
                       const struct branch *branch)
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

static void
take_ingress(struct symbolic_run *run, struct branch *branch, uint32_t port,
             branches *out)
{
    struct branch part = symbolic_separate(
        run, branch,
        headers_with_field(run->space->store, FIELD_IN_PORT, port, UINT32_MAX));
    uint8_t bytes[LEVEL_STATE];

    if (part.set) {
        value_from_uint(bytes, PORT_SIZE, port);
        part.rewrite = rewrite_substitute(run->space, part.rewrite,
                                          LEVEL_IN_PORT, LEVEL_STATE, bytes);
        VECTOR_PUSH(out, part);
    }
}

/* Returns a branch for each ingress port, with that port as a constant.  An
 * earlier stage may have put another number there. */
static branches
split_by_ingress(struct symbolic_run *run, struct branch branch)
{
    static const uint32_t others[] = {0, PORT_CONTROLLER, PORT_LOCAL, PORT_ANY};
    branches each = {0};

    for (size_t i = 0; i < run->owner->ports.count; i++) {
        take_ingress(run, &branch, run->owner->ports.items[i]->number, &each);
    }
    for (size_t i = 0; run->site && i < ARRAY_SIZE(others); i++) {
        take_ingress(run, &branch, others[i], &each);
    }
    if (run->site) {
        symbolic_emit_unknown(run, &branch,
                              "a copy of an in_port that is no port");
    }
    return each;
}

branches
symbolic_before_reading(struct symbolic_run *run, struct branch branch,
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
symbolic_split_present(struct symbolic_run *run, struct branch branch,
                       enum field_id field, branches *out)
{
    struct branch present = symbolic_split(
        run, &branch,
        headers_with_needs(run->space->store, field_get(field)->needs));

    VECTOR_PUSH(out, branch);
    return present;
}

static void
set_bits(struct rewrite_builder *builder, struct subfield to, uint64_t value)
{
    for (unsigned int i = 0; i < to.bits; i++, value >>= 1) {
        rewrite_assign(builder, variable_of_bit(to, i),
                       value & 1 ? BIT_ONE : BIT_ZERO);
    }
}

static void
copy_bits(struct rewrite_builder *builder, struct subfield to,
          struct subfield from)
{
    for (unsigned int i = 0; i < to.bits; i++) {
        rewrite_copy_bit(builder, variable_of_bit(to, i),
                         variable_of_bit(from, i));
    }
}

/* Takes the ICMP headers out of the branch, if the write applies to them. */
static void
set_icmp(struct symbolic_run *run, struct branch *branch,
         const struct action_set *set, bool ipv6, branches *out)
{
    enum field_id field;

    if (support_sets_icmp(set, ipv6, &field)) {
        diagram icmp =
            headers_with_needs(run->space->store, field_get(field)->needs);

        symbolic_write_number(run, symbolic_split(run, branch, icmp),
                              (struct subfield){field, 0, BYTE_BITS},
                              set->value[1], out);
    }
}

/* The words of the state that a patch writes whole. */
static state_words
covered_words(const struct header_patch *patch)
{
    state_words words = 0;

    for (unsigned int i = 0; i + STATE_WORD_SIZE <= patch->size;
         i += STATE_WORD_SIZE) {
        if (patch->offset % STATE_WORD_SIZE == 0
            && value_is_all(patch->mask + i, STATE_WORD_SIZE, UINT8_MAX)) {
            words |= state_word_at(LEVEL_AT(patch->offset + i));
        }
    }
    return words;
}

static void
set_field(struct symbolic_run *run, struct branch branch,
          const struct action_set *set, branches *out)
{
    struct rewrite_builder builder;
    struct header_patch patch;

    set_icmp(run, &branch, set, false, out);
    set_icmp(run, &branch, set, true, out);
    branch = symbolic_split_present(run, branch, set->field, out);
    field_patch(field_get(set->field), set->value, set->mask, &patch);
    rewrite_begin(&builder, run->space, branch.rewrite);
    for (unsigned int i = 0; i < patch.size; i++) {
        rewrite_set_byte(&builder, LEVEL_AT(patch.offset + i), patch.value[i],
                         patch.mask[i]);
    }
    branch.overwritten |= covered_words(&patch);
    branch.rewrite =
        symbolic_note_ttl(run, rewrite_finish(&builder), set->field);
    VECTOR_PUSH(out, branch);
}

static void
write_metadata(struct symbolic_run *run, struct branch branch,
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
finish_write(struct symbolic_run *run, struct rewrite_builder *builder,
             struct branch branch, struct subfield destination, branches *out)
{
    branch.rewrite = rewrite_finish(builder);
    if (destination.bits % (STATE_WORD_SIZE * BYTE_BITS) == 0
        && destination.start % (STATE_WORD_SIZE * BYTE_BITS) == 0) {
        branch.overwritten |= state_words_of(destination) & STATE_REGISTERS;
    }
    if (destination.bits) {
        branch.rewrite =
            symbolic_note_ttl(run, branch.rewrite, destination.field);
    }
    if (destination.field == FIELD_IN_PORT_16) {
        branch.rewrite = widen_port(builder->space, branch.rewrite);
    }
    VECTOR_PUSH(out, branch);
}

void
symbolic_write_number(struct symbolic_run *run, struct branch branch,
                      struct subfield to, uint64_t value, branches *out)
{
    struct rewrite_builder builder;

    rewrite_begin(&builder, run->space, branch.rewrite);
    set_bits(&builder, to, value);
    finish_write(run, &builder, branch, to, out);
}

static bool
is_transport_port(struct subfield subfield)
{
    enum field_needs needs = field_get(subfield.field)->needs;

    return needs >= FIELD_NEEDS_PORTS && needs <= FIELD_NEEDS_SCTP;
}

/* No lookup sees their ports, so it does no harm that set_field writes them. */
static diagram
later_fragments(struct symbolic_run *run)
{
    return headers_with_field(run->space->store, FIELD_IP_FRAG,
                              FRAGMENT_ANY | FRAGMENT_LATER, UINT8_MAX);
}

static void
move(struct symbolic_run *run, struct branch branch,
     const struct action *action, branches *out)
{
    struct subfield from = action->move.source;
    struct subfield to = action->move.destination;
    struct rewrite_builder builder;

    symbolic_note_reads(run, &branch, state_words_of(from));
    branch = symbolic_split_present(run, branch, from.field, out);
    branch = symbolic_split_present(run, branch, to.field, out);
    if (is_transport_port(from) || is_transport_port(to)) {
        VECTOR_PUSH(out, symbolic_split(run, &branch, later_fragments(run)));
    }
    symbolic_split_off_spare_ttl(run, &branch, from.field);

    branches each = symbolic_before_reading(run, branch, from);
    for (size_t i = 0; i < each.count; i++) {
        rewrite_begin(&builder, run->space, each.items[i].rewrite);
        copy_bits(&builder, to, from);
        finish_write(run, &builder, each.items[i], to, out);
    }
    free(each.items);
}

unsigned int
symbolic_stack_depth(const struct symbolic_run *run,
                     const struct branch *branch)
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
void
symbolic_push_field(struct symbolic_run *run, struct branch branch,
                    struct subfield from, branches *out)
{
    unsigned int depth = symbolic_stack_depth(run, &branch);
    struct rewrite_builder builder;

    if (depth == FIELD_STACK_SLOTS
        || from.bits > FIELD_STACK_SLOT_SIZE * BYTE_BITS) {
        symbolic_emit_unknown(run, &branch, "push onto a deep stack");
        return;
    }
    symbolic_note_reads(run, &branch, state_words_of(from));
    symbolic_split_off_spare_ttl(run, &branch, from.field);
    rewrite_begin(&builder, run->space, branch.rewrite);
    rewrite_set_number(&builder, LEVEL_FIELD_STACK_DEPTH, 1, depth + 1);
    for (unsigned int bit = 0; bit < from.bits; bit++) {
        rewrite_copy_bit(&builder, field_stack_slot(depth) * BYTE_BITS + bit,
                         variable_of_bit(from, bit));
    }
    branch.rewrite = rewrite_finish(&builder);
    VECTOR_PUSH(out, branch);
}

/* Whether a slot holds the whole ingress port, as 'to' had it on arrival. */
static bool
holds_ingress(const struct symbolic_run *run, const struct branch *branch,
              unsigned int slot, struct subfield to)
{
    bool holds = is_ingress(to) && to.bits == field_get(to.field)->bits;

    for (unsigned int bit = 0; holds && bit < to.bits; bit++) {
        holds =
            rewrite_source(run->space, branch->rewrite, slot * BYTE_BITS + bit)
            == variable_of_bit(to, bit);
    }
    return holds;
}

static void
pop_field(struct symbolic_run *run, struct branch branch, struct subfield to,
          branches *out)
{
    unsigned int depth = symbolic_stack_depth(run, &branch);
    struct rewrite_builder builder;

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
        rewrite_copy_bit(&builder, variable_of_bit(to, bit),
                         slot * BYTE_BITS + bit);
    }
    finish_write(run, &builder, branch, to, out);
}

void
symbolic_pop_field(struct symbolic_run *run, struct branch branch,
                   struct subfield to, branches *out)
{
    unsigned int depth = symbolic_stack_depth(run, &branch);

    if (!depth) {
        VECTOR_PUSH(out, branch);
        return;
    }
    if (depth == branch.inherited) {
        VECTOR_PUSH(out, symbolic_split_version(run, &branch));
        branch.inherited--;
    }
    pop_field(run, branch, to, out);
}

void
symbolic_edit(struct symbolic_run *run, struct branch branch,
              const struct action *action, branches *out)
{
    switch (action->type) {
    case ACTION_SET_FIELD:
        set_field(run, branch, &action->set, out);
        break;
    case ACTION_WRITE_METADATA:
        write_metadata(run, branch, action, out);
        break;
    case ACTION_MOVE:
        move(run, branch, action, out);
        break;
    case ACTION_DELETE_FIELD:
        symbolic_write_number(run, branch, action->subfield, 0, out);
        break;
    case ACTION_DEC_TTL:
        symbolic_decrement_ttl(run, branch, FIELD_NW_TTL, out);
        break;
    case ACTION_DEC_MPLS_TTL:
        symbolic_decrement_ttl(run, branch, FIELD_MPLS_TTL, out);
        break;
    case ACTION_DEC_NSH_TTL:
        symbolic_decrement_ttl(run, branch, FIELD_NSH_TTL, out);
        break;
    case ACTION_COPY_TTL_OUT:
    case ACTION_COPY_TTL_IN:
        symbolic_copy_ttl(run, branch, action->type == ACTION_COPY_TTL_IN, out);
        break;
    case ACTION_PUSH_VLAN:
        symbolic_push_vlan(run, branch, out);
        break;
    case ACTION_POP_VLAN:
    case ACTION_STRIP_VLAN:
        symbolic_pop_vlan(run, branch, out);
        break;
    case ACTION_PUSH_MPLS:
        symbolic_push_mpls(run, branch, action->eth_type, out);
        break;
    case ACTION_POP_MPLS:
        symbolic_pop_mpls(run, branch, action->eth_type, out);
        break;
    case ACTION_CT_CLEAR:
        symbolic_untrack(run, &branch);
        VECTOR_PUSH(out, branch);
        break;
    CASE_ACTIONS_THAT_SEND:
    CASE_ACTIONS_THAT_STEER:
    CASE_ACTIONS_WITHOUT_EFFECT:
    CASE_ACTIONS_NOT_MODELLED:
    case ACTION_TYPE_COUNT:
        symbolic_emit_unknown(run, &branch, action_name(action->type));
        break;
    }
}
