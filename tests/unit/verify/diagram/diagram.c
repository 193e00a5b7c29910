#include "verify/diagram/diagram.h"

#include "base/random.h"
#include "unit/unit.h"

/* Functions of three bytes.  The tests only look at the bits of BITS_USED, so
 * a table of every case is small. */
enum { LEVELS = 3, BITS_USED = 0xc1, CASES = 1 << 3 * LEVELS, ROUNDS = 60 };

struct function {
    diagram symbolic;
    uint32_t table[CASES];
};

static void
case_to_bytes(unsigned int number, uint8_t *bytes)
{
    for (unsigned int level = 0; level < LEVELS; level++, number >>= 3) {
        bytes[level] = (uint8_t) ((number & 6) << 5 | (number & 1));
    }
}

static void
assert_agrees(const struct diagram_store *store,
              const struct function *function)
{
    unsigned int wrong = 0;

    for (unsigned int i = 0; i < CASES; i++) {
        uint8_t bytes[LEVELS];

        case_to_bytes(i, bytes);
        wrong += diagram_follow(store, function->symbolic, bytes, LEVELS)
                 != function->table[i];
    }
    ck_assert_uint_eq(wrong, 0);
}

/* The first of some random cubes, each with a value up to 'most'. */
static struct function
random_function(struct diagram_store *store, struct random *random,
                uint32_t most)
{
    struct function function = {0};

    for (uint64_t cubes = random_below(random, 6); cubes; cubes--) {
        uint32_t value = 1 + (uint32_t) random_below(random, most);
        uint8_t values[LEVELS];
        uint8_t masks[LEVELS];
        diagram cube = value;

        for (unsigned int level = LEVELS; level--;) {
            values[level] = (uint8_t) random_next(random);
            masks[level] = random_next(random) & BITS_USED;
            cube =
                diagram_test(store, level, values[level], masks[level], cube);
        }
        function.symbolic = diagram_or(store, function.symbolic, cube);
        for (unsigned int i = 0; i < CASES; i++) {
            uint8_t bytes[LEVELS];
            bool inside = !function.table[i];

            case_to_bytes(i, bytes);
            for (unsigned int level = 0; level < LEVELS; level++) {
                inside &= !((bytes[level] ^ values[level]) & masks[level]);
            }
            function.table[i] = inside ? value : function.table[i];
        }
    }
    return function;
}

static uint32_t
greater(void *context UNUSED, uint32_t a, uint32_t b)
{
    return MAX(a, b);
}

#define ASSERT_COMPUTES(SYMBOLIC, CASE)                    \
    do {                                                   \
        struct function result = {.symbolic = (SYMBOLIC)}; \
        for (unsigned int i = 0; i < CASES; i++) {         \
            result.table[i] = (CASE);                      \
        }                                                  \
        assert_agrees(store, &result);                     \
    } while (0)

TEST(operations_agree_with_truth_tables)
{
    struct diagram_store *store = diagram_store_create(SIZE_MAX);
    struct diagram_operation join = {greater, NULL, diagram_new_tag(store)};
    struct diagram_operation raise = {greater, NULL, diagram_new_tag(store)};
    struct random random = {.seed = 1};

    for (int round = 0; round < ROUNDS; round++) {
        struct function a = random_function(store, &random, 4);
        struct function b = random_function(store, &random, 4);
        struct function set = random_function(store, &random, 1);

        ASSERT_COMPUTES(diagram_and(store, a.symbolic, set.symbolic),
                        set.table[i] * a.table[i]);
        ASSERT_COMPUTES(diagram_minus(store, a.symbolic, set.symbolic),
                        !set.table[i] * a.table[i]);
        ASSERT_COMPUTES(diagram_if(store, set.symbolic, a.symbolic, b.symbolic),
                        set.table[i] ? a.table[i] : b.table[i]);
        ASSERT_COMPUTES(diagram_differ(store, a.symbolic, b.symbolic),
                        a.table[i] != b.table[i]);
        ASSERT_COMPUTES(diagram_combine(store, &join, a.symbolic, b.symbolic),
                        MAX(a.table[i], b.table[i]));
        ASSERT_COMPUTES(diagram_map(store, &raise, a.symbolic, 3),
                        a.table[i] ? MAX(a.table[i], 3) : 0);
    }
    diagram_store_destroy(store);
}

static uint32_t
greatest_over_middle_byte(const struct function *function, unsigned int number)
{
    uint32_t greatest = 0;

    for (unsigned int middle = 0; middle < 8; middle++) {
        greatest =
            MAX(greatest, function->table[(number & ~070U) | middle << 3]);
    }
    return greatest;
}

TEST(forgetting_a_level_combines_all_its_values)
{
    struct diagram_store *store = diagram_store_create(SIZE_MAX);
    struct diagram_operation join = {greater, NULL, diagram_new_tag(store)};
    struct random random = {.seed = 2};

    for (int round = 0; round < ROUNDS; round++) {
        struct function a = random_function(store, &random, 4);

        ASSERT_COMPUTES(diagram_forget(store, &join, a.symbolic, 1, 2),
                        greatest_over_middle_byte(&a, i));
    }
    diagram_store_destroy(store);
}

TEST(the_parts_of_a_function_make_up_the_very_same_diagram)
{
    struct diagram_store *store = diagram_store_create(SIZE_MAX);
    struct random random = {.seed = 3};

    for (int round = 0; round < ROUNDS; round++) {
        struct function a = random_function(store, &random, 4);
        struct diagram_parts parts = diagram_partition(store, a.symbolic);
        diagram whole = DIAGRAM_EMPTY;

        for (size_t j = 0; j < parts.count; j++) {
            struct diagram_part part = parts.items[j];
            uint8_t bytes[LEVELS] = {0};

            ASSERT_COMPUTES(part.set, a.table[i] == part.value);
            diagram_pick(store, part.set, bytes);
            ck_assert_uint_eq(diagram_follow(store, a.symbolic, bytes, LEVELS),
                              part.value);
            whole = diagram_or(store, diagram_and(store, part.value, part.set),
                               whole);
        }
        ck_assert_uint_eq(whole, a.symbolic);
    }
    diagram_store_destroy(store);
}

TEST(pieces_combine_as_they_do_one_by_one)
{
    enum { PIECES = 9 };
    struct diagram_store *store = diagram_store_create(SIZE_MAX);
    struct random random = {.seed = 4};

    for (int round = 0; round < ROUNDS; round++) {
        struct function classes = random_function(store, &random, PIECES);
        struct diagram_parts parts = diagram_partition(store, classes.symbolic);
        struct diagram_piece pieces[PIECES];
        diagram whole = DIAGRAM_EMPTY;
        size_t count = parts.count + random_below(&random, 4);

        for (size_t i = 0; i < count; i++) {
            pieces[i].function = random_function(store, &random, 4).symbolic;
            pieces[i].set = i < parts.count
                                ? parts.items[i].set
                                : random_function(store, &random, 1).symbolic;
            whole = diagram_or(
                store, whole,
                diagram_and(store, pieces[i].function, pieces[i].set));
        }
        ck_assert_uint_eq(diagram_combine_pieces(store, NULL, pieces, count),
                          whole);
    }
    diagram_store_destroy(store);
}

TEST(sweeping_keeps_marked_diagrams_and_reuses_the_rest)
{
    struct diagram_store *store = diagram_store_create(SIZE_MAX);
    struct random first = {.seed = 7};
    struct random again = first;
    struct function kept = random_function(store, &first, 4);
    size_t bytes = 0;

    ck_assert(!diagram_is_value(kept.symbolic));
    for (uint32_t round = 0; round < 20; round++) {
        for (uint32_t i = 1; i <= 1000; i++) {
            diagram_test(store, 0, 1, UINT8_MAX, round * 1000 + i);
        }
        diagram_mark(store, kept.symbolic);
        diagram_sweep(store);
        assert_agrees(store, &kept);
        bytes = round ? bytes : diagram_store_bytes(store);
        ck_assert_uint_le(diagram_store_bytes(store), bytes);
    }
    ck_assert_uint_eq(random_function(store, &again, 4).symbolic,
                      kept.symbolic);
    diagram_store_destroy(store);
}

TEST(a_store_past_its_limit_is_exhausted)
{
    struct diagram_store *store = diagram_store_create(1 << 20);

    for (uint32_t value = 1; value < 100000; value++) {
        diagram_test(store, 0, 1, UINT8_MAX, value);
    }
    ck_assert(diagram_store_is_exhausted(store));
    ck_assert_uint_lt(diagram_store_bytes(store), 2 << 20);
    diagram_store_destroy(store);
}
