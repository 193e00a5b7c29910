#include "verify/symbolic/learn_template.h"

#include "verify/diagram/diagram_store.h"
#include "verify/symbolic/state_words.h"

static bool
get_bit(const void *bytes, size_t bit)
{
    return ((const uint8_t *) bytes)[bit / BYTE_BITS] >> bit % BYTE_BITS & 1;
}

static void
put_bit(void *bytes, size_t bit, bool value)
{
    uint8_t *byte = (uint8_t *) bytes + bit / BYTE_BITS;

    *byte = (*byte & ~(1U << bit % BYTE_BITS)) | value << bit % BYTE_BITS;
}

/* Where a big-endian number of 'size' bytes has the bit of that weight. */
static size_t
bit_of_number(size_t size, size_t weight)
{
    return (size - 1 - weight / BYTE_BITS) * BYTE_BITS + weight % BYTE_BITS;
}

static bool
constant_bit(const struct learn_spec *spec, unsigned int index)
{
    return get_bit(spec->value, bit_of_number(learn_value_size(spec), index));
}

/* Whether an action changes no more than the register that it names. */
static bool
spares_packet(const struct action *action)
{
    struct subfield written = action_operands(action).writes;

    if (action->type == ACTION_OUTPUT) {
        return action->output.port != PORT_TABLE;
    }
    return (action->type == ACTION_SET_FIELD || action->type == ACTION_MOVE
            || action->type == ACTION_LEARN)
           && (!written.bits || state_words_of(written) & STATE_REGISTERS);
}

/* Gives what a rule's match says of the packet that comes to its learn action.
 */
static void
describe_learner(const struct rule *rule, const struct action_learn *learn,
                 struct match_builder *known)
{
    match_expand(&rule->match, known);

    /* A resubmit or a conjunction may have supplied these to the lookup. */
    match_builder_clear(known, field_get(FIELD_IN_PORT));
    match_builder_clear(known, field_get(FIELD_CONJ_ID));

    /* A lookup sees zeros for the ports of a fragment, but learn does not. */
    if (!header_get(&known->value, FIELD_TCP_SRC)
        && !header_get(&known->value, FIELD_TCP_DST)) {
        match_builder_clear(known, field_get(FIELD_TCP_SRC));
        match_builder_clear(known, field_get(FIELD_TCP_DST));
    }
    ACTIONS_FOR_EACH (action, &rule->actions) {
        struct subfield written = action_operands(action).writes;

        if (action->type == ACTION_LEARN && action->learn == learn) {
            return;
        }
        if (!spares_packet(action)) {
            break;
        }
        if (written.bits) {
            match_builder_clear(known, field_get(written.field));
        }
    }
    *known = (struct match_builder){0};
}

/* Whether a field's bits mean the same in a header as in a learn action. */
static bool
is_stored_as_is(struct subfield subfield)
{
    return field_is_plain(field_get(subfield.field))
           || subfield.field == FIELD_IN_PORT_16;
}

/* A later spec for the same bits replaces an earlier one. */
static void
add_condition(struct match_builder *match, const struct learn_spec *spec,
              const struct match_builder *learner)
{
    for (unsigned int i = 0; i < spec->destination.bits; i++) {
        int to = subfield_locate(spec->destination, i);
        int from = !spec->value && is_stored_as_is(spec->source)
                       ? subfield_locate(spec->source, i)
                       : -1;
        bool is_known =
            is_stored_as_is(spec->destination)
            && (spec->value || (from >= 0 && get_bit(&learner->mask, from)));

        if (to >= 0) {
            put_bit(&match->mask, to, is_known);
            put_bit(&match->value, to,
                    is_known
                        && (spec->value ? constant_bit(spec, i)
                                        : get_bit(&learner->value, from)));
        }
    }
}

static struct action
make_load(const struct learn_spec *spec, struct arena *arena)
{
    struct subfield to = spec->destination;
    const struct field *field = field_get(to.field);
    uint8_t *value = arena_allocate(arena, field->size);
    uint8_t *mask = arena_allocate(arena, field->size);

    for (unsigned int i = 0; i < to.bits; i++) {
        size_t bit = bit_of_number(field->size, to.start + i);

        put_bit(value, bit, constant_bit(spec, i));
        put_bit(mask, bit, true);
    }
    return (struct action){.type = ACTION_SET_FIELD,
                           .set = {to.field, SET_FORM_LOAD, value,
                                   to.bits == field->bits ? NULL : mask}};
}

struct learn_template
learn_template_make(const struct action_learn *learn,
                    const struct rule *learner, const struct liveness *liveness,
                    struct arena *arena)
{
    struct learn_template template = {.priority = learn->priority};
    struct action *loads = arena_array(arena, learn->spec_count, sizeof *loads);
    struct match_builder known = {0};
    struct match_builder match = {0};
    size_t count = 0;

    if (learner) {
        describe_learner(learner, learn, &known);
    }
    for (size_t i = 0; i < learn->spec_count; i++) {
        const struct learn_spec *spec = &learn->specs[i];

        if (spec->target == LEARN_MATCH) {
            add_condition(&match, spec, &known);
        } else if (spec->value) {
            loads[count++] = make_load(spec, arena);
        } else if (spec->target == LEARN_OUTPUT
                   || !liveness_is_never_read(liveness, spec->destination)) {
            template.actions_vary = true;
        }
    }

    /* A symbolic header does not hold the real values of these. */
    match_builder_clear(&match, field_get(FIELD_CONJ_ID));
    match_builder_clear(&match, field_get(FIELD_NW_TTL));
    match_builder_clear(&match, field_get(FIELD_MPLS_TTL));
    match_builder_clear(&match, field_get(FIELD_NSH_TTL));
    template.match = match_build(&match, arena);
    template.actions =
        (struct actions){loads, template.actions_vary ? 0 : count};
    return template;
}
