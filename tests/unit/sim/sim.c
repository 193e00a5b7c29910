/* Runs scenarios whose tables come from files, so that no controller starts. */

#include "sim/sim.h"

#include <event2/event.h>
#include <sys/stat.h>

#include "sim/sim_trial.h"
#include "unit/unit.h"

enum { MAX_BYTES = 100 << 20 };

#define HOSTS                                        \
    "  hosts: {a: {port: s1:1, ip: 198.51.100.1},\n" \
    "          b: {port: s2:1, ip: 198.51.100.2},\n" \
    "          c: {port: s3:1, ip: 198.51.100.3}}\n"

#define LINE                           \
    "topology:\n"                      \
    "  switches: {s1: , s2: , s3: }\n" \
    "  links: [[s1:2, s2:3], [s2:2, s3:3]]\n" HOSTS

#define MESH                                                  \
    "topology:\n"                                             \
    "  switches: {s1: {tunnel_ip: {2: 192.0.2.1}},\n"         \
    "             s2: {tunnel_ip: {2: 192.0.2.2}},\n"         \
    "             s3: {tunnel_ip: {2: 192.0.2.3}}}\n"         \
    "  links: [[s1:2, s2:2, tunnel], [s1:2, s3:2, tunnel],\n" \
    "          [s2:2, s3:2, tunnel]]\n" HOSTS

#define LINE_FLOWS(TO_A, TO_B, TO_C)             \
    "ip,nw_dst=198.51.100.1 actions=" #TO_A "\n" \
    "ip,nw_dst=198.51.100.2 actions=" #TO_B "\n" \
    "ip,nw_dst=198.51.100.3 actions=" #TO_C "\n"

static const char *const line_flows[] = {
    LINE_FLOWS(1, 2, 2), LINE_FLOWS(3, 1, 2), LINE_FLOWS(3, 3, 1)};

/* The far end delivers only what comes with the tunnel's key. */
#define MESH_FLOWS                                                \
    "in_port=1,ip actions=set_tunnel:7,move:ip_dst[]->tun_dst[]," \
    "load:0xc00002->tun_dst[8..31],2\n"                           \
    "in_port=2,tun_id=7 actions=1\n"

static const char *const mesh_flows[] = {MESH_FLOWS, MESH_FLOWS, MESH_FLOWS};

static struct scenario *
read_scenario(const char *topology, const char *const flows[], const char *rest)
{
    static const char *const files[] = {"tables/s1.flows", "tables/s2.flows",
                                        "tables/s3.flows"};
    char *text = xasprintf("%stables: tables\n%s", topology, rest);
    struct error error;

    mkdir(unit_path("tables"), S_IRWXU);
    unit_write_text("tables/topology.yaml", strchr(topology, '\n') + 1);
    for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
        unit_write_text(files[i], flows[i]);
    }

    struct scenario *scenario =
        scenario_read(unit_write_text("scenario.yaml", text), &error);
    assert_ok(scenario, error);
    free(text);
    return scenario;
}

static struct sim_counts
simulate(const char *topology, const char *const flows[], const char *rest)
{
    struct scenario *scenario = read_scenario(topology, flows, rest);
    struct sim_options options = {
        .scenario = scenario,
        .base = event_base_new(),
        .incremental = incremental_check_create(
            &(struct incremental_check_options){.max_bytes = MAX_BYTES}),
    };
    struct error error;
    struct sim *sim = sim_create(&options, &error);

    assert_ok(sim, error);
    assert_ok(sim_run(sim), sim_incident(sim)->error);

    struct sim_counts counts = sim_counts(sim);
    incremental_check_destroy(options.incremental);
    sim_destroy(sim);
    event_base_free(options.base);
    scenario_destroy(scenario);
    return counts;
}

#define PING(FROM, TO) "send: {from: " #FROM ", to: " #TO "}"

static uint64_t
count_replies(const char *topology, const char *const flows[],
              const char *events)
{
    char *rest = xasprintf("events: [%s]\n", events);
    uint64_t replies = simulate(topology, flows, rest).replies;

    free(rest);
    return replies;
}

TEST(a_ping_is_answered_only_while_its_path_is_whole)
{
    ck_assert_uint_eq(count_replies(LINE, line_flows, PING(a, c)), 1);
    ck_assert_uint_eq(
        count_replies(LINE, line_flows, "link-down: s2:2, " PING(a, c)), 0);
    ck_assert_uint_eq(
        count_replies(LINE, line_flows, "link-down: s2:2, " PING(a, b)), 1);
    ck_assert_uint_eq(
        count_replies(LINE, line_flows,
                      "link-down: s2:2, link-up: s3:3, " PING(a, c)),
        1);
    ck_assert_uint_eq(
        count_replies(LINE, line_flows, "switch-down: s2, " PING(a, c)), 0);
}
END_TEST

TEST(a_frame_in_a_loop_is_taken_out)
{
    const char *const flows[] = {
        "in_port=1 actions=2\nin_port=2 actions=in_port\n", "actions=in_port\n",
        ""};
    struct sim_counts counts =
        simulate(LINE, flows, "events: [" PING(a, c) "]");

    ck_assert_uint_eq(counts.circled, 2); /* An ARP request and the ping. */
    ck_assert_uint_eq(counts.replies, 0);
}
END_TEST

TEST(a_tunnel_takes_a_frame_and_its_key_to_the_peer_at_its_destination)
{
    ck_assert_uint_eq(count_replies(MESH, mesh_flows,
                                    PING(a, b) ", " PING(a, c) ", " PING(c, b)),
                      3);
}
END_TEST

TEST(a_tunnel_outlives_one_of_its_peers)
{
    ck_assert_uint_eq(
        count_replies(MESH, mesh_flows, "switch-down: s2, " PING(a, c)), 1);
    ck_assert_uint_eq(
        count_replies(MESH, mesh_flows, "link-down: s2:2, " PING(a, c)), 1);
    ck_assert_uint_eq(
        count_replies(MESH, mesh_flows, "link-down: s2:2, " PING(a, b)), 0);
}
END_TEST

/* Returns the text of the first failure, or "". */
static const char *
try_set(struct sim_trial *trial, const bool set[], size_t count)
{
    struct trial_result result = {0};
    struct error error;

    assert_ok(sim_trial_run(trial,
                            &(struct trial_request){.count = count, .set = set},
                            &result, &error),
              error);

    const char *text =
        arena_string(&((struct scenario *) trial->sim.scenario)->arena,
                     result.failures.count ? result.failures.items->text : "");
    trial_result_destroy(&result);
    return text;
}

TEST(a_trial_fails_for_a_lasting_violation_and_if_strict_for_a_healed_one)
{
    struct scenario *scenario = read_scenario(
        LINE, line_flows, "events: [link-down: s2:2, link-up: s2:2]");
    struct sim_trial trial = {
        .sim = {.scenario = scenario, .base = event_base_new()},
        .checks = {.max_bytes = MAX_BYTES, .max_healed = 1},
    };

    ck_assert_str_eq(try_set(&trial, (bool[]){false, false}, 2), "");
    assert_contains(try_set(&trial, (bool[]){true, false}, 2), "blackhole");
    ck_assert_str_eq(try_set(&trial, (bool[]){true, true}, 2), "");
    trial.criterion.is_strict = true;
    assert_contains(try_set(&trial, (bool[]){true, true}, 2), "blackhole");
    trial.criterion.only = "loop";
    ck_assert_str_eq(try_set(&trial, (bool[]){true, false}, 2), "");
    event_base_free(trial.sim.base);
    scenario_destroy(scenario);
}
END_TEST
