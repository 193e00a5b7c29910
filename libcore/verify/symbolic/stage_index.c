#include "verify/symbolic/stage_index.h"

/* A register is left open once it has told so many stages apart, or one that
 * makes so many lookups. */
enum { MAX_VARIANTS = 3, COSTLY_LOOKUPS = 16 };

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

static state_words
key_of(const struct indexed_stage *stage)
{
    return stage->reads & ~stage->wildcards;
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
    return found & key_of(stage);
}

void
stage_index_init(struct stage_index *index, struct space *space,
                 struct transfer *transfer, bool opens_registers)
{
    *index = (struct stage_index){.space = space,
                                  .transfer = transfer,
                                  .opens_registers = opens_registers};
}

void
stage_index_destroy(struct stage_index *index)
{
    hash_table_destroy(&index->by_key);
    map_destroy(&index->families);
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
    state_words key = key_of(stage);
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

/* The stages of one table in one context. */
struct stage_family {
    const struct indexed_stage *newest;
    uint8_t variants[STATE_WORD_COUNT];
};

/* The first register that a table tells apart says which of its rules apply at
 * all, as OVN's metadata names a datapath.  Any choice of wildcards is sound,
 * so a hash may stand for the family. */
static struct stage_family *
find_family(struct stage_index *index, const struct transfer_site *site,
            const struct site_words *words)
{
    return map_insert(&index->families,
                      hash_key(hash_place(site), words,
                               transfer_context(index->transfer, site->table)),
                      sizeof(struct stage_family), NULL);
}

/* Registers that keep telling the stages of a family apart are inputs of all
 * later ones, so that their values do not multiply the stages.  A conntrack
 * zone stays a constant, and so does what varies only along with it. */
static state_words
choose_wildcards(struct stage_index *index, const struct transfer_site *site)
{
    struct site_words words = words_of(index->space, site);
    struct stage_family *family = find_family(index, site, &words);
    state_words *varying = &index->varying[site->table][site->ct != NULL];
    state_words differing =
        family->newest ? differences(index->space, family->newest, &words) : 0;

    if (differing & transfer_zone_words(index->transfer)) {
        differing = 0;
    }
    for (differing &= STATE_REGISTERS; differing; differing &= differing - 1) {
        unsigned int word = (unsigned int) __builtin_ctzll(differing);

        if (++family->variants[word] >= MAX_VARIANTS
            || family->newest->lookups >= COSTLY_LOOKUPS) {
            *varying |= UINT64_C(1) << word;
        }
    }
    return *varying;
}

void
stage_index_begin(struct stage_index *index, struct indexed_stage *stage,
                  uint32_t number)
{
    struct space *space = index->space;
    struct transfer_site site = *transfer_site_get(space, number);

    stage->wildcards =
        index->opens_registers ? choose_wildcards(index, &site) : 0;
    if (stage->wildcards) {
        site.state = rewrite_open_words(space, site.state, stage->wildcards);
        number = transfer_site_make(space, &site);
    }

    struct site_words words = words_of(space, &site);
    for (unsigned int i = 0; i < STATE_WORD_COUNT; i++) {
        stage->stage.inputs |= (state_words) (words.items[i] > UINT32_MAX) << i;
    }
    stage->stage.site = number;
    stage->stage.has_wildcards = stage->wildcards;
    stage->stage.is_tracker = site.ct;
    stage->reads = STATE_ALL;
    insert(index, stage);
}

void
stage_index_finish(struct stage_index *index, struct indexed_stage *stage,
                   state_words reads)
{
    const struct transfer_site *site =
        transfer_site_get(index->space, stage->stage.site);

    hash_table_remove(&index->by_key, &stage->by_key);
    stage->reads = reads;
    insert(index, stage);

    struct site_words words = words_of(index->space, site);
    find_family(index, site, &words)->newest = stage;
}
