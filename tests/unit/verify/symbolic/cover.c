#include "verify/symbolic/cover.h"

#include "base/random.h"
#include "openflow/match/match_text.h"
#include "unit/unit.h"

TEST(the_matches_are_disjoint_and_make_up_the_set)
{
    static const enum field_id fields[] = {FIELD_ETH_TYPE, FIELD_IP_DST,
                                           FIELD_VLAN_TCI};
    struct diagram_store *store = diagram_store_create(SIZE_MAX);
    struct random random = {.seed = 1};
    struct arena arena = {0};

    for (int round = 0; round < 20; round++) {
        diagram set = DIAGRAM_FULL;
        match_list matches = {0};

        for (int i = 0; i < 3; i++) {
            uint64_t bits = random_next(&random);
            diagram cube =
                headers_with_field(store, fields[random_below(&random, 3)],
                                   bits, bits >> 16 & bits >> 32 & bits >> 48);

            set = (i ? diagram_minus : diagram_and)(store, set, cube);
        }
        ck_assert(!diagram_minus(store, set, cover_hull(store, set)));
        ck_assert(cover_set(store, set, SIZE_MAX, &arena, &matches));

        bool outside = false;
        for (size_t i = 0; i < matches.count; i++) {
            diagram one =
                headers_matching(store, &matches.items[i], DIAGRAM_FULL);

            outside |= diagram_minus(store, one, set) != DIAGRAM_EMPTY;
            set = diagram_minus(store, set, one);
        }
        ck_assert(!outside && !set);
        free(matches.items);
    }
    arena_destroy(&arena);
    diagram_store_destroy(store);
}

TEST(addresses_that_differ_in_one_bit_stay_prefixes)
{
    struct diagram_store *store = diagram_store_create(SIZE_MAX);
    diagram set = diagram_and(
        store, headers_with_needs(store, FIELD_NEEDS_IPV4),
        headers_with_field(store, FIELD_IP_DST, 0xc6336400, 0xfffffef0));
    struct arena arena = {0};
    struct buffer text = {0};
    match_list matches = {0};

    ck_assert(!cover_set(store, set, 1, &arena, &matches));
    matches.count = 0;
    ck_assert(cover_set(store, set, 2, &arena, &matches));
    for (size_t i = 0; i < matches.count; i++) {
        match_format(&text, &matches.items[i], NULL);
        buffer_put_char(&text, ' ');
    }
    ck_assert_str_eq(buffer_string(&text), "ip,nw_dst=198.51.100.0/28 "
                                           "ip,nw_dst=198.51.101.0/28 ");
    free(matches.items);
    buffer_destroy(&text);
    arena_destroy(&arena);
    diagram_store_destroy(store);
}
