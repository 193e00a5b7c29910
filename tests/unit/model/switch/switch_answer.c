/* The model as a controller sees it.  tests/system/model.bats holds it against
 * Open vSwitch. */

#include "model/switch/switch_answer.h"

#include "unit/model/tracker/scene.h"

struct bench {
    struct scene scene;
    struct switch_model *model;
    struct switch_peer *peer;
    struct buffer replies;
};

static void
bench_open(struct bench *bench, uint8_t version)
{
    *bench = (struct bench){.model = model_create(0x1f)};
    bench->peer = switch_peer_create(bench->model);
    scene_open_empty(&bench->scene, version, NULL);
}

static void
bench_close(struct bench *bench)
{
    switch_peer_destroy(bench->peer);
    model_destroy(bench->model);
    buffer_destroy(&bench->replies);
    scene_close(&bench->scene);
}

static enum protocol_error
tell_bytes(struct bench *bench, struct bytes wire)
{
    buffer_clear(&bench->replies);
    return switch_answer(bench->peer, wire, &bench->replies);
}

static enum protocol_error
tell(struct bench *bench, struct message message)
{
    return tell_bytes(bench, scene_encode(&bench->scene, message));
}

static enum protocol_error
flow(struct bench *bench, const char *text)
{
    return tell(bench, scene_flow_mod(&bench->scene, text));
}

static struct message
first_reply(struct bench *bench)
{
    struct message reply;
    struct error error;

    assert_ok(message_decode(buffer_bytes(&bench->replies), NULL,
                             &bench->scene.arena, &reply, &error)
                  == DECODE_OK,
              error);
    return reply;
}

#define assert_table(BENCH, EXPECTED) \
    ck_assert_str_eq(scene_model_text(&(BENCH).scene, (BENCH).model), EXPECTED)

static uint64_t
first_cookie(const struct bench *bench)
{
    entry_list flows = model_list(bench->model, ENTRY_FLOW);
    uint64_t cookie = flows.items[0]->is.rule->cookie;

    free(flows.items);
    return cookie;
}

TEST(in_1_0_a_modify_adds_what_it_misses_and_replaces_the_cookie)
{
    struct bench bench;

    bench_open(&bench, OPENFLOW_1_0);
    flow(&bench, "modify cookie=5,priority=3,in_port=1,actions=2");
    assert_table(bench, "0/3/in_port=1:output:2 ");
    flow(&bench, "modify cookie=6,in_port=1,actions=3");
    assert_table(bench, "0/3/in_port=1:output:3 ");
    ck_assert_uint_eq(first_cookie(&bench), 6);
    bench_close(&bench);
}

TEST(in_1_3_a_modify_never_adds_and_keeps_the_cookie)
{
    struct bench bench;

    bench_open(&bench, OPENFLOW_1_3);
    flow(&bench, "modify in_port=1,actions=2");
    assert_table(bench, "");
    flow(&bench, "cookie=5,priority=3,in_port=1,actions=2");
    flow(&bench, "modify cookie=6,in_port=1,actions=3");
    assert_table(bench, "0/3/in_port=1:output:3 ");
    ck_assert_uint_eq(first_cookie(&bench), 5);
    bench_close(&bench);
}

TEST(in_1_0_an_exact_match_outranks_wildcards_except_in_nicira_flow_mods)
{
    struct bench bench;

    bench_open(&bench, OPENFLOW_1_0);

    struct message exact = scene_flow_mod(
        &bench.scene,
        "priority=1,in_port=1,vlan_tci=0x1005,dl_src=02:00:00:00:00:01,"
        "dl_dst=02:00:00:00:00:02,tcp,nw_src=198.51.100.1,nw_dst=198.51.100.2,"
        "nw_tos=0,tp_src=1,tp_dst=2,actions=2");

    tell(&bench, exact);
    assert_contains(scene_model_text(&bench.scene, bench.model), "0/65535/tcp");
    flow(&bench, "delete");
    exact.dialect = DIALECT_NICIRA;
    tell(&bench, exact);
    assert_contains(scene_model_text(&bench.scene, bench.model), "0/1/tcp");
    bench_close(&bench);
}

TEST(only_strict_commands_look_at_the_priority)
{
    struct bench bench;

    bench_open(&bench, OPENFLOW_1_3);
    flow(&bench, "priority=1,ip,actions=1");
    flow(&bench, "priority=2,tcp,actions=1");
    flow(&bench, "delete_strict priority=2,ip");
    flow(&bench, "modify_strict priority=2,tcp,actions=2");
    assert_table(bench, "0/2/tcp:output:2 0/1/ip:output:1 ");
    flow(&bench, "delete priority=9,ip");
    assert_table(bench, "");
    bench_close(&bench);
}

TEST(out_port_filters_only_deletes_and_deletes_ignore_the_buffer)
{
    struct bench bench;

    bench_open(&bench, OPENFLOW_1_3);
    flow(&bench, "priority=1,ip,actions=1");
    flow(&bench, "priority=2,arp,actions=2");

    struct message mod = scene_flow_mod(&bench.scene, "modify ip,actions=3");

    mod.flow_mod.out_port = 9;
    tell(&bench, mod);
    mod = scene_flow_mod(&bench.scene, "delete out_port=2");
    mod.flow_mod.buffer_id = 77;
    ck_assert_int_eq(tell(&bench, mod), PROTOCOL_ERROR_NONE);
    assert_table(bench, "0/1/ip:output:3 ");
    bench_close(&bench);
}

TEST(a_hard_timeout_counts_from_the_last_modify)
{
    struct bench bench;

    bench_open(&bench, OPENFLOW_1_3);
    flow(&bench, "priority=1,hard_timeout=10,actions=1");
    flow(&bench, "priority=2,hard_timeout=10,actions=1");
    model_advance(bench.model, 5 * SECOND);
    flow(&bench, "modify_strict priority=2,actions=2");
    model_advance(bench.model, 10 * SECOND);
    assert_table(bench, "0/2/:output:2 ");
    model_advance(bench.model, 15 * SECOND);
    assert_table(bench, "");
    bench_close(&bench);
}

static enum protocol_error
ask_role(struct bench *bench, enum controller_role role, uint64_t generation)
{
    return tell(bench, (struct message){.type = MESSAGE_ROLE_REQUEST,
                                        .role = {role, true, generation}});
}

TEST(a_new_master_makes_a_slave_of_the_old_one)
{
    struct bench bench;

    bench_open(&bench, OPENFLOW_1_3);
    ask_role(&bench, ROLE_MASTER, UINT64_MAX);

    struct switch_peer *first = bench.peer;

    bench.peer = switch_peer_create(bench.model);
    ck_assert_int_eq(ask_role(&bench, ROLE_MASTER, UINT64_MAX - 1),
                     OFPRRFC_STALE);
    ask_role(&bench, ROLE_MASTER, 0);
    ck_assert_int_eq(first_reply(&bench).role.role, ROLE_MASTER);
    switch_peer_destroy(bench.peer);

    bench.peer = first;
    ck_assert_int_eq(switch_peer_role(first), ROLE_SLAVE);
    ck_assert_int_eq(flow(&bench, "actions=1"), OFPBRC_IS_SECONDARY);
    assert_table(bench, "");
    bench_close(&bench);
}

TEST(every_request_gets_its_reply_with_its_xid_in_every_version)
{
    static const enum message_type types[] = {
        MESSAGE_ECHO_REQUEST,           MESSAGE_FEATURES_REQUEST,
        MESSAGE_GET_CONFIG_REQUEST,     MESSAGE_BARRIER_REQUEST,
        MESSAGE_ROLE_REQUEST,           MESSAGE_DESC_REQUEST,
        MESSAGE_FLOW_STATS_REQUEST,     MESSAGE_AGGREGATE_STATS_REQUEST,
        MESSAGE_TABLE_STATS_REQUEST,    MESSAGE_PORT_STATS_REQUEST,
        MESSAGE_QUEUE_STATS_REQUEST,    MESSAGE_PORT_DESC_REQUEST,
        MESSAGE_TLV_TABLE_REQUEST,

        MESSAGE_GET_ASYNC_REQUEST,      MESSAGE_GROUP_STATS_REQUEST,
        MESSAGE_GROUP_DESC_REQUEST,     MESSAGE_GROUP_FEATURES_REQUEST,
        MESSAGE_METER_STATS_REQUEST,    MESSAGE_METER_CONFIG_REQUEST,
        MESSAGE_METER_FEATURES_REQUEST,
    };
    static const uint8_t versions[] = {1, 4, 5, 6};
    enum { TYPES_IN_1_0 = 13 };

    for (size_t v = 0; v < ARRAY_SIZE(versions); v++) {
        struct bench bench;

        bench_open(&bench, versions[v]);
        for (size_t i = 0; i < (v ? ARRAY_SIZE(types) : TYPES_IN_1_0); i++) {
            struct message request = {.type = types[i], .xid = UINT32_MAX - i};

            if (types[i] == MESSAGE_ROLE_REQUEST) {
                request.role.role = ROLE_EQUAL;
            }
            ck_assert_msg(!tell(&bench, request), "%s in version %d",
                          message_type_name(types[i], 0), versions[v]);
            ck_assert_int_eq(first_reply(&bench).type, types[i] + 1);
            ck_assert_uint_eq(first_reply(&bench).xid, UINT32_MAX - i);
        }
        bench_close(&bench);
    }
}

TEST(features_of_1_0_carry_the_ports)
{
    struct bench bench;

    bench_open(&bench, OPENFLOW_1_0);
    model_set_port(bench.model,
                   &(struct port_description){.number = 9, .name = "eth9"});
    tell(&bench, (struct message){.type = MESSAGE_FEATURES_REQUEST});

    struct switch_features features = first_reply(&bench).features;

    ck_assert_uint_eq(features.dpid, 0x1f);
    ck_assert_uint_eq(features.ports.count, 1);
    ck_assert_str_eq(features.ports.items[0].name, "eth9");
    bench_close(&bench);
}

TEST(a_long_list_of_flows_comes_in_parts)
{
    enum { FLOWS = 3000 };
    struct bench bench;
    size_t flows = 0;
    size_t parts = 0;

    bench_open(&bench, OPENFLOW_1_3);

    struct flow_mod mod = scene_flow_mod(&bench.scene, "actions=1").flow_mod;

    for (mod.rule.priority = 0; mod.rule.priority < FLOWS;
         mod.rule.priority++) {
        model_flow_mod(bench.model, &mod, OPENFLOW_1_3);
    }
    tell(&bench, (struct message){.type = MESSAGE_FLOW_STATS_REQUEST,
                                  .flow_request = {.table = TABLE_NONE,
                                                   .out_port = PORT_ANY,
                                                   .out_group = GROUP_ANY}});
    for (; bench.replies.size; parts++) {
        struct message part = first_reply(&bench);

        flows += part.flows.count;
        ck_assert_int_eq(part.more, flows < FLOWS);
        buffer_consume(&bench.replies,
                       framing_header(buffer_bytes(&bench.replies)).length);
    }
    ck_assert_uint_eq(flows, FLOWS);
    ck_assert_uint_gt(parts, 1);
    bench_close(&bench);
}

TEST(what_the_model_cannot_answer_gets_an_error)
{
    struct bench bench;

    bench_open(&bench, OPENFLOW_1_3);
    tell_bytes(&bench, unit_hex("04 12 0010 00000009 0077 0000 00000000"));
    ck_assert_int_eq(first_reply(&bench).error.error, OFPBRC_BAD_STAT);
    ck_assert_uint_eq(first_reply(&bench).xid, 9);
    ck_assert_int_eq(
        tell_bytes(&bench, unit_hex("04 04 0010 00000009 00123456 00000001")),
        OFPBRC_BAD_VENDOR);
    ck_assert_int_eq(tell_bytes(&bench, unit_hex("04 0e 0008 00000009")),
                     OFPBRC_BAD_LEN);
    bench_close(&bench);
}

TEST(a_group_is_listed_after_those_that_it_names)
{
    struct bench bench;

    bench_open(&bench, OPENFLOW_1_3);
    tell(&bench, scene_group_mod(&bench.scene, "group_id=2,type=all"));
    tell(&bench,
         scene_group_mod(&bench.scene, "group_id=3,type=all,bucket=group:2"));
    tell(&bench,
         scene_group_mod(&bench.scene, "group_id=1,type=all,bucket=group:3"));

    entry_list list = model_list_for_install(bench.model);

    ck_assert_uint_eq(list.count, 3);
    ck_assert_uint_eq(list.items[0]->is.group->id, 2);
    ck_assert_uint_eq(list.items[1]->is.group->id, 3);
    free(list.items);
    bench_close(&bench);
}
