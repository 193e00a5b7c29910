#include "sim/scenario/scenario.h"

#include "base/random.h"
#include "base/timestamp.h"
#include "sim/scenario/placeholder.h"
#include "sim/scenario/scenario_fuzz.h"
#include "sim/scenario/scenario_subset.h"
#include "unit/unit.h"

#define HEAD                                                               \
    "topology:\n"                                                          \
    "  switches: {s1: {ports: {4: free}}, s2: {ports: {4: free}}, s3: }\n" \
    "  links: [[s1:2, s2:3], [s2:2, s3:3], [s3:2, s1:3]]\n"                \
    "  hosts: {h1: {port: s1:1}, h2: {port: s2:1}, h3: {port: s3:1}}\n"    \
    "controllers: {c1: {run: 'a {port} {sync:c2}'}, c2: {run: 'b {port}'}}\n"

enum { SEEDS = 40 };

static struct scenario *
read_text(const char *text)
{
    struct error error;
    struct scenario *scenario =
        scenario_read(unit_write_text("scenario.yaml", text), &error);

    assert_ok(scenario, error);
    return scenario;
}

static const char *
format(struct buffer *out, const struct scenario *scenario)
{
    buffer_clear(out);
    scenario_format(out, scenario, scenario->folder);
    return buffer_string(out);
}

/* Reading refuses an impossible event. */
static void
assert_reads_back(const struct scenario *scenario)
{
    struct buffer first = {0}, second = {0};
    struct scenario *again = read_text(format(&first, scenario));

    ck_assert_str_eq(format(&second, again), buffer_string(&first));
    scenario_destroy(again);
    buffer_destroy(&first);
    buffer_destroy(&second);
}

TEST(every_event_is_written_as_it_was_read)
{
    static const char events[] =
        "events:\n"
        "  - link-down: [s1:2, s2:3]\n"
        "  - link-down: s1:1\n"
        "  - link-up: [s2:3, s1:2]\n"
        "  - switch-down: s3\n"
        "  - channel-down: [s1, c2]\n"
        "  - controller-down: {controller: c1, at: flow_mod}\n"
        "  - sync-down: [c1, c2]\n"
        "  - sync-up: [c2, c1]\n"
        "  - impair: {sync: [c1, c2], delay: 1500ms, loss: 0.250000000}\n"
        "  - migrate: {host: h1, to: s2:9, announce: true}\n"
        "  - send: {from: h1, to: h2, packet: \"udp,udp_dst=53\", arp: false}\n"
        "  - send: {from: h2, frame: ffffffffffff0200000000020806}\n"
        "  - run: \"echo 'a: b' #c\"\n"
        "  - run: {command: ./add-acl, policy: new.flows}\n"
        "  - invariants: rules.yaml\n"
        "  - wait: 5s\n"
        "  - skip: 90s\n";
    char *text = xasprintf(HEAD "%s", events);
    struct scenario *scenario = read_text(text);
    struct buffer out = {0};

    ck_assert_str_eq(strstr(format(&out, scenario), "events:"), events);
    ck_assert_int_eq(scenario->events.items[8].impairment.delay,
                     1500 * MILLISECOND);
    assert_reads_back(scenario);
    buffer_destroy(&out);
    scenario_destroy(scenario);
    free(text);
}
END_TEST

static size_t
count_outages(const struct scenario *scenario, enum scenario_part part)
{
    size_t count = 0;

    for (size_t i = 0; i < scenario->events.count; i++) {
        const struct scenario_event *event = &scenario->events.items[i];

        if (event->part == part) {
            count += (event->action == SCENARIO_FAIL)
                     - (event->action == SCENARIO_RECOVER);
        }
    }
    return count;
}

TEST(a_fuzzed_run_is_possible_and_leaves_a_ring_one_link_short_at_most)
{
    struct scenario *original = read_text(HEAD);
    struct fuzz_options options = fuzz_default_options();
    size_t short_rings = 0;

    options.weights[FUZZ_DELAY] = options.weights[FUZZ_SKIP] = 1;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct scenario *fuzzed = fuzz_scenario(original, &options, seed);

        ck_assert_uint_ge(fuzzed->events.count, options.event_count);
        assert_reads_back(fuzzed);
        ck_assert_uint_le(count_outages(fuzzed, PART_LINK), 1);
        short_rings += count_outages(fuzzed, PART_LINK);
        for (enum scenario_part part = PART_SWITCH; part <= PART_SYNC; part++) {
            ck_assert_uint_eq(count_outages(fuzzed, part), 0);
        }
        scenario_destroy(fuzzed);
    }
    ck_assert_uint_gt(short_rings, SEEDS / 4);
    scenario_destroy(original);
}
END_TEST

TEST(kinds_of_event_come_as_often_as_their_weights_say)
{
    struct scenario *original = read_text(HEAD);
    struct fuzz_options options = {.event_count = 4000};
    struct error error;
    size_t sends = 0;

    assert_ok(fuzz_parse_weights("send=1, migrate=3", options.weights, &error),
              error);

    struct scenario *fuzzed = fuzz_scenario(original, &options, 1);
    for (size_t i = 0; i < fuzzed->events.count; i++) {
        sends += fuzzed->events.items[i].action == SCENARIO_SEND;
    }
    ck_assert(sends > 900 && sends < 1100);
    ck_assert(!fuzz_parse_weights("send=0", options.weights, &error));
    scenario_destroy(fuzzed);
    scenario_destroy(original);
}
END_TEST

TEST(any_subset_is_possible_and_leaves_no_switch_without_a_controller)
{
    struct scenario *original = read_text(HEAD);
    struct fuzz_options options = fuzz_default_options();

    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct scenario *whole = fuzz_scenario(original, &options, seed);
        struct random random = {.seed = seed};
        struct subset_plan plan;

        whole->keeps_recoveries = false;
        subset_plan_init(&plan, whole, seed % 2);
        for (size_t i = 0; i < plan.units.count; i++) {
            plan.units.items[i].is_spare = random_below(&random, 3);
        }

        bool *set = minimize_whole_set(plan.units.items, plan.units.count);
        struct subset subset = subset_select(&plan, set, true);
        assert_reads_back(subset.scenario);
        ck_assert_uint_eq(count_outages(subset.scenario, PART_CHANNEL), 0);
        ck_assert_uint_lt(count_outages(subset.scenario, PART_CONTROLLER), 2);
        subset_destroy(&subset);
        free(set);
        subset_plan_destroy(&plan);
        scenario_destroy(whole);
    }
    scenario_destroy(original);
}
END_TEST

static uint16_t
make_up_port(void *context UNUSED, enum controller_port kind, size_t controller,
             bool is_named)
{
    return 1000 + 100 * is_named + 10 * controller + kind;
}

TEST(placeholders_are_quoted_and_the_shells_own_braces_stay)
{
    struct scenario *scenario = read_text(HEAD);
    char *command = placeholders_expand(
        &(struct placeholders){scenario, 1, "/a b", NULL, make_up_port, NULL},
        "{name} {port} {sync:c1} {state} ${port} {dir} awk '{print}' {");

    ck_assert_str_eq(strstr(command, "; ") + 2,
                     "c2 1010 1102 '/a b' ${port} {dir} awk '{print}' {");
    free(command);
    scenario_destroy(scenario);
}
END_TEST
