/* The outcomes that ofproto/trace does not name.  tests/system/actions.bats
 * holds the rest against it. */

#include "model/switch/pipeline.h"

#include "openflow/match/match_text.h"
#include "unit/model/tracker/scene.h"

static size_t
choose_last(void *context UNUSED, const struct action *action UNUSED,
            size_t count)
{
    return count - 1;
}

static struct switch_model *
build(struct scene *scene, const char *lines)
{
    struct switch_model *model = model_create(1);
    char *rest = arena_string(&scene->arena, lines);

    model->lenient = true;
    for (uint32_t port = 1; port <= 4; port++) {
        model_set_port(model,
                       &(struct port_description){
                           .number = port,
                           .config = port == 3 ? PORT_CONFIG_NO_FLOOD : 0,
                           .state = port == 4 ? PORT_STATE_LINK_DOWN : 0,
                       });
    }
    for (char *line; (line = strtok_r(rest, ";", &rest));) {
        if (!strcmp(line, "1.0")) {
            model->miss_to_controller = true;
            continue;
        }

        struct message mod = !strncmp(line, "group_id", strlen("group_id"))
                                 ? scene_group_mod(scene, line)
                                 : scene_flow_mod(scene, line);

        mod.version = OPENFLOW_1_3;
        ck_assert_int_eq(model_apply(model, &mod), PROTOCOL_ERROR_NONE);
    }
    return model;
}

/* Sends a UDP packet into port 1.  Port 3 is not flooded, and 4 is down. */
static void
assert_fate(const char *lines, const char *expected)
{
    static const char *const words[] = {
        [PIPELINE_OUTPUT] = "output",   [PIPELINE_CONTROLLER] = "controller",
        [PIPELINE_NORMAL] = "normal",   [PIPELINE_DROPPED] = "dropped",
        [PIPELINE_MISSED] = "missed",   [PIPELINE_DEAD_PORT] = "dead",
        [PIPELINE_OWN_PORT] = "own",    [PIPELINE_LOOP] = "loop",
        [PIPELINE_UNKNOWN] = "unknown",
    };
    struct pipeline_choices choices = {.choose = choose_last};
    struct pipeline_packet packet = {0};
    struct buffer fate = {0};
    struct scene scene;
    struct error error;

    scene_open_empty(&scene, OPENFLOW_1_3, NULL);
    assert_ok(header_parse("in_port=1,udp,nw_ttl=2,udp_dst=9", NULL,
                           &packet.header, &error),
              error);

    struct switch_model *model = build(&scene, lines);
    pipeline_copies copies =
        pipeline_run(model, &packet, &choices, &scene.arena);

    for (size_t i = 0; i < copies.count; i++) {
        const struct pipeline_copy *copy = &copies.items[i];

        buffer_printf(&fate, "%s%s%s", i ? " " : "", copy->certain ? "" : "?",
                      words[copy->outcome]);
        if (copy->port < PORT_MAX) {
            buffer_printf(&fate, ":%u", copy->port);
        }
    }
    ck_assert_msg(!strcmp(buffer_string(&fate), expected), "%s: %s, not %s",
                  lines, buffer_string(&fate), expected);
    buffer_destroy(&fate);
    model_destroy(model);
    scene_close(&scene);
}

TEST(a_miss_goes_to_a_1_0_controller_and_is_otherwise_lost)
{
    assert_fate("arp,actions=2", "missed");
    assert_fate("1.0;arp,actions=2", "controller");
    assert_fate("actions=drop", "dropped");
}

TEST(after_a_miss_under_resubmit_the_other_actions_run)
{
    assert_fate("1.0;actions=resubmit(,1),2", "output:2");
}

TEST(the_ingress_port_must_be_named_in_port_or_cleared)
{
    assert_fate("actions=1", "own:1");
    assert_fate("actions=in_port", "output:1");
    assert_fate("actions=load:0->in_port,1", "output:1");
}

TEST(only_a_named_port_that_is_dead_loses_a_copy)
{
    assert_fate("actions=4,9,normal", "dead:4 dead:9 normal");
    assert_fate("actions=flood", "output:2");
    assert_fate("actions=all", "output:2 output:3");
}

TEST(groups_use_only_live_buckets)
{
    assert_fate("group_id=1,type=select,bucket=2,bucket=3,"
                "bucket=watch_port:4,4;actions=group:1",
                "output:3");
    assert_fate("group_id=1,type=ff,bucket=watch_port:4,4;actions=group:1",
                "dead");
}

TEST(passing_a_limit_is_a_loop)
{
    assert_fate("actions=resubmit(,0)", "loop");
    assert_fate("group_id=1,type=all,bucket=resubmit(,0);actions=group:1",
                "loop");
    assert_fate("ip,actions=ct(table=0)", "?loop");
    assert_fate("actions=push_vlan:0x8100,resubmit(,0)", "loop");
}

/* From table 1 on there are 2,046 resubmits. */
static void
assert_fate_before_resubmits(const char *actions, const char *expected)
{
    struct buffer lines = {0};

    buffer_printf(&lines, "ip,actions=%s;table=11,actions=drop", actions);
    for (int table = 1; table <= 10; table++) {
        buffer_printf(&lines, ";table=%d,actions=resubmit(,%d),resubmit(,%d)",
                      table, table + 1, table + 1);
    }
    assert_fate(buffer_string(&lines), expected);
    buffer_destroy(&lines);
}

TEST(each_tracked_copy_counts_its_own_resubmits)
{
    assert_fate_before_resubmits("resubmit(,1),resubmit(,1),resubmit(,1),2",
                                 "loop");
    assert_fate_before_resubmits("ct(table=1),ct(table=1),ct(table=1),2",
                                 "output:2");
}

TEST(a_popped_label_uncovers_the_packet)
{
    assert_fate("actions=push_mpls:0x8847,push_mpls:0x8847,resubmit(,1);"
                "table=1,mpls,mpls_bos=0,actions=pop_mpls:0x8847,resubmit(,1);"
                "table=1,mpls,mpls_bos=1,mpls_ttl=2,"
                "actions=pop_mpls:0x800,resubmit(,1);"
                "table=1,udp,udp_dst=9,actions=2",
                "output:2");
}

TEST(what_the_tables_do_not_show_is_not_guessed)
{
    assert_fate("actions=2,decap(),3", "output:2 unknown");
    assert_fate("ip,actions=2;in_port=1,actions=3,2,normal", "?output:2");
    assert_fate("actions=learn(table=1,dl_dst=dl_src),2,resubmit(,1),3",
                "output:2 ?output:3");
}
