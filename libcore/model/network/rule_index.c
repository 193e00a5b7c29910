#include "model/network/rule_index.h"

#include "base/map.h"
#include "openflow/action/action_reference.h"

enum { MAX_WORDS = sizeof(struct header) / MATCH_WORD_SIZE };

struct rule_index_table {
    size_t first, end; /* Among the switch's rules. */
    bool is_learned_into;

    VECTOR(const struct match *) shapes; /* A match for each set of masks. */
    struct map by_words; /* 1 + the place of the last rule with those words. */
};

struct rule_index {
    const struct network_rule *rules;
    size_t *previous; /* For each rule, likewise of the one before it, or 0. */
    struct rule_index_table tables[UINT8_MAX + 1];
};

static void
note_learn(void *index, struct reference reference)
{
    if (reference.kind == REFERENCE_LEARN_TABLE) {
        ((struct rule_index *) index)->tables[reference.id].is_learned_into =
            true;
    }
}

struct rule_index *
rule_index_create(const struct network_switch *owner)
{
    struct rule_index *index = xcalloc(1, sizeof *index);

    index->rules = owner->rules.items;
    index->previous = xcalloc(owner->rules.count + 1, sizeof(size_t));
    for (size_t i = 0; i < owner->rules.count; i++) {
        const struct rule *rule = &index->rules[i].rule;
        struct rule_index_table *table = &index->tables[rule->table];

        table->first = table->end ? table->first : i;
        table->end = i + 1;
        references_visit(&rule->actions, note_learn, index);
    }
    return index;
}

void
rule_index_destroy(struct rule_index *index)
{
    for (size_t i = 0; i < ARRAY_SIZE(index->tables); i++) {
        free(index->tables[i].shapes.items);
        map_destroy(&index->tables[i].by_words);
    }
    free(index->previous);
    free(index);
}

/* Gives the words that a match with the masks of 'shape' must have to accept
 * the header, and returns their size. */
static size_t
words_for(const struct match *shape, const struct header *header,
          struct match_word words[MAX_WORDS])
{
    for (size_t i = 0; i < shape->word_count; i++) {
        const uint8_t *bytes =
            (const uint8_t *) header + shape->words[i].offset;

        words[i] = shape->words[i];
        for (size_t j = 0; j < MATCH_WORD_SIZE; j++) {
            words[i].value[j] = bytes[j] & words[i].mask[j];
        }
    }
    return shape->word_count * sizeof *words;
}

static void
index_table(struct rule_index *index, struct rule_index_table *table)
{
    static const struct header zeros;
    struct match_word words[MAX_WORDS];
    struct map shapes = {0};

    for (size_t i = table->first; i < table->end; i++) {
        const struct match *match = &index->rules[i].rule.match;
        size_t size = words_for(match, &zeros, words);
        size_t *last =
            map_insert_bytes(&table->by_words, size ? match->words : words,
                             size, sizeof *last, NULL);

        if (map_add_bytes(&shapes, words, size)) {
            VECTOR_PUSH(&table->shapes, match);
        }
        index->previous[i] = *last;
        *last = i + 1;
    }
    map_destroy(&shapes);
}

switch_view_rules
rule_index_select(struct rule_index *index, uint8_t table_id,
                  const struct header *header)
{
    struct rule_index_table *table = &index->tables[table_id];
    struct match_word words[MAX_WORDS];
    switch_view_rules found = {0};

    if (!table->shapes.count) {
        index_table(index, table);
    }
    for (size_t i = 0; i < table->shapes.count; i++) {
        size_t size = words_for(table->shapes.items[i], header, words);
        const size_t *last = map_find_bytes(&table->by_words, words, size);

        for (size_t j = last ? *last : 0; j; j = index->previous[j - 1]) {
            VECTOR_PUSH(&found, &index->rules[j - 1].rule);
        }
    }
    return found;
}

bool
rule_index_learns_into(const struct rule_index *index, uint8_t table)
{
    return index->tables[table].is_learned_into;
}
