#include "model/switch/flow_index.h"

enum {
    MAX_PATTERNS = 64,
    SCANS_BEFORE_INDEXING = 3, /* An index costs about this many scans. */
};

/* Keeps the indexes apart within one hash table.  Patterns count on. */
enum { BASIS_REFERENCES, BASIS_PACKETS, BASIS_FIRST_PATTERN };

/* The flows that are filed under one hash. */
struct posting {
    struct hash_node node;
    LIST_HEAD(, index_link) links;
};

struct index_link {
    LIST_ENTRY(index_link) in_posting;
    struct posting *posting;
    struct entry *entry;
    struct index_link *next_of_entry;
};

/* Which parts of a flow a kind of request looks at. */
struct pattern {
    bool by_table;
    uint64_t cookie_mask;
    struct match masks; /* Its values do not count. */
    unsigned int scans; /* It is indexed once it has had enough. */
};

/* The masks that some flows of a table share. */
struct flow_index_shape {
    struct hash_node node;
    LIST_ENTRY(flow_index_shape) in_table;
    size_t flow_count;
    uint8_t table;
    struct match masks;
    struct match_word words[];
};

LIST_HEAD(shape_list, flow_index_shape);

struct flow_index {
    const struct entry_store *store;
    struct hash_table postings;

    VECTOR(struct pattern) patterns;
    struct arena pattern_masks;

    bool has_references;

    struct shape_list *shapes; /* For each table, once a packet is looked up. */
    struct hash_table shapes_by_masks;
};

struct flow_index *
flow_index_create(const struct entry_store *store)
{
    struct flow_index *index = xcalloc(1, sizeof *index);

    index->store = store;
    return index;
}

void
flow_index_destroy(struct flow_index *index)
{
    hash_table_destroy(&index->postings);
    hash_table_destroy(&index->shapes_by_masks);
    arena_destroy(&index->pattern_masks);
    free(index->patterns.items);
    free(index->shapes);
    free(index);
}

static struct posting *
find_posting(const struct flow_index *index, uint64_t hash)
{
    return hash_node_owner(hash_table_find(&index->postings, hash),
                           offsetof(struct posting, node));
}

static void
file_under(struct flow_index *index, struct entry *entry, uint64_t hash)
{
    struct posting *posting = find_posting(index, hash);

    if (!posting) {
        posting = xcalloc(1, sizeof *posting);
        hash_table_insert(&index->postings, &posting->node, hash);
    } else if (LIST_FIRST(&posting->links)->entry == entry) {
        return;
    }

    struct index_link *link = xmalloc(sizeof *link);

    link->posting = posting;
    link->entry = entry;
    link->next_of_entry = entry->index_links;
    entry->index_links = link;
    LIST_INSERT_HEAD(&posting->links, link, in_posting);
}

static void
collect(const struct flow_index *index, uint64_t hash, entry_list *found)
{
    const struct posting *posting = find_posting(index, hash);
    const struct index_link *link;

    if (posting) {
        LIST_FOREACH (link, &posting->links, in_posting) {
            VECTOR_PUSH(found, link->entry);
        }
    }
}

static uint32_t
load_word(const uint8_t *bytes)
{
    uint32_t word;

    memcpy(&word, bytes, sizeof word);
    return word;
}

static bool
masks_equal(const struct match *a, const struct match *b)
{
    if (a->word_count != b->word_count) {
        return false;
    }
    for (size_t i = 0; i < a->word_count; i++) {
        if (a->words[i].offset != b->words[i].offset
            || load_word(a->words[i].mask) != load_word(b->words[i].mask)) {
            return false;
        }
    }
    return true;
}

/* Patterns. */

/* Hashes what the pattern looks at.  Returns false if the match leaves some of
 * it open, so that no request of the pattern can name the flow. */
static bool
hash_for_pattern(const struct flow_index *index, const struct pattern *pattern,
                 uint8_t table, uint64_t cookie, const struct match *match,
                 uint64_t *hash)
{
    size_t next = 0;

    *hash = BASIS_FIRST_PATTERN + (size_t) (pattern - index->patterns.items);
    *hash = hash_uint(pattern->by_table ? table : 0, *hash);
    *hash = hash_uint(cookie & pattern->cookie_mask, *hash);
    for (size_t i = 0; i < pattern->masks.word_count; i++) {
        const struct match_word *wanted = &pattern->masks.words[i];
        uint32_t mask = load_word(wanted->mask);

        while (next < match->word_count
               && match->words[next].offset < wanted->offset) {
            next++;
        }
        if (next == match->word_count
            || match->words[next].offset != wanted->offset
            || mask & ~load_word(match->words[next].mask)) {
            return false;
        }
        *hash = hash_uint(load_word(match->words[next].value) & mask, *hash);
    }
    return true;
}

static void
file_for_pattern(struct flow_index *index, const struct pattern *pattern,
                 struct entry *entry)
{
    const struct rule *rule = entry->is.rule;
    uint64_t hash;

    if (hash_for_pattern(index, pattern, rule->table, rule->cookie,
                         &rule->match, &hash)) {
        file_under(index, entry, hash);
    }
}

/* Returns NULL if the pattern is new and there is no room for it. */
static struct pattern *
pattern_of(struct flow_index *index, const struct flow_request *request)
{
    struct pattern wanted = {
        .by_table = request->table != TABLE_NONE,
        .cookie_mask = request->cookie.mask,
    };

    for (size_t i = 0; i < index->patterns.count; i++) {
        struct pattern *pattern = &index->patterns.items[i];

        if (pattern->by_table == wanted.by_table
            && pattern->cookie_mask == wanted.cookie_mask
            && masks_equal(&pattern->masks, &request->match)) {
            return pattern;
        }
    }
    if (index->patterns.count == MAX_PATTERNS) {
        return NULL;
    }
    wanted.masks = match_copy(&request->match, &index->pattern_masks);
    VECTOR_PUSH(&index->patterns, wanted);
    return &index->patterns.items[index->patterns.count - 1];
}

static bool
pattern_is_indexed(const struct pattern *pattern)
{
    return pattern->scans > SCANS_BEFORE_INDEXING;
}

bool
flow_index_select(struct flow_index *index, const struct flow_request *request,
                  entry_list *found)
{
    struct pattern *pattern = pattern_of(index, request);
    uint64_t hash;

    if (!pattern) {
        return false;
    }
    if (!pattern_is_indexed(pattern)) {
        pattern->scans++;
        if (!pattern_is_indexed(pattern)) {
            return false;
        }
        ENTRY_STORE_FOR_EACH(entry, index->store, ENTRY_FLOW)
        {
            file_for_pattern(index, pattern, entry);
        }
    }
    hash_for_pattern(index, pattern, request->table, request->cookie.value,
                     &request->match, &hash);
    collect(index, hash, found);
    return true;
}

/* References. */

static uint64_t
hash_reference(enum reference_kind kind, uint32_t id)
{
    return hash_uint((uint64_t) kind << 32 | id, BASIS_REFERENCES);
}

struct filing {
    struct flow_index *index;
    struct entry *entry;
};

static void
file_reference(void *context, struct reference reference)
{
    const struct filing *filing = context;

    file_under(filing->index, filing->entry,
               hash_reference(reference.kind, reference.id));
    if (reference.kind != REFERENCE_PORT) {
        file_under(filing->index, filing->entry,
                   hash_reference(reference.kind, REFERENCE_ANY));
    }
}

static void
file_references(struct flow_index *index, struct entry *entry)
{
    references_visit(&entry->is.rule->actions, file_reference,
                     &(struct filing){index, entry});
}

void
flow_index_select_referring(struct flow_index *index,
                            struct reference reference, entry_list *found)
{
    if (!index->has_references) {
        index->has_references = true;
        ENTRY_STORE_FOR_EACH(entry, index->store, ENTRY_FLOW)
        {
            file_references(index, entry);
        }
    }
    collect(index, hash_reference(reference.kind, reference.id), found);
}

/* Packets: a hash lookup for each shape of the table. */

static uint64_t
hash_shape(const struct rule *rule)
{
    uint64_t hash = hash_uint(rule->table, BASIS_PACKETS);

    for (size_t i = 0; i < rule->match.word_count; i++) {
        const struct match_word *word = &rule->match.words[i];

        hash = hash_uint((uint64_t) word->offset << 32 | load_word(word->mask),
                         hash);
    }
    return hash;
}

/* Returns the flow's shape, after adding it if it is new. */
static struct flow_index_shape *
shape_of(struct flow_index *index, const struct rule *rule)
{
    uint64_t hash = hash_shape(rule);

    HASH_TABLE_FOR_EACH_WITH_HASH (struct flow_index_shape, shape, node, hash,
                                   &index->shapes_by_masks) {
        if (shape->table == rule->table
            && masks_equal(&shape->masks, &rule->match)) {
            return shape;
        }
    }

    uint16_t count = rule->match.word_count;
    struct flow_index_shape *shape =
        xcalloc(1, sizeof *shape + count * sizeof *shape->words);

    for (size_t i = 0; i < count; i++) {
        shape->words[i] = rule->match.words[i];
    }
    shape->masks = (struct match){.words = shape->words, .word_count = count};
    shape->table = rule->table;
    hash_table_insert(&index->shapes_by_masks, &shape->node, hash);
    LIST_INSERT_HEAD(&index->shapes[rule->table], shape, in_table);
    return shape;
}

static void
file_for_packets(struct flow_index *index, struct entry *entry)
{
    const struct match *match = &entry->is.rule->match;
    struct flow_index_shape *shape = shape_of(index, entry->is.rule);
    uint64_t hash = hash_uint(0, shape->node.hash);

    shape->flow_count++;
    for (size_t i = 0; i < match->word_count; i++) {
        hash = hash_uint(load_word(match->words[i].value), hash);
    }
    file_under(index, entry, hash);
}

void
flow_index_select_accepting(struct flow_index *index, uint8_t table,
                            const struct header *header, entry_list *found)
{
    const uint8_t *bytes = (const uint8_t *) header;
    const struct flow_index_shape *shape;

    if (!index->shapes) {
        index->shapes = xcalloc(UINT8_MAX + 1, sizeof *index->shapes);
        ENTRY_STORE_FOR_EACH(entry, index->store, ENTRY_FLOW)
        {
            file_for_packets(index, entry);
        }
    }
    LIST_FOREACH (shape, &index->shapes[table], in_table) {
        uint64_t hash = hash_uint(0, shape->node.hash);

        for (size_t i = 0; i < shape->masks.word_count; i++) {
            const struct match_word *word = &shape->words[i];

            hash = hash_uint(
                load_word(bytes + word->offset) & load_word(word->mask), hash);
        }
        collect(index, hash, found);
    }
}

/* Changes. */

void
flow_index_insert(struct flow_index *index, struct entry *entry)
{
    for (size_t i = 0; i < index->patterns.count; i++) {
        if (pattern_is_indexed(&index->patterns.items[i])) {
            file_for_pattern(index, &index->patterns.items[i], entry);
        }
    }
    if (index->has_references) {
        file_references(index, entry);
    }
    if (index->shapes) {
        file_for_packets(index, entry);
    }
}

void
flow_index_remove(struct flow_index *index, struct entry *entry)
{
    for (struct index_link *link; (link = entry->index_links);) {
        entry->index_links = link->next_of_entry;
        LIST_REMOVE(link, in_posting);
        if (LIST_EMPTY(&link->posting->links)) {
            hash_table_remove(&index->postings, &link->posting->node);
            free(link->posting);
        }
        free(link);
    }
    if (index->shapes) {
        struct flow_index_shape *shape = shape_of(index, entry->is.rule);

        if (!--shape->flow_count) {
            hash_table_remove(&index->shapes_by_masks, &shape->node);
            LIST_REMOVE(shape, in_table);
            free(shape);
        }
    }
}
