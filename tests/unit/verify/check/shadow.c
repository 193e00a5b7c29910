/* Random tables over a few bits, whose every packet can be looked up. */

#include "base/random.h"
#include "unit/model/network/sketch.h"
#include "unit/unit.h"
#include "verify/check/verify.h"

enum { TABLES = 40, RULES = 120, PRIORITIES = 60, BITS = 12 };

struct cube {
    unsigned int value, mask, priority, port;
};

/* The bits are four each of the source, the destination and the TCP port. */
static void
put_rule(struct buffer *out, struct cube cube)
{
    buffer_printf(out,
                  "priority=%u,tcp,nw_src=%u.0.0.0/%u.0.0.0,"
                  "nw_dst=0.0.0.%u/0.0.0.%u,tp_dst=%u/%u actions=output:%u\n",
                  cube.priority, cube.value >> 8, cube.mask >> 8,
                  cube.value >> 4 & 15, cube.mask >> 4 & 15, cube.value & 15,
                  cube.mask & 15, cube.port);
}

static bool
accepts(struct cube cube, unsigned int packet)
{
    return (packet & cube.mask) == cube.value;
}

/* Returns a bit for each kind of finding that is due. */
static unsigned int
judge_rule(const struct cube *cubes, size_t index)
{
    unsigned int kinds = 1U << VIOLATION_SHADOWED;

    for (unsigned int packet = 0; packet < 1U << BITS; packet++) {
        bool is_open = accepts(cubes[index], packet);
        bool is_contested = false;

        for (size_t i = 0; is_open && i < index; i++) {
            if (accepts(cubes[i], packet)) {
                is_open = cubes[i].priority == cubes[index].priority;
                is_contested |= cubes[i].port != cubes[index].port;
            }
        }
        if (is_open) {
            kinds &= ~(1U << VIOLATION_SHADOWED);
            kinds |= (unsigned int) is_contested << VIOLATION_OVERLAP;
        }
    }
    return kinds;
}

TEST(shadowed_and_overlapping_rules_are_those_of_every_lookup)
{
    for (uint64_t seed = 0; seed < TABLES; seed++) {
        struct random random = {.seed = seed};
        struct buffer files = {0};
        struct cube cubes[RULES];

        buffer_put_string(&files, "switches: {s: }\n"
                                  "hosts: {a: {port: s:1}, b: {port: s:2}}\n"
                                  "== s.flows\n");
        for (unsigned int i = 0; i < RULES; i++) {
            unsigned int mask = random_below(&random, 1U << BITS);

            cubes[i] = (struct cube){random_next(&random) & mask, mask,
                                     PRIORITIES - i * PRIORITIES / RULES,
                                     1 + random_below(&random, 2)};
            put_rule(&files, cubes[i]);
        }

        struct network *network = sketch_load(buffer_string(&files));
        struct space *space = space_create(SIZE_MAX);
        diagram_set_sweep_bytes(space->store, 1);

        struct verdict verdict =
            verify_network(space, network,
                           &(struct verify_request){.checks = VERIFY_SHADOWED});
        unsigned int found[RULES] = {0};
        for (size_t i = 0; i < verdict.violations.count; i++) {
            const struct violation *violation = verdict.violations.items[i];

            found[violation->path.items[0].rule->origin - 1] |=
                1U << violation->kind;
        }

        /* Either rule of a pair may be the one that names the other. */
        for (size_t i = 0; i < RULES; i += 2) {
            const unsigned int overlap = 1U << VIOLATION_OVERLAP;
            unsigned int due[] = {judge_rule(cubes, i),
                                  judge_rule(cubes, i + 1)};

            ck_assert_uint_eq(found[i] & ~overlap, due[0] & ~overlap);
            ck_assert_uint_eq(found[i + 1] & ~overlap, due[1] & ~overlap);
            ck_assert_uint_eq((found[i] | found[i + 1]) & overlap,
                              due[1] & overlap);
        }
        ck_assert_uint_eq(verdict.uncertainties.count, 0);
        verdict_destroy(&verdict);
        space_destroy(space);
        network_destroy(network);
        buffer_destroy(&files);
    }
}
END_TEST
