/* Random changes to random pipelines.  After each, the open episodes
 * must hold exactly the headers that a fresh check of everything finds.
 *
 * OFREWIND_HISTORIES sets how many seeds are tried. */

#include "base/random.h"
#include "model/network/from_trace.h"
#include "unit/verify/history/trio.h"
#include "verify/history/episode_table.h"

enum { HISTORIES = 48, CHANGES = 40 };

/* Seeds differ in how far down each list they may go, so that some networks
 * have no rewrites and no second table. */
static const char *const matches[] = {
    "",
    TO_H1,
    TO_H2,
    "ip",
    "in_port=3",
    "ip,nw_dst=0.0.0.2/31," TO_H3,
    "in_port=1," TO_H2,
    "ip,nw_dst=0.0.0.3",
    "vlan_tci=0/0x1000",
    "dl_vlan=1",
    "mpls,mpls_label=1",
    "reg0=1",
    "table=1",
    "table=1," TO_H1,
    "table=1,in_port=2",
    "table=1,dl_vlan=1",
    "table=1,ip,nw_dst=0.0.0.3",
    "ip,nw_ttl=63",
};

static const char *const actions[] = {
    "2",
    "2",
    "1",
    "3",
    "drop",
    "IN_PORT",
    "FLOOD",
    "1,2",
    "group:1",
    "mod_dl_dst:02:00:00:00:00:01,2",
    "mod_vlan_vid:1,2",
    "strip_vlan,3",
    "move:eth_src[]->eth_dst[],2",
    "push_mpls:0x8847,set_mpls_label:1,2",
    "resubmit(,1)",
    "resubmit(2,1),3",
    "load:1->reg0[],resubmit(,0)",
    "mod_dl_dst:02:00:00:00:00:01,resubmit(,1)",
    "mod_vlan_vid:1,resubmit(,1)",
    "learn(table=1,priority=2,output:NXM_OF_IN_PORT[]),resubmit(,1)",
};

static const char *const groups[] = {
    "group_id=1,type=ff,bucket=watch_port:2,actions=2,bucket=watch_port:3,"
    "actions=3",
    "group_id=1,type=select,bucket=actions=1,bucket=actions=2",
    "group_id=1,type=all,bucket=actions=3",
};

static void
change_flow(struct scene *scene, struct random *random, unsigned int thirds)
{
    const char *match =
        matches[random_below(random, ARRAY_SIZE(matches) * thirds / 3)];
    unsigned int priority = (unsigned int) random_below(random, 4);
    char *flow =
        random_below(random, 5) ? xasprintf(
            "priority=%u,%s actions=%s", priority, match,
            actions[random_below(random, ARRAY_SIZE(actions) * thirds / 3)])
                                : xasprintf("delete %s", match);

    scene_flow(scene, flow);
    free(flow);
}

static void
change(struct trio *trio, struct random *random, unsigned int thirds)
{
    unsigned int number = 1 + (unsigned int) random_below(random, 3);
    struct scene *scene = trio_at(trio, number);
    uint64_t kind = random_below(random, 12);

    if (kind == 0) {
        trio_port(trio, number, 1 + (uint32_t) random_below(random, 3),
                  random_below(random, 2));
    } else if (kind == 1) {
        char *group = xasprintf("modify %s", PICK(random, groups));

        scene_send(scene, scene_group_mod(scene, group));
        free(group);
    } else {
        change_flow(scene, random, thirds);
    }
    trio_wait(trio, random_below(random, 4) ? 0 : SECOND);
}

/* Returns how many violations there are. */
static size_t
compare_with_fresh_check(struct trio *trio,
                         const struct verify_request *request, uint64_t seed)
{
    const struct episode_table *episodes =
        incremental_check_episode_table(trio->incremental);
    diagram expected[VIOLATION_KIND_COUNT] = {0};
    diagram found[VIOLATION_KIND_COUNT] = {0};
    struct space *space = space_create(SIZE_MAX);
    struct error error;
    struct recording recording;
    struct tracker *tracker = tracker_create(NULL);

    ck_assert(recording_init(&recording, tracker, trio->topology, &error));
    for (size_t i = 0; i < trio->events_played; i++) {
        recording_apply(&recording, trio->scene.events.items[i]);
    }

    struct network *network = network_from_trace(&recording);
    recording_destroy(&recording);
    tracker_destroy(tracker);

    struct verdict verdict = verify_network(space, network, request);
    uint32_t tag = diagram_new_tag(space->store);
    size_t count = verdict.violations.count;

    for (size_t i = 0; i < count; i++) {
        const struct violation *violation = verdict.violations.items[i];

        expected[violation->kind] = diagram_or(
            space->store, expected[violation->kind], violation->headers);
    }
    for (size_t i = 0; i < episodes->open.count; i++) {
        const struct episode_entry *file = episodes->open.items[i];

        found[file->episode.kind] = diagram_or(
            space->store, found[file->episode.kind],
            diagram_copy(space->store, tag, episodes->store, file->headers));
    }

    /* Whether a mismatch explains all of a loss depends on the headers asked
     * about. */
    for (size_t kind = 0; kind < VIOLATION_MISMATCH; kind++) {
        found[kind] =
            diagram_or(space->store, found[kind], found[VIOLATION_MISMATCH]);
        expected[kind] = diagram_or(space->store, expected[kind],
                                    expected[VIOLATION_MISMATCH]);
    }
    ck_assert_msg(!memcmp(found, expected, sizeof found),
                  "seed %u differs at clock %zu", (unsigned int) seed,
                  trio->events_played);
    verdict_destroy(&verdict);
    network_destroy(network);
    space_destroy(space);
    return count;
}

static size_t
run_history(uint64_t seed)
{
    struct random random = {.seed = seed};
    struct verify_request request = {.checks = seed % 2 ? VERIFY_LOOPS : 0};
    size_t violations = 0;
    struct trio trio;
    struct error error;

    trio_open(&trio, seed % 4 == 2,
              (struct incremental_check_options){.update_gap = SECOND});
    if (seed % 8 == 2) {
        request.policy =
            policy_read(unit_write_text("policy", TO_H1 " actions=output:h1\n"),
                        NULL, &(struct warnings){0}, &error);
        assert_ok(request.policy, error);
    }
    incremental_check_set_request(trio.incremental, &request);
    for (unsigned int number = 1; number <= TRIO_SWITCHES; number++) {
        struct scene *scene = trio_at(&trio, number);

        scene_send(scene, scene_group_mod(scene, groups[0]));
    }
    for (size_t i = 0; i < CHANGES; i++) {
        change(&trio, &random, 1 + seed % 3);
        violations += compare_with_fresh_check(&trio, &request, seed);
    }
    trio_close(&trio);
    request_destroy(&request);
    return violations;
}

static void
send_port_status(struct scene *scene, struct random *random, uint32_t port)
{
    static const struct port_status statuses[] = {
        {PORT_ADDED, {.state = 0}},
        {PORT_ADDED, {.state = 0}},
        {PORT_ADDED, {.state = 0}},
        {PORT_MODIFIED, {.state = PORT_STATE_LINK_DOWN}},
        {PORT_MODIFIED, {.config = PORT_CONFIG_NO_RECEIVE}},
        {PORT_DELETED, {.state = 0}},
    };
    struct port_status status = PICK(random, statuses);

    status.port.number = port;
    scene_send(scene, (struct message){.type = MESSAGE_PORT_STATUS,
                                       .port_status = status});
}

static void
send_packet_in(struct scene *scene, uint32_t port, struct bytes frame)
{
    scene_send(scene, (struct message){
                          .type = MESSAGE_PACKET_IN,
                          .packet_in = {.in_port = port, .frame = frame}});
}

/* Port 2 leads to the next switch, or to the one after that. */
static void
probe_link(struct trio *trio, unsigned int from, unsigned int to)
{
    struct action output = {.type = ACTION_OUTPUT, .output.port = 2};
    char *hex = xasprintf("ffffffffffff 020000000009 88b5 %02x", from);
    struct bytes probe = unit_hex(hex);

    scene_send(trio_at(trio, from),
               (struct message){.type = MESSAGE_PACKET_OUT,
                                .packet_out = {.buffer_id = BUFFER_ID_NONE,
                                               .in_port = PORT_CONTROLLER,
                                               .actions = {&output, 1},
                                               .frame = probe}});
    send_packet_in(trio_at(trio, to), 3, probe);
    free(hex);
}

static void
connect_switch(struct trio *trio, struct random *random, unsigned int number)
{
    struct port_description ports[] = {
        {.number = 1}, {.number = 2}, {.number = 3}};
    struct scene *scene = &trio->scene;

    trio_connect(trio, number);
    scene_flow(scene, "delete");
    scene_send(scene, scene_group_mod(scene, groups[0]));
    if (random_below(random, 4)) {
        scene_send(scene,
                   (struct message){.type = MESSAGE_PORT_DESC_REPLY,
                                    .ports = {ports, ARRAY_SIZE(ports)}});
    }
    if (random_below(random, 2)) {
        scene_flow(scene, "priority=0 actions=CONTROLLER");
    }
}

/* Switches connect, and their ports, links and hosts come and go. */
static size_t
run_growth(uint64_t seed)
{
    struct random random = {.seed = seed};
    struct verify_request request = {0};
    unsigned int switches = 0;
    size_t violations = 0;
    struct trio trio;

    trio_open_empty(&trio,
                    (struct incremental_check_options){.update_gap = SECOND});
    for (size_t i = 0; i < CHANGES; i++) {
        uint64_t kind = switches ? random_below(&random, 12) : 0;
        unsigned int number = 1 + random_below(&random, MAX(switches, 1));
        uint32_t port = 1 + (uint32_t) random_below(&random, 4);

        if (kind < 2 && switches < TRIO_SWITCHES) {
            connect_switch(&trio, &random, ++switches);
        } else if (kind < 3) {
            send_port_status(trio_at(&trio, number), &random, port);
        } else if (kind < 5) {
            probe_link(&trio, number,
                       (number + !random_below(&random, 8)) % switches + 1);
        } else if (kind < 7) {
            char *hex = xasprintf("ffffffffffff 0200000000%02x 0806",
                                  port == 1 ? number : number + port);

            send_packet_in(trio_at(&trio, number), port, unit_hex(hex));
            free(hex);
        } else {
            change_flow(trio_at(&trio, number), &random, 1 + seed % 3);
        }
        trio_play(&trio);
        violations += compare_with_fresh_check(&trio, &request, seed);
    }
    trio_close(&trio);
    return violations;
}

static void
run_seeds(size_t (*run)(uint64_t seed))
{
    const char *wanted = getenv("OFREWIND_HISTORIES");
    uint64_t count = wanted ? strtoull(wanted, NULL, 10) : HISTORIES;
    size_t violations = 0;

    for (uint64_t seed = 0; seed < count; seed++) {
        violations += run(seed);
    }
    ck_assert_uint_gt(violations, count * CHANGES / 4);
}

TEST(checking_only_what_changed_finds_what_checking_everything_does)
{
    run_seeds(run_history);
}
END_TEST

TEST(a_network_that_grows_in_place_has_the_violations_of_one_built_anew)
{
    run_seeds(run_growth);
}
END_TEST
