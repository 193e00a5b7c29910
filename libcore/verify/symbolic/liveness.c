#include "verify/symbolic/liveness.h"

#include "model/switch/model.h"
#include "verify/symbolic/rewrite.h"

enum {
    LEVEL_REGISTERS = LEVEL_OF(metadata),
    REGISTER_LEVELS = LEVEL_OF(conj_id) - LEVEL_REGISTERS,
};

struct bits {
    uint8_t bytes[REGISTER_LEVELS];
};

struct liveness {
    struct bits tables[NETWORK_TABLES + 1];
    struct bits groups; /* Of all together. */
    struct bits anywhere;
    struct bits named; /* By any match or action, even after a write. */
};

/* Returns whether any was new. */
static bool
add_bits(struct bits *bits, const struct bits *more)
{
    uint8_t added = 0;

    for (size_t i = 0; i < REGISTER_LEVELS; i++) {
        added |= more->bytes[i] & ~bits->bytes[i];
        bits->bytes[i] |= more->bytes[i];
    }
    return added;
}

static void
mark_byte(struct bits *bits, unsigned int level, uint8_t mask, bool is_live)
{
    if (level >= LEVEL_REGISTERS && level < LEVEL_REGISTERS + REGISTER_LEVELS) {
        uint8_t *byte = &bits->bytes[level - LEVEL_REGISTERS];

        *byte = is_live ? *byte | mask : *byte & ~mask;
    }
}

static void
mark_subfield(struct bits *bits, struct subfield subfield, bool is_live)
{
    for (unsigned int i = 0; i < subfield.bits; i++) {
        unsigned int bit = variable_of_bit(subfield, i);

        mark_byte(bits, bit / BYTE_BITS, 1U << bit % BYTE_BITS, is_live);
    }
}

static void
add_match(struct bits *bits, const struct match *match)
{
    for (size_t i = 0; i < match->word_count; i++) {
        for (unsigned int j = 0; j < MATCH_WORD_SIZE; j++) {
            mark_byte(bits, LEVEL_AT(match->words[i].offset + j),
                      match->words[i].mask[j], true);
        }
    }
}

/* Takes out what an action is sure to write.  Missing some is safe. */
static void
remove_written(struct bits *bits, const struct action *action)
{
    struct header_patch patch;

    if (action->type == ACTION_SET_FIELD) {
        field_patch(field_get(action->set.field), action->set.value,
                    action->set.mask, &patch);
        for (unsigned int i = 0; i < patch.size; i++) {
            mark_byte(bits, LEVEL_AT(patch.offset + i), patch.mask[i], false);
        }
    } else if (action->type == ACTION_MOVE
               && field_get(action->move.source.field)->needs
                      == FIELD_NEEDS_NONE) {
        mark_subfield(bits, action->move.destination, false);
    }
}

static void add_list(const struct liveness *, struct bits *,
                     const struct actions *, bool is_in_order);

/* Adds all that an action may read.  A port that it works out may be TABLE. */
static void
add_read(const struct liveness *liveness, struct bits *bits,
         const struct action *action)
{
    struct action_operands has = action_operands(action);

    mark_subfield(bits, has.reads, true);
    if ((has.port && *has.port == PORT_TABLE)
        || action_has_flag(action, ACTION_PICKS_PORT)) {
        add_bits(bits, &liveness->tables[0]);
    }
    if (has.table) {
        add_bits(bits, *has.table == TABLE_NONE
                           ? &liveness->anywhere
                           : &liveness->tables[*has.table]);
    }
    if (has.group) {
        add_bits(bits, &liveness->groups);
    }
    if (has.nested) {
        add_list(liveness, bits, has.nested, action->type == ACTION_CLONE);
    }
}

/* An action set is not carried out in the order in which it is written. */
static void
add_list(const struct liveness *liveness, struct bits *bits,
         const struct actions *actions, bool is_in_order)
{
    struct bits read = {0};

    for (size_t i = actions->count; i--;) {
        if (is_in_order) {
            remove_written(&read, &actions->items[i]);
        }
        add_read(liveness, &read, &actions->items[i]);
    }
    add_bits(bits, &read);
}

/* Returns whether anything was new.  It works backwards, as most jumps are to
 * later tables. */
static bool
extend(struct liveness *liveness, const struct network_switch *owner)
{
    struct bits groups = {0};
    bool grew = false;

    for (size_t i = owner->rules.count; i--;) {
        const struct rule *rule = &owner->rules.items[i].rule;
        struct bits read = {0};

        add_match(&read, &rule->match);
        add_list(liveness, &read, &rule->actions, true);
        grew |= add_bits(&liveness->tables[rule->table], &read);
        add_bits(&liveness->anywhere, &read);
    }
    for (size_t table = NETWORK_TABLES; table--;) {
        if (network_miss(owner, (uint8_t) table) == TABLE_MISS_CONTINUE) {
            grew |= add_bits(&liveness->tables[table],
                             &liveness->tables[table + 1]);
        }
    }
    for (size_t i = 0; i < owner->groups.count; i++) {
        const struct group *group = &owner->groups.items[i];

        for (size_t j = 0; j < group->bucket_count; j++) {
            add_list(liveness, &groups, &group->buckets[j].actions, false);
        }
    }
    grew |= add_bits(&liveness->anywhere, &groups);
    return add_bits(&liveness->groups, &groups) || grew;
}

/* A table also reads what the rules that it can learn match on. */
static void
note_learn(struct liveness *liveness, const struct action_learn *learn)
{
    struct bits read = {0};

    for (size_t i = 0; i < learn->spec_count; i++) {
        if (learn->specs[i].target == LEARN_MATCH) {
            mark_subfield(&read, learn->specs[i].destination, true);
        }
    }
    add_bits(&liveness->tables[learn->table], &read);
    add_bits(&liveness->anywhere, &read);
    add_bits(&liveness->named, &read);
}

static void
note_actions(struct liveness *liveness, const struct actions *actions)
{
    ACTIONS_FOR_EACH (action, actions) {
        struct action_operands has = action_operands(action);

        mark_subfield(&liveness->named, has.reads, true);
        if (action->type == ACTION_LEARN) {
            note_learn(liveness, action->learn);
        } else if (has.nested) {
            note_actions(liveness, has.nested);
        }
    }
}

struct liveness *
liveness_create(const struct network_switch *owner)
{
    struct liveness *liveness = xcalloc(1, sizeof *liveness);

    for (size_t i = 0; i < owner->rules.count; i++) {
        add_match(&liveness->named, &owner->rules.items[i].rule.match);
        note_actions(liveness, &owner->rules.items[i].rule.actions);
    }
    for (size_t i = 0; i < owner->groups.count; i++) {
        const struct group *group = &owner->groups.items[i];

        for (size_t j = 0; j < group->bucket_count; j++) {
            note_actions(liveness, &group->buckets[j].actions);
        }
    }
    while (extend(liveness, owner)) {
    }
    return liveness;
}

bool
liveness_is_never_read(const struct liveness *liveness,
                       struct subfield subfield)
{
    struct bits rest = liveness->named;

    mark_subfield(&rest, subfield, false);
    return state_words_of(subfield) & STATE_REGISTERS
           && !add_bits(&rest, &liveness->named);
}

uint32_t
liveness_clear_dead(const struct liveness *liveness, struct space *space,
                    uint32_t rewrite, uint8_t table)
{
    return rewrite_keep_state(space, rewrite, LEVEL_REGISTERS, REGISTER_LEVELS,
                              liveness->tables[table].bytes);
}

uint32_t
liveness_clear_dead_before(const struct liveness *liveness, struct space *space,
                           uint32_t rewrite, const struct actions *actions)
{
    struct bits live = {0};

    add_list(liveness, &live, actions, true);
    return rewrite_keep_state(space, rewrite, LEVEL_REGISTERS, REGISTER_LEVELS,
                              live.bytes);
}
