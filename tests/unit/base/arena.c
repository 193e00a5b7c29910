#include "base/arena.h"
#include "unit/unit.h"

TEST(an_extended_array_keeps_its_items_and_adds_zeros)
{
    struct arena arena = {0};
    size_t *items = NULL;
    size_t wrong = 0;

    for (size_t i = 0; i < 1000; i++) {
        items = arena_extend(&arena, items, i, sizeof *items);
        wrong += items[i] != 0;
        items[i] = i + 1;
        arena_string(&arena, "something in between");
    }
    for (size_t i = 0; i < 1000; i++) {
        wrong += items[i] != i + 1;
    }
    ck_assert_uint_eq(wrong, 0);
    arena_destroy(&arena);
}

TEST(memory_is_zeroed_and_aligned_also_after_a_reset)
{
    struct arena arena = {0};

    memset(arena_allocate(&arena, 100), 0xff, 100);
    arena_reset(&arena);
    arena_string(&arena, "odd!");

    uint64_t *word = arena_allocate(&arena, sizeof *word);
    ck_assert_uint_eq((uintptr_t) word % _Alignof(max_align_t), 0);
    ck_assert_uint_eq(*word, 0);
    arena_destroy(&arena);
}
