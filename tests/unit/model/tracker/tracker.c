#include "model/tracker/tracker.h"

#include "unit/model/tracker/scene.h"

#define assert_flows(EXPECTED) ck_assert_str_eq(scene_flows(&scene), EXPECTED)
#define assert_uncertainties(EXPECTED) \
    ck_assert_uint_eq(scene_uncertainties(&scene), EXPECTED)

static void
disconnect(struct scene *scene)
{
    scene_event(scene, (struct trace_event){.kind = TRACE_DISCONNECT});
}

/* Refusals. */

TEST(a_refused_flow_was_never_installed_though_later_requests_touched_it)
{
    struct scene scene;

    scene_open(&scene, OPENFLOW_1_3);
    scene_flow(&scene, "priority=1,ip,actions=1");

    struct bytes delete = scene_flow(&scene, "delete ip");
    struct bytes add = scene_flow(&scene, "priority=2,ip,actions=2");

    scene_flow(&scene, "modify ip,actions=3");
    scene_refuse(&scene, delete, OFPFMFC_EPERM);
    scene_refuse(&scene, add, OFPFMFC_TABLE_FULL);
    assert_flows("0/1/ip:output:3 ");
    assert_uncertainties(0);
    scene_close(&scene);
}

TEST(the_quote_tells_requests_with_one_xid_apart)
{
    struct scene scene;

    scene_open(&scene, OPENFLOW_1_3);
    scene.xid_step = 0;
    scene_flow(&scene, "priority=1,actions=1");

    struct bytes second = scene_flow(&scene, "priority=2,actions=1");

    scene_flow(&scene, "priority=3,actions=1");
    scene_refuse(&scene, second, OFPFMFC_TABLE_FULL);
    scene_refuse(
        &scene,
        scene_send(&scene, (struct message){.type = MESSAGE_PACKET_OUT}),
        OFPBRC_BUFFER_UNKNOWN);
    assert_flows("0/3/:output:1 0/1/:output:1 ");
    scene_close(&scene);
}

TEST(requests_that_an_error_cannot_tell_apart_are_all_in_uncertainty)
{
    struct scene scene;

    scene_open(&scene, OPENFLOW_1_3);
    scene.xid_step = 0;
    scene_flow(&scene, "priority=1,in_port=1,udp,udp_dst=1,actions=2");
    scene_refuse(
        &scene,
        scene_flow(&scene, "priority=1,in_port=1,udp,udp_dst=2,actions=2"),
        OFPFMFC_TABLE_FULL);
    assert_flows("?0/1/udp,in_port=1,tp_dst=1:output:2 "
                 "?0/1/udp,in_port=1,tp_dst=2:output:2 ");
    scene_close(&scene);
}

TEST(after_a_buffer_error_only_a_switch_with_buffers_may_have_the_flow)
{
    struct scene scene;

    scene_open(&scene, OPENFLOW_1_0);
    scene_refuse(&scene, scene_flow(&scene, "priority=1,actions=1"),
                 OFPBRC_BUFFER_UNKNOWN);
    assert_flows("");
    scene_features(&scene, 1, 256);
    scene_refuse(&scene, scene_flow(&scene, "priority=1,actions=1"),
                 OFPBRC_BUFFER_EMPTY);
    assert_flows("?0/1/:output:1 ");
    scene_close(&scene);
}

TEST(an_error_that_comes_too_late_leaves_a_uncertainty)
{
    struct scene scene;

    scene_open(&scene, OPENFLOW_1_3);

    struct bytes add = scene_flow(&scene, "priority=1,actions=1");

    scene_wait(&scene, (TRACKER_HISTORY_SECONDS + 1) * SECOND);
    scene_refuse(&scene, add, OFPFMFC_TABLE_FULL);
    assert_flows("?0/1/:output:1 ");
    assert_uncertainties(UNCERTAINTY_REFUSAL);
    scene_close(&scene);
}

TEST(a_bundle_takes_effect_whole_on_commit_less_what_was_refused)
{
    struct scene scene;

    scene_open(&scene, OPENFLOW_1_3);
    scene_bundle_control(&scene, BUNDLE_OPEN_REQUEST);
    scene_bundle_add(&scene, scene_flow_mod(&scene, "priority=1,actions=1"));

    struct bytes early = scene_bundle_add(
        &scene, scene_flow_mod(&scene, "priority=2,actions=1"));
    struct bytes late = scene_bundle_add(
        &scene, scene_flow_mod(&scene, "priority=3,actions=1"));

    scene_refuse(&scene, early, OFPBAC_BAD_OUT_PORT);
    assert_flows("");

    struct bytes commit = scene_bundle_control(&scene, BUNDLE_COMMIT_REQUEST);

    scene_refuse(&scene, late, OFPBAC_BAD_OUT_PORT);
    assert_flows("0/1/:output:1 ");
    scene_refuse(&scene, commit, OFPBFC_MSG_FAILED);
    assert_flows("");
    assert_uncertainties(0);
    scene_close(&scene);
}

TEST(a_slave_changes_nothing_until_it_asks_for_another_role)
{
    struct scene scene;

    scene_open(&scene, OPENFLOW_1_3);
    scene_send(&scene, (struct message){.type = MESSAGE_ROLE_REPLY,
                                        .role.role = ROLE_SLAVE});
    scene_flow(&scene, "priority=1,actions=1");
    scene_send(&scene, (struct message){.type = MESSAGE_ROLE_REQUEST,
                                        .role.role = ROLE_MASTER});
    scene_flow(&scene, "priority=2,actions=1");
    assert_flows("0/2/:output:1 ");
    scene_close(&scene);
}

/* Time. */

TEST(a_hard_timeout_is_certain_and_an_idle_one_only_if_announced)
{
    struct scene scene;

    scene_open(&scene, OPENFLOW_1_3);
    scene_flow(&scene, "priority=1,hard_timeout=5,actions=1");
    scene_flow(&scene, "priority=2,idle_timeout=5,actions=1");
    scene_flow(&scene, "priority=3,idle_timeout=5,send_flow_rem,actions=1");
    scene_wait(&scene, 4 * SECOND);
    assert_flows("0/3/:output:1 0/2/:output:1 0/1/:output:1 ");
    scene_wait(&scene, 2 * SECOND);
    assert_flows("0/3/:output:1 ?0/2/:output:1 ");
    assert_uncertainties(0);

    disconnect(&scene);
    scene_wait(&scene, 2 * SECOND);
    assert_flows("?0/3/:output:1 ?0/2/:output:1 ");
    scene_close(&scene);
}

TEST(setting_the_clock_back_does_not_stop_timeouts)
{
    struct scene scene;

    scene_open(&scene, OPENFLOW_1_3);
    scene_flow(&scene, "hard_timeout=5,actions=1");
    scene_wait(&scene, -3600 * SECOND);
    scene_wait(&scene, 6 * SECOND);
    assert_flows("");
    scene_close(&scene);
}

/* The switch's own word. */

TEST(a_removal_spares_the_flow_that_took_the_old_ones_place)
{
    const char *flow = "priority=1,idle_timeout=9,send_flow_rem,actions=1";
    struct scene scene;

    scene_open(&scene, OPENFLOW_1_3);
    scene_flow(&scene, flow);
    scene_flow(&scene, "delete");
    scene_flow(&scene, flow);
    scene_flow_removed(&scene, flow, FLOW_REMOVED_DELETE, 0);
    assert_flows("0/1/:output:1 ");

    scene_wait(&scene, 9 * SECOND);
    scene_flow(&scene, flow);
    scene_flow_removed(&scene, flow, FLOW_REMOVED_IDLE_TIMEOUT, 9);
    assert_flows("0/1/:output:1 ");

    scene_wait(&scene, 9 * SECOND);
    scene_flow_removed(&scene, flow, FLOW_REMOVED_IDLE_TIMEOUT, 9);
    assert_flows("");
    scene_close(&scene);
}

TEST(a_full_dump_completes_the_tables_as_of_its_request)
{
    struct scene scene;

    scene_open_empty(&scene, OPENFLOW_1_3, NULL);
    scene_flow(&scene, "priority=1,actions=1");
    assert_uncertainties(UNCERTAINTY_MIDSTREAM | UNCERTAINTY_ONE_WAY);

    uint32_t xid = scene_request_flows(&scene, "delete");

    scene_flow(&scene, "priority=4,actions=1");
    scene_reply_flows(&scene, xid, "priority=2,actions=1", true);
    scene_flow(&scene, "delete_strict priority=2");
    assert_uncertainties(UNCERTAINTY_MIDSTREAM);
    scene_reply_flows(&scene, xid, "priority=3,actions=1", false);
    assert_flows("0/4/:output:1 0/3/:output:1 ");
    assert_uncertainties(0);
    scene_close(&scene);
}

TEST(a_dump_with_a_filter_settles_only_what_it_asked_about)
{
    struct scene scene;

    scene_open(&scene, OPENFLOW_1_3);
    scene_flow(&scene, "priority=1,arp,actions=1");
    scene_flow(&scene, "priority=2,tcp,actions=1");
    scene_flow(&scene, "priority=3,udp,actions=1");
    scene_event(&scene, (struct trace_event){.kind = TRACE_GAP});
    scene_reply_flows(&scene, scene_request_flows(&scene, "delete ip"),
                      "priority=2,tcp,actions=1", false);
    assert_flows("0/2/tcp:output:1 ?0/1/arp:output:1 ");
    assert_uncertainties(UNCERTAINTY_GAP);
    scene_close(&scene);
}

TEST(a_dump_that_a_gap_tore_removes_nothing)
{
    struct scene scene;

    scene_open(&scene, OPENFLOW_1_3);
    scene_flow(&scene, "priority=1,actions=1");

    uint32_t xid = scene_request_flows(&scene, "delete");

    scene_event(&scene, (struct trace_event){.kind = TRACE_GAP});
    scene_reply_flows(&scene, xid, "", false);
    assert_flows("?0/1/:output:1 ");
    scene_close(&scene);
}

TEST(a_monitor_reports_what_others_change)
{
    struct scene scene;

    scene_open(&scene, OPENFLOW_1_4);
    scene_flow(&scene, "priority=1,actions=1");

    struct flow_monitor_request monitor = {
        .flags = MONITOR_ADDED | MONITOR_REMOVED | MONITOR_MODIFIED
                 | MONITOR_ACTIONS,
        .request = {.table = TABLE_NONE,
                    .out_port = PORT_ANY,
                    .out_group = GROUP_ANY},
    };
    struct flow_update updates[] = {
        {.event = FLOW_UPDATE_REMOVED,
         .rule = scene_flow_mod(&scene, "priority=1,actions=").flow_mod.rule},
        {.event = FLOW_UPDATE_ADDED,
         .rule = scene_flow_mod(&scene, "priority=2,idle_timeout=1,actions=2")
                     .flow_mod.rule},
    };

    scene_send(&scene, (struct message){.type = MESSAGE_FLOW_MONITOR_REQUEST,
                                        .monitors = {&monitor, 1}});
    scene_send(&scene, (struct message){.type = MESSAGE_FLOW_MONITOR_REPLY,
                                        .flow_updates = {updates, 2}});
    scene_wait(&scene, 5 * SECOND);
    assert_flows("0/2/:output:2 ");
    scene_close(&scene);
}

/* Doubts. */

TEST(earlier_flows_are_unknown_until_a_delete_that_was_not_refused)
{
    struct scene scene;

    scene_open_empty(&scene, OPENFLOW_1_3, NULL);
    scene_hello(&scene, 1);
    scene_features(&scene, 1, 0);
    scene_flow(&scene, "priority=1,actions=1");
    scene_refuse(&scene, scene_flow(&scene, "delete"), OFPFMFC_EPERM);
    assert_flows("0/1/:output:1 ");
    assert_uncertainties(UNCERTAINTY_EARLIER);

    scene_flow(&scene, "delete table=0");
    ck_assert_uint_eq(
        uncertainties_of_table(tracker_switch(scene.tracker, 0), 0), 0);
    assert_uncertainties(UNCERTAINTY_EARLIER);
    scene_close(&scene);
}

TEST(a_learn_action_keeps_its_target_in_uncertainty)
{
    struct scene scene;

    scene_open(&scene, OPENFLOW_1_3);
    scene_flow(&scene, "actions=learn(table=5,dl_dst=dl_src)");
    scene_flow(&scene, "delete table=5");

    const struct tracked_switch *tracked = tracker_switch(scene.tracker, 0);

    ck_assert_uint_eq(uncertainties_of_table(tracked, 5), UNCERTAINTY_LEARNED);
    ck_assert_uint_eq(uncertainties_of_table(tracked, 0), 0);
    scene_flow(&scene, "delete");
    assert_uncertainties(0);
    scene_close(&scene);
}

TEST(a_change_that_cannot_be_read_is_a_uncertainty_unless_it_is_refused)
{
    struct scene scene;
    struct bytes garbled = unit_hex("04 0e 000c 00000063 00000000");

    scene_open(&scene, OPENFLOW_1_3);
    scene_flow(&scene, "priority=1,actions=1");
    scene_send_bytes(&scene, garbled);
    assert_flows("?0/1/:output:1 ");
    assert_uncertainties(UNCERTAINTY_UNDECODED);
    scene_refuse(&scene, garbled, OFPBRC_BAD_LEN);
    assert_uncertainties(0);

    scene_event(&scene, (struct trace_event){
                            .kind = TRACE_MESSAGE,
                            .bytes = scene_encode(
                                &scene, scene_flow_mod(&scene, "actions=2")),
                            .message.full_length = 500,
                        });
    assert_flows("?0/1/:output:1 ");
    assert_uncertainties(UNCERTAINTY_CUT_OFF);
    scene_close(&scene);
}

/* Which switch. */

TEST(flows_before_the_features_reply_join_the_switch_that_reconnected)
{
    struct scene scene;

    scene_open(&scene, OPENFLOW_1_3);
    scene_flow(&scene, "priority=1,ip,actions=1");
    scene_flow(&scene, "priority=2,arp,actions=1");
    disconnect(&scene);
    scene_hello(&scene, 2);
    scene_flow(&scene, "delete arp");
    scene_flow(&scene, "priority=3,actions=1");
    scene_features(&scene, 1, 0);
    ck_assert_uint_eq(tracker_switch_count(scene.tracker), 1);
    assert_flows("0/3/:output:1 ?0/1/ip:output:1 ");
    assert_uncertainties(UNCERTAINTY_RECONNECT);
    scene_close(&scene);
}

static void
join_with_port(struct scene *scene, uint64_t id, const char *flow,
               struct port_description port)
{
    scene_hello(scene, id);
    scene_features(scene, 1, 0);
    scene_flow(scene, flow);
    scene_send(scene, (struct message){.type = MESSAGE_PORT_DESC_REPLY,
                                       .ports = {&port, 1}});
}

TEST(ports_tell_a_second_controller_from_a_second_switch_with_the_dpid)
{
    struct port_description left = {.number = 1, .name = "left"};
    struct port_description right = {.number = 1, .name = "right"};
    struct scene scene;

    scene_open_empty(&scene, OPENFLOW_1_3, NULL);
    join_with_port(&scene, 1, "priority=1,actions=1", left);
    join_with_port(&scene, 2, "priority=2,actions=1", right);
    join_with_port(&scene, 3, "priority=3,actions=1", left);
    join_with_port(&scene, 4, "priority=4,actions=1", right);
    ck_assert_uint_eq(tracker_switch_count(scene.tracker), 2);
    assert_flows("0/3/:output:1 0/1/:output:1 ");
    ck_assert_str_eq(
        scene_model_text(&scene, tracker_find_switch(scene.tracker, 4)->model),
        "0/4/:output:1 0/2/:output:1 ");
    scene_close(&scene);
}

TEST(the_table_id_extension_belongs_to_one_connection)
{
    struct scene scene;

    scene_open(&scene, OPENFLOW_1_0);
    scene_send(&scene, (struct message){.type = MESSAGE_FLOW_MOD_TABLE_ID,
                                        .enable = true});
    scene_flow(&scene, "table=3,priority=1,actions=1");
    scene_hello(&scene, 2);
    scene_features(&scene, 1, 0);
    scene_flow(&scene, "modify actions=2");
    assert_flows("3/1/:output:2 ");
    ck_assert(tracker_switch(scene.tracker, 0)->model->miss_to_controller);
    scene_close(&scene);
}
