#include "base/map.h"
#include "base/random.h"
#include "unit/unit.h"

TEST(a_map_agrees_with_an_array)
{
    struct random random = {.seed = 5};
    int expected[200] = {0};
    struct map map = {0};

    for (int step = 1; step < 3000; step++) {
        uint64_t i = random_below(&random, ARRAY_SIZE(expected));
        bool added;
        int *value = map_insert(&map, i << 40, sizeof *value, &added);

        ck_assert(added == !expected[i] && *value == expected[i]);
        *value = expected[i] = step % 3 ? step : 0;
        if (!expected[i]) {
            map_remove(&map, value);
            ck_assert(!map_find(&map, i << 40));
        }
    }
    MAP_FOR_EACH (int, value, &map) {
        expected[map_key(value) >> 40] -= *value;
        map_remove(&map, value);
    }
    ck_assert_mem_eq(expected, (int[200]){0}, sizeof expected);
    ck_assert_uint_eq(map_count(&map), 0);
    map_destroy(&map);
}

TEST(keys_with_one_hash_are_kept_apart)
{
    /* The second word of 'b' cancels the difference in the first. */
    const uint64_t multiplier = 0x9e3779b97f4a7c15;
    uint64_t a[2] = {htole64(1), 0};
    uint64_t b[2] = {htole64(2),
                     htole64((hash_uint(1, sizeof a) + 1) * multiplier
                             ^ (hash_uint(2, sizeof a) + 1) * multiplier)};
    struct map map = {0};

    ck_assert_uint_eq(hash_bytes(a, sizeof a, 0), hash_bytes(b, sizeof b, 0));
    ck_assert(map_add_bytes(&map, a, sizeof a));
    ck_assert(!map_find_bytes(&map, b, sizeof b));
    ck_assert(map_add_bytes(&map, b, sizeof b));
    ck_assert(!map_add_bytes(&map, a, sizeof a));
    map_destroy(&map);
}
