#include "verify/check/overlap_index.h"

#include <limits.h>
#include <string.h>

enum {
    MAX_LEAF_RULES = 12,
    MAX_SAMPLED_RULES = 24, /* For choosing a node's bit. */
    WORD_BITS = MATCH_WORD_SIZE * CHAR_BIT,
};

enum bit_condition { WANTS_ZERO, WANTS_ONE, TAKES_EITHER, BIT_CONDITIONS };

struct header_bit {
    uint16_t offset; /* Of its word. */
    uint32_t mask;
};

/* The index is a tree, whose nodes sort rules by their condition on one bit. */
struct index_node {
    uint32_t least, greatest; /* Of its rules. */
    struct header_bit bit;    /* In a leaf, the mask is 0. */
    uint32_t count;           /* Of a leaf's rules. */
    union {
        const struct index_node *children[BIT_CONDITIONS]; /* Or NULL. */
        const uint32_t *numbers;
    };
};

struct overlap_index {
    const struct network_rule *rules;
    const struct index_node *root;
    struct arena arena;
};

static inline uint32_t
load_word(const void *bytes, size_t offset)
{
    uint32_t word;

    memcpy(&word, (const uint8_t *) bytes + offset, sizeof word);
    return word;
}

static enum bit_condition
condition_on(const struct match *match, struct header_bit bit)
{
    for (size_t i = 0; i < match->word_count; i++) {
        const struct match_word *word = &match->words[i];

        if (word->offset == bit.offset && load_word(word->mask, 0) & bit.mask) {
            return load_word(word->value, 0) & bit.mask ? WANTS_ONE
                                                        : WANTS_ZERO;
        }
    }
    return TAKES_EITHER;
}

/* Returns the bit that parts the most pairs of some sampled rules.  Its mask is
 * 0 if they all have the same match. */
static struct header_bit
choose_bit(const struct overlap_index *index, const uint32_t *numbers,
           size_t count)
{
    uint8_t wants[HEADER_SIZE / MATCH_WORD_SIZE][TAKES_EITHER][WORD_BITS];
    bool is_used[ARRAY_SIZE(wants)] = {0};
    size_t sampled = MIN(count, MAX_SAMPLED_RULES);

    for (size_t i = 0; i < sampled; i++) {
        const struct match *match =
            &index->rules[numbers[i * count / sampled]].rule.match;

        for (size_t j = 0; j < match->word_count; j++) {
            size_t place = match->words[j].offset / MATCH_WORD_SIZE;
            uint32_t ones = load_word(match->words[j].value, 0);
            uint32_t zeros = load_word(match->words[j].mask, 0) & ~ones;

            if (!is_used[place]) {
                is_used[place] = true;
                memset(wants[place], 0, sizeof wants[place]);
            }
            for (unsigned int k = 0; k < WORD_BITS; k++) {
                wants[place][WANTS_ZERO][k] += zeros >> k & 1;
                wants[place][WANTS_ONE][k] += ones >> k & 1;
            }
        }
    }

    struct header_bit best = {0};
    size_t best_score = 0;
    for (size_t place = 0; place < ARRAY_SIZE(wants); place++) {
        for (unsigned int k = 0; is_used[place] && k < WORD_BITS; k++) {
            size_t zeros = wants[place][WANTS_ZERO][k];
            size_t ones = wants[place][WANTS_ONE][k];
            size_t score = zeros * ones * sampled
                           + (zeros + ones < sampled ? zeros + ones : 0);

            if (score > best_score) {
                best_score = score;
                best = (struct header_bit){(uint16_t) (place * MATCH_WORD_SIZE),
                                           UINT32_C(1) << k};
            }
        }
    }
    return best;
}

static const struct index_node *
build_node(struct overlap_index *index, const uint32_t *numbers, size_t count)
{
    if (!count) {
        return NULL;
    }

    struct index_node *node = arena_allocate(&index->arena, sizeof *node);
    node->least = numbers[0];
    node->greatest = numbers[count - 1];
    if (count > MAX_LEAF_RULES) {
        node->bit = choose_bit(index, numbers, count);
    }
    if (!node->bit.mask) {
        node->count = (uint32_t) count;
        node->numbers =
            arena_copy(&index->arena, numbers, count * sizeof *numbers);
        return node;
    }

    uint32_t *sorted = xmalloc(BIT_CONDITIONS * count * sizeof *sorted);
    size_t counts[BIT_CONDITIONS] = {0};
    for (size_t i = 0; i < count; i++) {
        enum bit_condition condition =
            condition_on(&index->rules[numbers[i]].rule.match, node->bit);

        sorted[condition * count + counts[condition]++] = numbers[i];
    }
    for (size_t i = 0; i < BIT_CONDITIONS; i++) {
        node->children[i] = build_node(index, sorted + i * count, counts[i]);
    }
    free(sorted);
    return node;
}

struct overlap_index *
overlap_index_create(const struct network_rule *rules,
                     const rule_numbers *numbers)
{
    struct overlap_index *index = xcalloc(1, sizeof *index);

    index->rules = rules;
    index->root = build_node(index, numbers->items, numbers->count);
    return index;
}

void
overlap_index_destroy(struct overlap_index *index)
{
    arena_destroy(&index->arena);
    free(index);
}

struct index_search {
    const struct network_rule *rules;
    const struct match_builder *query;
    uint32_t first, end;
    rule_numbers *found;
};

static bool
overlaps(const struct match *match, const struct match_builder *query)
{
    for (size_t i = match->word_count; i--;) {
        const struct match_word *word = &match->words[i];

        if ((load_word(word->value, 0) ^ load_word(&query->value, word->offset))
            & load_word(word->mask, 0)
            & load_word(&query->mask, word->offset)) {
            return false;
        }
    }
    return true;
}

static void
search_node(const struct index_search *search, const struct index_node *node)
{
    if (!node || node->least >= search->end || node->greatest < search->first) {
        return;
    }
    if (node->bit.mask) {
        const struct match_builder *query = search->query;
        struct header_bit bit = node->bit;
        bool is_free = !(load_word(&query->mask, bit.offset) & bit.mask);
        bool is_one = load_word(&query->value, bit.offset) & bit.mask;

        search_node(search, node->children[is_one]);
        search_node(search, is_free ? node->children[!is_one] : NULL);
        search_node(search, node->children[TAKES_EITHER]);
    }
    for (size_t i = 0; i < node->count && node->numbers[i] < search->end; i++) {
        uint32_t number = node->numbers[i];

        if (number >= search->first
            && overlaps(&search->rules[number].rule.match, search->query)) {
            VECTOR_PUSH(search->found, number);
        }
    }
}

void
overlap_index_find(const struct overlap_index *index,
                   const struct match_builder *query, uint32_t first,
                   uint32_t end, rule_numbers *found)
{
    found->count = 0;
    if (first < end) {
        search_node(
            &(struct index_search){index->rules, query, first, end, found},
            index->root);
    }
}
