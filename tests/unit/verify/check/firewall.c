/* Tables that are large enough to be approximated, and the rule to blame for
 * what a firewall lets by. */

#include "base/random.h"
#include "unit/model/network/sketch.h"
#include "unit/unit.h"
#include "verify/check/approximation.h"
#include "verify/check/verify.h"

enum { RULES = 520, NETWORKS = 48 };

#define PICK(RANDOM, ARRAY) (ARRAY)[random_below(RANDOM, ARRAY_SIZE(ARRAY))]

/* A firewall and a plain switch, with a few rules that may be wrong. */
static struct network *
load_firewall(uint64_t seed)
{
    static const char *const oddities[] = {
        "udp actions=drop",
        "udp actions=output:9",
        "udp,in_port=1 actions=output:1",
        "udp,in_port=1 actions=goto_table:5",
        "udp,in_port=2 actions=in_port",
        "udp,in_port=2 actions=output:2",
        "udp actions=controller",
        "udp,in_port=1 actions=mod_nw_dst:10.9.9.9,output:2",
    };
    struct random random = {.seed = seed};
    struct buffer files = {0};

    buffer_printf(
        &files,
        "switches: {wall: , s: }\nlinks: [[wall:2, s:2]]\n"
        "hosts: {a: {port: wall:1}, b: {port: s:1}}\n"
        "== s.flows\npriority=9,ip,nw_dst=10.9.9.9 actions=%s\n"
        "priority=1,in_port=1 actions=2\npriority=1,in_port=2 actions=1\n"
        "== wall.flows\npriority=%u,%s\n%s",
        random_chance(&random, 0.2) ? "in_port" : "drop", RULES + 1,
        oddities[seed % ARRAY_SIZE(oddities)],
        random_chance(&random, 0.8) ? "priority=0 actions=drop\n" : "");
    for (unsigned int i = 0; i < RULES; i++) {
        static const char *const actions[] = {
            "in_port=1 actions=2", "in_port=2 actions=1", "actions=drop"};

        buffer_printf(&files, "priority=%u,tcp,nw_src=10.0.0.%u,tp_dst=%u,%s\n",
                      RULES - i, (unsigned int) random_below(&random, 16), i,
                      PICK(&random, actions));
    }

    struct network *network = sketch_load(buffer_string(&files));
    buffer_destroy(&files);
    return network;
}

TEST(the_approximation_clears_only_what_the_exact_tables_do)
{
    unsigned int cleared = 0, faulty = 0;

    for (uint64_t seed = 0; seed < NETWORKS; seed++) {
        struct network *network = load_firewall(seed);
        struct space *space = space_create(SIZE_MAX);
        bool is_cleared =
            approximation_clears(space, network, &(struct verify_request){0});

        /* A request that states its headers is never approximated. */
        struct verdict verdict = verify_network(
            space, network, &(struct verify_request){.headers = DIAGRAM_FULL});
        bool is_faulty = verdict.violations.count || verdict.uncertainties.count
                         || verdict.notes.count;
        ck_assert_msg(!is_cleared || !is_faulty, "seed %u",
                      (unsigned int) seed);
        cleared += is_cleared;
        faulty += is_faulty;
        verdict_destroy(&verdict);
        space_destroy(space);
        network_destroy(network);
    }
    ck_assert_uint_ge(cleared, NETWORKS / 8);
    ck_assert_uint_ge(faulty, NETWORKS / 8);
}
END_TEST

/* Returns the line of the rule that is blamed when a reaches b's port 22.  The
 * last table matches more bits than any other, as port security does. */
static uint64_t
blame_leak(const char *permission)
{
    char *files = xasprintf(
        "switches: {s: }\n"
        "hosts: {a: {port: s:1, mac: '02:00:00:00:00:01', ip: 10.0.0.1},\n"
        "        b: {port: s:2, mac: '02:00:00:00:00:02', ip: 10.0.0.2},\n"
        "        c: {port: s:3, mac: '02:00:00:00:00:03', ip: 10.0.0.3}}\n"
        "== rules.yaml\ninvariants: [isolated: {from: a, to: b, match: "
        "'tcp,tp_dst=22'}]\n"
        "== s.flows\n"
        "ip actions=goto_table:1\n"
        "table=1,%s actions=set_field:1->reg0,goto_table:2\n"
        "table=1,priority=0 actions=goto_table:2\n"
        "table=2,reg0=1 actions=goto_table:3\n"
        "table=2,priority=0 actions=drop\n"
        "table=3,ip,dl_dst=02:00:00:00:00:02,nw_dst=10.0.0.2 actions=2\n",
        permission);
    struct network *network = sketch_load(files);
    char *path = xasprintf("%s/rules.yaml", sketch_write(files));
    struct space *space = space_create(SIZE_MAX);
    struct error error;
    struct verify_request request = {
        .checks = VERIFY_INVARIANTS,
        .invariants = invariants_read(path, network, &error)};

    assert_ok(request.invariants, error);

    struct verdict verdict = verify_network(space, network, &request);
    ck_assert_uint_eq(verdict.violations.count, 1);

    const struct violation *violation = verdict.violations.items[0];
    uint64_t line = violation->path.items[violation->blamed].rule->origin;
    verdict_destroy(&verdict);
    request_destroy(&request);
    space_destroy(space);
    network_destroy(network);
    free(path);
    free(files);
    return line;
}

TEST(a_leak_is_blamed_on_the_rule_that_permits_its_service_or_its_sender)
{
    ck_assert_uint_eq(blame_leak("tcp,tp_dst=22"), 2);
    ck_assert_uint_eq(blame_leak("ip,nw_src=10.0.0.1"), 2);
}
END_TEST
