#include "verify/symbolic/slice.h"

#include "model/network/switch_view.h"
#include "openflow/action/action_reference.h"
#include "verify/diagram/diagram_store.h"
#include "verify/symbolic/transfer.h"

enum { MAX_WORDS = HEADER_SIZE / MATCH_WORD_SIZE };

/* A lookup may see a fragment's ports as zeros, whatever they are. */
enum { PORTS_WORD = offsetof(struct header, tp_src) };
_Static_assert(PORTS_WORD % MATCH_WORD_SIZE == 0, "both ports share a word");

/* Conditions on steady bytes. */
struct slice_scope {
    struct header value;
    struct header mask;
};

/* A copy of a switch with fewer rules. */
struct slice {
    struct network_switch owner;
    VECTOR(const struct network_rule *) originals;
};

static void
note_learning(void *learns, struct reference reference)
{
    *(bool *) learns |= reference.kind == REFERENCE_LEARN_TABLE;
}

bool
slice_is_far_reaching(const struct rule *rule)
{
    bool learns = false;

    references_visit(&rule->actions, note_learning, &learns);
    return learns;
}

static inline uint32_t
load_word(const void *bytes, size_t offset)
{
    uint32_t word;

    memcpy(&word, (const uint8_t *) bytes + offset, sizeof word);
    return word;
}

static inline bool
admits_any_fragment(const struct match_word *word)
{
    return word->offset == PORTS_WORD && !load_word(word->value, 0);
}

static inline bool
scope_overlaps(const struct slice_scope *scope, const struct match *match)
{
    /* Rules tend to agree in their first words, such as the Ethernet type. */
    for (size_t i = match->word_count; i--;) {
        const struct match_word *word = &match->words[i];

        if (((load_word(word->value, 0)
              ^ load_word(&scope->value, word->offset))
             & load_word(word->mask, 0) & load_word(&scope->mask, word->offset))
            && !admits_any_fragment(word)) {
            return false;
        }
    }
    return true;
}

/* Whether a rule that overlaps the scope leaves none to lower priorities. */
static bool
takes_all(const struct slice_scope *scope, const struct rule *rule)
{
    for (size_t i = 0; i < rule->match.word_count; i++) {
        const struct match_word *word = &rule->match.words[i];

        if (load_word(word->mask, 0) & ~load_word(&scope->mask, word->offset)
            || word->offset == PORTS_WORD) {
            return false;
        }
    }
    ACTIONS_FOR_EACH (action, &rule->actions) {
        if (action->type == ACTION_CONJUNCTION) {
            return false;
        }
    }
    return true;
}

/* Returns the first rule, from 'rule' on, of a later table than that one. */
static const struct network_rule *
skip_table(const struct network_rule *rule, const struct network_rule *end)
{
    uint8_t table = rule->rule.table;

    while (rule < end) {
        const struct network_rule *middle = rule + (end - rule) / 2;

        if (middle->rule.table == table) {
            rule = middle + 1;
        } else {
            end = middle;
        }
    }
    return rule;
}

static struct slice
slice_take(const struct slice_source *source, const struct slice_scope *scope)
{
    const struct network_switch *owner = source->owner;
    struct slice slice = {.owner = *owner};
    const struct rule *taker = NULL;

    slice.owner.rules.items = NULL;
    slice.owner.rules.count = slice.owner.rules.capacity = 0;
    if (!owner->rules.count) {
        return slice;
    }

    const struct network_rule *end = owner->rules.items + owner->rules.count;
    for (const struct network_rule *next = owner->rules.items; next < end;) {
        const struct rule *rule = &next->rule;

        if (taker && taker->table == rule->table
            && taker->priority != rule->priority) {
            next = skip_table(next, end);
            continue;
        }
        if (source->far_reaching || scope_overlaps(scope, &rule->match)) {
            VECTOR_PUSH(&slice.owner.rules, *next);
            VECTOR_PUSH(&slice.originals, next);
            if (!source->far_reaching && takes_all(scope, rule)) {
                taker = rule;
            }
        }
        next++;
    }
    return slice;
}

static void
slice_destroy(struct slice *slice)
{
    free(slice->owner.rules.items);
    free(slice->originals.items);
    *slice = (struct slice){0};
}

/* Returns false if the run saw a byte rewritten that was thought steady. */
static bool
run(struct slice_source *source, const struct network_switch *owner,
    diagram set, diagram *effects)
{
    struct transfer *transfer = transfer_create(source->space, owner, NULL);
    uint8_t *steady = (uint8_t *) &source->steady;
    bool held = true;

    *effects = transfer_run(transfer, 0, set, false);

    const bool *altered = transfer_altered(transfer);
    for (const bool *next = altered;
         (next = memchr(next, true, HEADER_SIZE - (size_t) (next - altered)));
         next++) {
        size_t offset =
            ((size_t) (next - altered) + HEADER_FRAME_SIZE) % HEADER_SIZE;

        held &= !steady[offset];
        steady[offset] = 0;
    }
    transfer_destroy(transfer);
    return held;
}

bool
slice_adds_oddities(const struct slice_source *source, const struct rule *rule)
{
    unsigned int before = source->space->oddities;

    source->space->oddities |= rule ? switch_view_rule_oddities(rule)
                                    : switch_view_oddities(source->owner);
    return source->space->oddities != before;
}

diagram
slice_run_all(struct slice_source *source)
{
    const struct network_switch *owner = source->owner;
    diagram effects;

    source->far_reaching = false;
    for (size_t i = 0; i < owner->rules.count; i++) {
        source->far_reaching |=
            slice_is_far_reaching(&owner->rules.items[i].rule);
    }
    run(source, owner, DIAGRAM_FULL, &effects);
    return effects;
}

void
slice_source_init(struct slice_source *source, struct space *space,
                  const struct network_switch *owner)
{
    struct point steady;

    *source = (struct slice_source){.space = space, .owner = owner};
    memset(&steady, UINT8_MAX, sizeof steady);
    memset(steady.bytes + LEVEL_STATE, 0, LEVEL_TUNNEL - LEVEL_STATE);

    /* A spare TTL can meet the rules for any other, and a fragment those for
     * whole packets. */
    steady.bytes[LEVEL_NW_TTL] = steady.bytes[LEVEL_MPLS_TTL] = 0;
    steady.bytes[LEVEL_OF(nsh_ttl)] = steady.bytes[LEVEL_OF(nw_frag)] = 0;
    point_to_header(&steady, &source->steady);
    slice_adds_oddities(source, NULL);
}

/* Keeps a match's conditions on steady bytes, and returns them as a set. */
static diagram
scope_of_match(const struct slice_source *source, const struct match *match,
               struct slice_scope *scope)
{
    const uint8_t *steady = (const uint8_t *) &source->steady;
    struct match_word words[MAX_WORDS];

    *scope = (struct slice_scope){0};
    for (size_t i = 0; i < match->word_count; i++) {
        struct match_word *word = &words[i];

        *word = match->words[i];
        for (size_t j = 0; j < MATCH_WORD_SIZE; j++) {
            word->mask[j] &= admits_any_fragment(&match->words[i])
                                 ? 0
                                 : steady[word->offset + j];
            word->value[j] &= word->mask[j];
        }
        memcpy((uint8_t *) &scope->value + word->offset, word->value,
               MATCH_WORD_SIZE);
        memcpy((uint8_t *) &scope->mask + word->offset, word->mask,
               MATCH_WORD_SIZE);
    }
    return headers_matching(
        source->space->store,
        &(struct match){.words = words, .word_count = match->word_count},
        DIAGRAM_FULL);
}

diagram
slice_run_match(struct slice_source *source, const struct match *match,
                diagram *set)
{
    diagram effects;
    bool held;

    do {
        struct slice_scope scope;

        *set = scope_of_match(source, match, &scope);

        struct slice slice = slice_take(source, &scope);
        held = run(source, &slice.owner, *set, &effects);
        slice_destroy(&slice);
    } while (!held);
    return effects;
}

/* Makes the trails of an effect name the switch's own rules. */
struct citation {
    struct space *space;
    const struct slice *slice;
    uint32_t tag; /* Subtrees are shared, so each is done once. */
};

static uint32_t
cite_trail(const struct citation *citation, uint32_t number)
{
    if (!number) {
        return 0;
    }

    const struct slice *slice = citation->slice;
    struct trail trail = *trail_get(citation->space, number);
    if (trail.rule && slice->originals.items) {
        trail.rule =
            slice->originals.items[trail.rule - slice->owner.rules.items];
    }
    trail.previous = cite_trail(citation, trail.previous);
    return trail_make(citation->space, &trail);
}

static uint32_t
cite_effect(const struct citation *citation, uint32_t number)
{
    struct diagram_store *store = citation->space->store;
    uint32_t result;

    if (!number) {
        return 0;
    }
    if (diagram_recall(store, citation->tag, number, 0, &result)) {
        return result;
    }

    struct effect effect = *effect_get(citation->space, number);
    effect.trail = cite_trail(citation, effect.trail);
    for (size_t i = 0; i < ARRAY_SIZE(effect.branches); i++) {
        effect.branches[i] = cite_effect(citation, effect.branches[i]);
    }
    return diagram_remember(store, citation->tag, number, 0,
                            effect_make(citation->space, &effect));
}

uint32_t
slice_trace(const struct slice_source *source, uint32_t port,
            const struct point *point)
{
    struct space *space = source->space;
    struct slice_scope scope = {.mask = source->steady};
    diagram set = DIAGRAM_FULL;
    struct point arriving = *point;

    point_to_header(point, &scope.value);
    header_set(&scope.value, FIELD_IN_PORT, port);
    memcpy(arriving.bytes + LEVEL_IN_PORT, scope.value.in_port, sizeof port);

    /* A point is a long chain of nodes, which a lone rule has no need of. */
    struct slice slice = slice_take(source, &scope);
    if (slice.originals.count > 1) {
        set = diagram_and(
            space->store, headers_of_point(space->store, point),
            headers_with_field(space->store, FIELD_IN_PORT, port, UINT32_MAX));
    }

    struct transfer *transfer = transfer_create(space, &slice.owner, NULL);
    struct citation citation = {space, &slice, diagram_new_tag(space->store)};
    uint32_t effect = cite_effect(
        &citation,
        diagram_follow(space->store, transfer_run(transfer, 0, set, true),
                       arriving.bytes, LEVEL_COUNT));
    transfer_destroy(transfer);
    slice_destroy(&slice);
    return effect;
}
