#include "base/hash.h"
#include "base/random.h"
#include "unit/unit.h"

enum { KEYS = 200, HASHES = 37 };

struct item {
    size_t key;
    bool present;
    struct hash_node node;
};

static bool
contains(const struct hash_table *table, size_t key)
{
    HASH_TABLE_FOR_EACH_WITH_HASH (struct item, item, node, key % HASHES,
                                   table) {
        if (item->key == key) {
            return true;
        }
    }
    return false;
}

TEST(a_table_with_collisions_agrees_with_an_array)
{
    struct random random = {.seed = 3};
    struct item items[KEYS] = {0};
    struct hash_table table = {0};
    size_t wrong = 0;

    for (int step = 0; step < 5000; step++) {
        size_t key = random_below(&random, KEYS);

        wrong += contains(&table, key) != items[key].present;
        items[key].key = key;
        items[key].present = !items[key].present;
        if (items[key].present) {
            hash_table_insert(&table, &items[key].node, key % HASHES);
        } else {
            hash_table_remove(&table, &items[key].node);
        }
    }
    HASH_TABLE_FOR_EACH (struct item, item, node, &table) {
        item->present = !item->present;
        hash_table_remove(&table, &item->node);
    }
    for (size_t key = 0; key < KEYS; key++) {
        wrong += items[key].present;
    }
    ck_assert_uint_eq(wrong + table.count, 0);
    hash_table_destroy(&table);
}

TEST(every_byte_and_the_length_change_the_hash)
{
    uint8_t bytes[21] = {0};
    uint64_t of_zeros = hash_bytes(bytes, sizeof bytes, 0);

    for (size_t i = 0; i < sizeof bytes; i++) {
        ck_assert_uint_ne(hash_bytes(bytes, i, 0), of_zeros);
        bytes[i] = 1;
        ck_assert_uint_ne(hash_bytes(bytes, sizeof bytes, 0), of_zeros);
        bytes[i] = 0;
    }
}
