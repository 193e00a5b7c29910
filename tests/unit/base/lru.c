#include "base/lru.h"

#include <stdlib.h>

#include "unit/unit.h"

static void
keep(void *node UNUSED)
{
}

TEST(a_touched_node_becomes_the_newest)
{
    struct lru_node nodes[3];
    struct lru lru = {0};

    for (size_t i = 0; i < ARRAY_SIZE(nodes); i++) {
        lru_insert(&lru, &nodes[i], 7, i);
    }
    lru_touch(&lru, lru_find(&lru, 7, 0));
    ck_assert_ptr_eq(lru_oldest(&lru), &nodes[1]);
    ck_assert_ptr_eq(lru_newest(&lru), &nodes[0]);
    ck_assert_ptr_eq(lru_older(&nodes[0]), &nodes[2]);
    ck_assert_ptr_null(lru_find(&lru, 0, 7));
    lru_destroy(&lru, keep);
}

TEST(a_full_table_frees_the_node_that_was_used_longest_ago)
{
    static const uint64_t keys[] = {1, 2, 1, 3};
    struct lru lru = {0};

    for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
        lru_use(&lru, keys[i], 0, sizeof(struct lru_node), 2);
    }
    ck_assert(lru_find(&lru, 1, 0) && !lru_find(&lru, 2, 0));
    lru_destroy(&lru, free);
}

TEST(a_full_cache_forgets_what_was_put_longest_ago)
{
    static const uint8_t large[1000];
    struct bytes value = {large, sizeof large};
    struct lru_cache cache = {.max_size = 2500};

    lru_cache_put(&cache, unit_hex("01"), value);
    lru_cache_put(&cache, unit_hex("02"), value);
    lru_cache_put(&cache, unit_hex("01"), value);
    lru_cache_put(&cache, unit_hex("03"), value);
    ck_assert_uint_eq(lru_cache_get(&cache, unit_hex("01")).size, 1000);
    ck_assert_ptr_null(lru_cache_get(&cache, unit_hex("02")).data);
    lru_cache_remove(&cache, unit_hex("01"));
    lru_cache_remove(&cache, unit_hex("03"));
    ck_assert_uint_eq(cache.size, 0);
    lru_cache_destroy(&cache);
}
