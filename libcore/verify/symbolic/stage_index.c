#include "verify/symbolic/stage_index.h"

/* A site's state.  Each word has its constant bits in the lower half, and ones
 * in the upper half for the bits that are inputs. */
struct site_words {
    uint64_t items[STATE_WORD_COUNT];
};

static struct site_words
words_of(const struct space *space, const struct transfer_site *site)
{
    struct site_words words = {0};

    rewrite_state_words(space, site->state, words.items);
    words.items[STATE_WORD_MISSES] = site->hides_misses;
    return words;
}

/* Hashes all that sites must agree in, whatever their stage reads. */
static uint64_t
hash_place(const struct transfer_site *site)
{
    uint64_t hash =
        hash_uint((uintptr_t) site->ct, (uintptr_t) site->action_set);

    return hash_uint((uint64_t) site->table << 24 | site->kind << 16
                         | site->connections << 8 | site->is_translated << 1
                         | site->stacks_vlans,
                     hash);
}

static bool
is_same_place(const struct transfer_site *a, const struct transfer_site *b)
{
    return a->ct == b->ct && a->action_set == b->action_set
           && a->table == b->table && a->kind == b->kind
           && a->connections == b->connections
           && a->stacks_vlans == b->stacks_vlans
           && a->is_translated == b->is_translated;
}

static uint64_t
hash_key(uint64_t place, const struct site_words *words, state_words key)
{
    uint64_t hash = hash_uint(key, place);

    for (; key; key &= key - 1) {
        hash = hash_uint(words->items[__builtin_ctzll(key)], hash);
    }
    return hash;
}

/* The words of a stage's key in which a site of its place differs. */
static state_words
differences(const struct space *space, const struct indexed_stage *stage,
            const struct site_words *words)
{
    struct site_words own =
        words_of(space, transfer_site_get(space, stage->stage.site));
    state_words found = 0;

    for (unsigned int i = 0; i < STATE_WORD_COUNT; i++) {
        found |= (state_words) (own.items[i] != words->items[i]) << i;
    }
    return found & stage->reads;
}

void
stage_index_destroy(struct stage_index *index)
{
    hash_table_destroy(&index->by_key);
    for (size_t i = 0; i < ARRAY_SIZE(index->keys); i++) {
        free(index->keys[i].items);
    }
}

struct indexed_stage *
stage_index_find(const struct stage_index *index, uint32_t number)
{
    const struct space *space = index->space;
    const struct transfer_site *site = transfer_site_get(space, number);
    struct site_words words = words_of(space, site);
    uint64_t place = hash_place(site);

    for (size_t i = index->keys[site->table].count; i--;) {
        state_words key = index->keys[site->table].items[i];

        HASH_TABLE_FOR_EACH_WITH_HASH (struct indexed_stage, stage, by_key,
                                       hash_key(place, &words, key),
                                       &index->by_key) {
            if (is_same_place(transfer_site_get(space, stage->stage.site), site)
                && !differences(space, stage, &words)) {
                return stage;
            }
        }
    }
    return NULL;
}

static void
insert(struct stage_index *index, struct indexed_stage *stage)
{
    const struct transfer_site *site =
        transfer_site_get(index->space, stage->stage.site);
    struct site_words words = words_of(index->space, site);
    state_words key = stage->reads;
    size_t known = 0;

    hash_table_insert(&index->by_key, &stage->by_key,
                      hash_key(hash_place(site), &words, key));
    while (known < index->keys[site->table].count
           && index->keys[site->table].items[known] != key) {
        known++;
    }
    if (known == index->keys[site->table].count) {
        VECTOR_PUSH(&index->keys[site->table], key);
    }
}

void
stage_index_begin(struct stage_index *index, struct indexed_stage *stage,
                  uint32_t number)
{
    struct space *space = index->space;
    const struct transfer_site *site = transfer_site_get(space, number);
    struct site_words words = words_of(space, site);

    for (unsigned int i = 0; i < STATE_WORD_COUNT; i++) {
        stage->stage.inputs |= (state_words) (words.items[i] > UINT32_MAX) << i;
    }
    stage->stage.site = number;
    stage->stage.is_tracker = site->ct;
    stage->reads = STATE_ALL;
    insert(index, stage);
}

void
stage_index_finish(struct stage_index *index, struct indexed_stage *stage,
                   state_words reads)
{
    hash_table_remove(&index->by_key, &stage->by_key);
    stage->reads = reads;
    insert(index, stage);
}
