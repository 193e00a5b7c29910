/* Dumps that are newer than this program, mistyped or incomplete. */

#include "model/network/snapshot.h"
#include "openflow/action/action_wire.h"
#include "openflow/match/version.h"
#include "unit/model/network/sketch.h"
#include "unit/unit.h"

static struct buffer heard;
static struct buffer text;
static struct error error;

static void
keep_warning(void *context UNUSED, const char *message)
{
    buffer_printf(&heard, "%s\n", message);
}

static const struct warnings warnings = {keep_warning, NULL};

static struct network *
read_dump(const char *dump)
{
    buffer_clear(&heard);
    return snapshot_read_dump(unit_write_text("br0.flows", dump), NULL,
                              &warnings, &error);
}

static const struct network_switch *
only_switch(const struct network *network)
{
    assert_ok(network, error);
    return network->switches.items[0];
}

static const char *
rule_text(const struct network_switch *owner, size_t index)
{
    struct port_names names = network_port_names(owner);

    buffer_clear(&text);
    rule_format(&text, &owner->rules.items[index].rule, &names);
    return buffer_string(&text);
}

TEST(zero_packets_mark_a_rule_also_in_a_written_snapshot)
{
    struct network *network =
        read_dump("n_packets=0, n_bytes=0, priority=4 actions=drop\n"
                  "n_packets=10, n_bytes=0, priority=3 actions=drop\n"
                  "n_packets=0, no_packet_counts priority=2 actions=drop\n"
                  "priority=1 actions=drop\n");

    assert_ok(snapshot_write(network, unit_path("copy"), false, &error), error);

    struct network *both[] = {
        network, snapshot_read(unit_path("copy"), NULL, &warnings, &error)};
    for (size_t i = 0; i < ARRAY_SIZE(both); i++) {
        for (size_t j = 0; j < 4; j++) {
            ck_assert_int_eq(only_switch(both[i])->rules.items[j].never_hit,
                             j == 0);
        }
        network_destroy(both[i]);
    }
}

TEST(an_unknown_word_is_kept_named_and_never_sent)
{
    static const char *const lines[] = {
        "actions=frobnicate(level=3),output:2",
        "actions=dorp",
        "actions=resub",
        "actions=output:NXM_NX_RE",
        "actions=output1",
        "actions=dec_ipv9_ttl",
        "actions=tap0()",
        "actions=clone(output:1,warp:7)",
        "actions=set_field:0x1->reg32",
        "actions=move:NXM_NX_REG0[]->NXM_NX_FUTURE[]",
        "actions=ct(commit,sticky)",
        "actions=ct(alg=sip)",
        "actions=controller(reason=whim)",
        "actions=learn(table=1,future=1)",
        "ip,future=0x1/0xf actions=drop",
        "ct_state=+trk+odd actions=drop",
        "future[0..3]=1 actions=drop",
        "tp_dst=5,quic actions=drop",
    };

    for (size_t i = 0; i < ARRAY_SIZE(lines); i++) {
        struct network *network = read_dump(lines[i]);
        const struct rule *rule = &only_switch(network)->rules.items[0].rule;
        struct arena arena = {0};
        struct flow_mod mod;

        ck_assert_str_eq(rule_text(only_switch(network), 0), lines[i]);
        assert_contains(buffer_string(&heard), "br0.flows:1: ");
        ck_assert(!match_encode(&text, OPENFLOW_1_3, &rule->match, &error)
                  || !instructions_encode(&text, OPENFLOW_1_3, &rule->actions,
                                          &error));
        assert_contains(error.message, "cannot");
        ck_assert(!flow_mod_parse(lines[i], NULL, NULL, &arena, &mod, &error));
        arena_destroy(&arena);
        network_destroy(network);
    }
}

TEST(rules_that_differ_in_what_is_unknown_stay_apart)
{
    char *dump = xasprintf("future=1 actions=1\nfuture=2 actions=1\n"
                           "quic,tp_dst=1 actions=1\nquic,tp_dst=2 actions=1\n"
                           "long=%0300d actions=1\nlong=%0300d actions=1\n",
                           1, 2);
    struct network *network = read_dump(dump);

    ck_assert_uint_eq(only_switch(network)->rules.count, 6);
    network_destroy(network);
    free(dump);
}

TEST(an_unknown_instruction_is_met_before_the_next_table)
{
    struct network *network = read_dump("actions=goto_table:1,audit:3\n");

    ck_assert_str_eq(rule_text(only_switch(network), 0),
                     "actions=audit:3,goto_table:1");
    network_destroy(network);
}

TEST(an_unknown_setting_of_a_group_is_met_in_each_bucket)
{
    unit_write_text("br0.groups", "group_id=1,type=all,sticky=1,bucket=actions="
                                  "output:1,bucket=output:2,warp\n");

    struct network *network = read_dump("actions=group:1\n");
    buffer_clear(&text);
    group_format(&text, &only_switch(network)->groups.items[0], OPENFLOW_1_3,
                 NULL);
    ck_assert_str_eq(buffer_string(&text),
                     "group_id=1,type=all,bucket=actions=sticky=1,output:1,"
                     "bucket=actions=sticky=1,output:2,warp");
    assert_contains(buffer_string(&heard), "br0.groups:1: ");
    network_destroy(network);
}

TEST(what_is_no_flow_or_would_be_misplaced_is_refused)
{
    static const char *const dumps[] = {
        "hello world\n",
        "{\"actions\": []}\n",
        "<a href=x> actions=1\n",
        "recirc_id(0),in_port(1),eth_type(0x0800), packets:0, actions:2\n",
        "priorty=5 actions=1\n",
        "tabel=5 actions=1\n",
        "delete future=1\n",
        "actions=resubmit\n",
        "actions=\033[2Jwarp\n",
        "ip,nw_dst=1.2.3 actions=1\n",
        "sudo: ovs-ofctl: command not found\n",
        "OFPT_ERROR (xid=0x2): OFPBRC_BAD_STAT\n",
    };

    for (size_t i = 0; i < ARRAY_SIZE(dumps); i++) {
        ck_assert_msg(!read_dump(dumps[i]), "%s", dumps[i]);
        assert_contains(error.message, "br0.flows:1: ");
    }
}

TEST(a_bare_word_is_a_port_where_there_is_evidence)
{
    static const char *const cases[][2] = {
        {"actions=tap0\n", "actions=output:tap0"},
        {"actions=br0-eth2\n", "actions=output:2"},
        {"actions=patch-tun\n", "actions=output:\"patch-tun\""},
        {"actions=\"uplink\"\n", "actions=output:uplink"},
        {"actions=clone(uplink)\ntable=1,in_port=uplink actions=1\n",
         "actions=clone(output:uplink)"},
        {"actions=output:reg3\n", "actions=output:NXM_NX_REG3[]"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct network *network = read_dump(cases[i][0]);

        ck_assert_str_eq(rule_text(only_switch(network), 0), cases[i][1]);
        ck_assert_str_eq(buffer_string(&heard), "");
        network_destroy(network);
    }
}

TEST(a_dump_cut_at_any_byte_of_a_line_is_refused_or_doubted)
{
    static const char dump[] =
        "NXST_FLOW reply (xid=0x4): flags=[more]\n"
        " cookie=0x0, duration=1.5s, table=0, ip actions=resubmit(,1)\n"
        "NXST_FLOW reply (xid=0x4):\n"
        " cookie=0x0, duration=1.5s, table=1, ip actions=FLOOD,output:12\n";
    size_t second_part = strstr(dump, "):\n") + 3 - dump;
    size_t last_actions = strstr(dump, "FLOOD") - dump;

    /* From its first action on, the last line is whole wherever it parses. */
    for (size_t size = 0; size <= last_actions; size++) {
        char *part = xasprintf("%.*s", (int) size, dump);
        struct network *network = read_dump(part);
        bool seems_whole = size + 1 >= second_part && size <= second_part + 1;

        ck_assert_msg((network && !network_is_uncertain(network))
                          == seems_whole,
                      "%s", part);
        network_destroy(network);
        free(part);
    }
}

TEST(a_last_line_that_is_plainly_whole_needs_no_ending)
{
    static const char *const dumps[] = {
        "ip actions=\narp actions=output:1",
        " duration=1s, priority=0 actions=drop",
        " duration=1s, priority=0 actions=output:1",
        " duration=1s, priority=0 actions=strip_vlan,NORMAL",
    };

    for (size_t i = 0; i < ARRAY_SIZE(dumps); i++) {
        struct network *network = read_dump(dumps[i]);

        assert_ok(network, error);
        ck_assert(!network_is_uncertain(network));
        network_destroy(network);
    }
}

TEST(a_switch_that_the_dump_leaves_out_is_doubted)
{
    const char *topology =
        unit_write_text("t.yaml", "switches: {s1: , s2: , s3: }\n");
    struct network *network = snapshot_read_dump(
        unit_write_text("all.txt", "*** s1 ---\nactions=1\n*** s2 ---\n"),
        topology, &warnings, &error);

    assert_ok(network, error);
    ck_assert_uint_eq(network_find_switch(network, "s2")->uncertainties.count,
                      0);
    ck_assert_uint_eq(network_find_switch(network, "s3")->uncertainties.count,
                      1);
    network_destroy(network);
}
