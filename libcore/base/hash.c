#include "base/hash.h"

#include <endian.h>
#include <string.h>

#include "base/memory.h"

uint64_t
hash_bytes(const void *data, size_t size, uint64_t basis)
{
    const uint8_t *next = data;
    uint64_t hash = basis + size;

    for (; size >= sizeof(uint64_t); size -= sizeof(uint64_t)) {
        uint64_t word;

        memcpy(&word, next, sizeof word);
        next += sizeof word;
        hash = hash_uint(le64toh(word), hash);
    }

    uint64_t tail = 0;
    for (size_t i = 0; i < size; i++) {
        tail = tail << 8 | next[i];
    }
    return hash_uint(tail, hash);
}

uint64_t
hash_string(const char *text, uint64_t basis)
{
    return hash_bytes(text, strlen(text), basis);
}

void
hash_table_destroy(struct hash_table *table)
{
    free(table->buckets);
    *table = (struct hash_table){0};
}

static struct hash_node **
bucket_of(const struct hash_table *table, const struct hash_node *node)
{
    return &table->buckets[node->hash & (table->bucket_count - 1)];
}

static void
link_node(struct hash_table *table, struct hash_node *node)
{
    struct hash_node **bucket = bucket_of(table, node);

    node->next = *bucket;
    *bucket = node;
}

static void
grow(struct hash_table *table)
{
    struct hash_table old = *table;

    table->bucket_count = MAX(old.bucket_count * 2, 4);
    table->buckets = xcalloc(table->bucket_count, sizeof(struct hash_node *));
    for (size_t i = 0; i < old.bucket_count; i++) {
        for (struct hash_node *node = old.buckets[i], *next; node;
             node = next) {
            next = node->next;
            link_node(table, node);
        }
    }
    free(old.buckets);
}

void
hash_table_insert(struct hash_table *table, struct hash_node *node,
                  uint64_t hash)
{
    if (table->count++ >= table->bucket_count) {
        grow(table);
    }
    node->hash = hash;
    link_node(table, node);
}

void
hash_table_remove(struct hash_table *table, struct hash_node *node)
{
    struct hash_node **link = bucket_of(table, node);

    while (*link != node) {
        link = &(*link)->next;
    }
    *link = node->next;
    table->count--;
}

struct hash_node *
hash_table_next(const struct hash_table *table,
                const struct hash_node *previous)
{
    size_t i = 0;

    if (previous) {
        if (previous->next) {
            return previous->next;
        }
        i = (size_t) (bucket_of(table, previous) - table->buckets) + 1;
    }
    for (; i < table->bucket_count; i++) {
        if (table->buckets[i]) {
            return table->buckets[i];
        }
    }
    return NULL;
}
