#include "verify/symbolic/rewrite.h"

#include "base/random.h"
#include "unit/unit.h"

enum { FIRST = LEVEL_OF(eth_dst), BYTES = 3, ROUNDS = 60, PACKETS = 40 };

static unsigned int
random_bit(struct random *random)
{
    return FIRST * BYTE_BITS
           + (unsigned int) random_below(random, 8ULL * BYTES);
}

static uint32_t
random_rewrite(struct space *space, struct random *random)
{
    struct rewrite_builder builder;

    rewrite_begin(&builder, space, REWRITE_NONE);
    for (uint64_t changes = random_below(random, 6); changes; changes--) {
        unsigned int to = random_bit(random);
        unsigned int from = random_bit(random);

        if (changes % 3 == 0) {
            rewrite_copy_bytes(&builder, to / BYTE_BITS, from / BYTE_BITS, 1);
        } else if (changes % 3 == 1) {
            rewrite_copy_bit(&builder, to, from);
        } else {
            rewrite_set_byte(&builder, to / BYTE_BITS, (uint8_t) from,
                             (uint8_t) random_next(random));
        }
    }
    return rewrite_finish(&builder);
}

static diagram
random_set(struct diagram_store *store, struct random *random)
{
    diagram set = DIAGRAM_EMPTY;

    for (int cubes = 0; cubes < 3; cubes++) {
        diagram cube = DIAGRAM_FULL;

        for (unsigned int level = FIRST + BYTES; level-- > FIRST;) {
            uint64_t bits = random_next(random);

            cube = diagram_test(store, level, (uint8_t) bits,
                                (uint8_t) (bits >> 8 & bits >> 16 & bits >> 24),
                                cube);
        }
        set = diagram_or(store, set, cube);
    }
    return set;
}

static struct point
random_point(struct random *random)
{
    struct point point = {0};

    for (unsigned int level = FIRST; level < FIRST + BYTES; level++) {
        point.bytes[level] = (uint8_t) random_next(random);
    }
    return point;
}

static bool
holds(const struct space *space, diagram set, const struct point *point)
{
    return diagram_follow(space->store, set, point->bytes, LEVEL_COUNT);
}

TEST(images_and_preimages_agree_with_rewriting_single_packets)
{
    struct space *space = space_create(SIZE_MAX);
    struct random random = {.seed = 1};

    for (int round = 0; round < ROUNDS; round++) {
        uint32_t rewrite = random_rewrite(space, &random);
        diagram set = random_set(space->store, &random);
        diagram preimage = rewrite_preimage(space, rewrite, set);
        diagram image = rewrite_image_bound(space, rewrite, set);

        for (int i = 0; i < PACKETS; i++) {
            struct point before = random_point(&random);
            struct point after = before;

            rewrite_point(space, rewrite, &after);
            ck_assert(holds(space, preimage, &before)
                      == holds(space, set, &after));
            ck_assert(!holds(space, set, &before)
                      || holds(space, image, &after));
        }
    }
    space_destroy(space);
}

TEST(a_composition_does_one_rewrite_and_then_the_other)
{
    struct space *space = space_create(SIZE_MAX);
    struct random random = {.seed = 2};

    for (int round = 0; round < ROUNDS * PACKETS; round++) {
        uint32_t first = random_rewrite(space, &random);
        uint32_t second = random_rewrite(space, &random);
        struct point stepwise = random_point(&random);
        struct point at_once = stepwise;

        rewrite_point(space, first, &stepwise);
        rewrite_point(space, second, &stepwise);
        rewrite_point(space, rewrite_compose(space, first, second), &at_once);
        ck_assert(!memcmp(&at_once, &stepwise, sizeof stepwise));
    }
    space_destroy(space);
}
