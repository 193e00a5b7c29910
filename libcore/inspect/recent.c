#include "inspect/recent.h"

void
recent_destroy(struct recent *recent, void (*release)(void *node))
{
    while (recent_count(recent)) {
        release(recent_remove(recent, recent_oldest(recent)));
    }
    hash_table_destroy(&recent->table);
    recent->table = (struct hash_table){0};
}

void
recent_insert(struct recent *recent, struct recent_node *node, uint64_t key0,
              uint64_t key1)
{
    if (!recent_count(recent)) {
        TAILQ_INIT(&recent->order);
    }
    node->key[0] = key0;
    node->key[1] = key1;
    hash_table_insert(&recent->table, &node->hashed, hash_uint(key0, key1));
    TAILQ_INSERT_TAIL(&recent->order, node, link);
}

void *
recent_remove(struct recent *recent, struct recent_node *node)
{
    hash_table_remove(&recent->table, &node->hashed);
    TAILQ_REMOVE(&recent->order, node, link);
    return node;
}

void
recent_touch(struct recent *recent, struct recent_node *node)
{
    TAILQ_REMOVE(&recent->order, node, link);
    TAILQ_INSERT_TAIL(&recent->order, node, link);
}

static struct recent_node *
first_with_key(struct hash_node *hashed, uint64_t key0, uint64_t key1)
{
    for (; hashed; hashed = hash_node_next_equal(hashed)) {
        struct recent_node *node = (struct recent_node *) hashed;

        if (node->key[0] == key0 && node->key[1] == key1) {
            return node;
        }
    }
    return NULL;
}

void *
recent_find(const struct recent *recent, uint64_t key0, uint64_t key1)
{
    return first_with_key(
        hash_table_find(&recent->table, hash_uint(key0, key1)), key0, key1);
}

void *
recent_find_next(const struct recent_node *node)
{
    return first_with_key(hash_node_next_equal(&node->hashed), node->key[0],
                          node->key[1]);
}

void *
recent_oldest(const struct recent *recent)
{
    return TAILQ_FIRST(&recent->order);
}

void *
recent_newest(const struct recent *recent)
{
    return recent_count(recent) ? TAILQ_LAST(&recent->order, recent_order)
                                : NULL;
}

void *
recent_older(const struct recent_node *node)
{
    return TAILQ_PREV(node, recent_order, link);
}
