/* Random updates of the routes to one host, against following each packet. */

#include <inttypes.h>
#include <stdio.h>

#include "base/random.h"
#include "unit/verify/history/trio.h"

enum { UPDATES = 150, STEPS = 4, DROP = 0, HOST = 1, NEXT = 2, BACK = 3 };

/* What each switch does with a packet for h3. */
struct routes {
    unsigned int ports[TRIO_SWITCHES];
};

/* Returns the ports that a packet leaves by as digits after a 1, or 0 if it is
 * lost or loops. */
static unsigned int
follow(const struct routes *routes, unsigned int place)
{
    unsigned int ingress = HOST;
    unsigned int way = 1;

    for (unsigned int hop = 0; hop <= TRIO_SWITCHES; hop++) {
        unsigned int port = routes->ports[place];

        way = 10 * way + port;
        if (port == ingress) {
            return hop ? 0 : 9; /* Its own switch refuses it. */
        }
        if (port == DROP || port == HOST) {
            return way;
        }
        place = (place + (port == NEXT ? 1 : 2)) % TRIO_SWITCHES;
        ingress = port == NEXT ? BACK : NEXT;
    }
    return 0;
}

static bool
is_mixed(const struct routes *old, const struct routes *now,
         const struct routes *new)
{
    for (unsigned int source = 0; source < TRIO_SWITCHES; source++) {
        unsigned int before = follow(old, source);
        unsigned int during = follow(now, source);
        unsigned int after = follow(new, source);
        bool leaks = during % 10 == HOST && after % 10 != HOST;

        if (before && during && after && during != before && during != after
            && (before != 9 || leaks)) {
            return true;
        }
    }
    return false;
}

static uint64_t
reroute(struct trio *trio, struct routes *routes, unsigned int place,
        struct random *random)
{
    static const char *const actions[] = {"drop", "1", "2", "3"};
    char flow[64];

    routes->ports[place] = (unsigned int) random_below(random, 4);
    snprintf(flow, sizeof flow, TO_H3 " actions=%s",
             actions[routes->ports[place]]);
    return trio_flow(trio, place + 1, flow);
}

static void
note_inconsistent(void *context, const struct episode *episode)
{
    if (episode->kind == VIOLATION_INCONSISTENT) {
        uint64_t *clocks = context;

        ck_assert(episode->certain && episode->path.count);
        clocks[0] = episode->trigger->clock;
        clocks[1] = episode->cure->clock;
    }
}

TEST(an_update_is_inconsistent_while_a_packet_takes_a_third_way)
{
    struct random random = {.seed = 1};
    struct routes states[STEPS + 1];
    unsigned int mixed_updates = 0;
    struct trio trio;

    for (unsigned int round = 0; round < UPDATES; round++) {
        uint64_t expected[2] = {0};
        uint64_t found[2] = {0};
        uint64_t clocks[STEPS + 1];

        trio_open(&trio, true,
                  (struct incremental_check_options){.update_gap = SECOND});
        for (unsigned int place = 0; place < TRIO_SWITCHES; place++) {
            reroute(&trio, &states[0], place, &random);
            trio_wait(&trio, SECOND);
        }
        for (size_t i = 1; i <= STEPS; i++) {
            states[i] = states[i - 1];
            clocks[i] = reroute(
                &trio, &states[i],
                (unsigned int) random_below(&random, TRIO_SWITCHES), &random);
        }
        trio_wait(&trio, SECOND);
        for (size_t i = 1; i < STEPS; i++) {
            if (is_mixed(&states[0], &states[i], &states[STEPS])) {
                expected[0] = expected[0] ? expected[0] : clocks[i];
                expected[1] = clocks[i + 1];
            }
        }

        episode_list healed = incremental_check_list_healed(trio.incremental);
        for (size_t i = 0; i < healed.count; i++) {
            note_inconsistent(found, healed.items[i]);
        }
        free(healed.items);
        ck_assert_msg(!memcmp(found, expected, sizeof found),
                      "round %u: %s, not %" PRIu64 "-%" PRIu64, round,
                      trio_episodes(&trio), expected[0], expected[1]);
        mixed_updates += expected[0] != 0;
        trio_close(&trio);
    }
    ck_assert_uint_gt(mixed_updates, UPDATES / 10);
}
END_TEST

TEST(filling_empty_tables_is_inconsistent_only_if_barred_packets_get_through)
{
    struct trio trio;

    trio_open(&trio, true,
              (struct incremental_check_options){.update_gap = SECOND});
    trio_flow(&trio, 3, TO_H3 " actions=1");
    trio_flow(&trio, 2, "priority=0 actions=CONTROLLER");
    trio_flow(&trio, 1, "priority=5," TO_H3 " actions=2");
    trio_flow(&trio, 2, "priority=5," TO_H3 " actions=2");
    trio_wait(&trio, SECOND);
    assert_episodes(&trio, "%s", "");

    uint64_t allowed = trio_flow(&trio, 3, "priority=5," TO_H1 " actions=2");
    uint64_t open = trio_flow(&trio, 1, "priority=5," TO_H1 " actions=1");
    uint64_t shut = trio_flow(&trio, 3, "tcp," TO_H1 " actions=drop");
    trio_wait(&trio, SECOND);
    assert_episodes(&trio,
                    "blackhole %" PRIu64 "-%" PRIu64 " inconsistent %" PRIu64
                    "-%" PRIu64 " ",
                    allowed, open, open, shut);
    trio_close(&trio);
}
END_TEST
