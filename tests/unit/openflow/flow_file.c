#include "openflow/flow_file.h"

#include "base/text_file.h"
#include "unit/unit.h"

static struct arena arena;
static struct buffer result;
static struct error error;

static const char *const port_names[] = {NULL, "h1", "s1-eth2",
                                         "a,b (\"c\") #d"};

static bool
to_number(void *context UNUSED, const char *name, uint32_t *port,
          struct error *failure)
{
    for (*port = 1; *port < ARRAY_SIZE(port_names); ++*port) {
        if (!strcmp(name, port_names[*port])) {
            return true;
        }
    }
    return error_set(failure, "no port is called '%s'", name);
}

static const char *
to_name(void *context UNUSED, uint32_t port)
{
    return port < ARRAY_SIZE(port_names) ? port_names[port] : NULL;
}

static const struct port_names ports = {.to_number = to_number,
                                        .to_name = to_name};

static void
note_warning(void *context UNUSED, const char *message)
{
    buffer_printf(&result, "warning %s\n", strstr(message, ".flows:") + 7);
}

/* Returns a line for each flow-mod and warning, then any error. */
static const char *
read_flows(const char *text)
{
    const struct warnings warnings = {note_warning, NULL};
    struct flow_file *file = flow_file_open(unit_write_text("s1.flows", text),
                                            &ports, &warnings, &error);
    struct flow_mod mod;
    enum next next;

    assert_ok(file, error);
    buffer_clear(&result);
    while ((next = flow_file_next(file, &arena, &mod, &error)) == NEXT_ITEM) {
        const char *section = flow_file_section(file);

        buffer_printf(&result, "%zu %s%s", flow_file_line_number(file),
                      section ? section : "", section ? " " : "");
        flow_mod_format(&result, &mod, NULL);
        buffer_put_char(&result, '\n');
    }
    if (next == NEXT_ERROR) {
        buffer_put_string(&result, strstr(error.message, "s1.flows"));
    }
    flow_file_close(file);
    return buffer_string(&result);
}

TEST(a_pasted_terminal_session_reads_as_its_flows)
{
    ck_assert_str_eq(
        read_flows("me@host:~$ sudo ovs-ofctl dump-flows br0 | cat -n\n"
                   "     1\tNXST_FLOW reply (xid=0x4): flags=[more]\n"
                   "     2\t cookie=0x5, duration=1.5s, table=1, n_packets=0, "
                   "n_bytes=0, idle_timeout=9, idle_age=1, priority=7,ip "
                   "actions=drop\n"
                   "OFPST_FLOW reply (OF1.3) (xid=0x2):\n"
                   "17:table_id=254, duration=6s, n_offload_bytes=0, "
                   "priority=0,reg0=0x1,actions=controller(reason=)\n"
                   "[root@host ~]# \n"
                   "# actions=1\n"
                   "\n"
                   "mininet> dpctl dump-flows\n"
                   "*** s2 ------------------------\n"
                   " send_flow_rem \033[36m\033[Kin_port=\033[m\033[K1 ACTIONS "
                   "= Normal # why\n"
                   "mininet> \n"),
        "3 ADD table:1 priority=7,ip cookie:0x5 idle:9 actions=drop\n"
        "5 ADD table:254 priority=0,reg0=0x1 actions=controller(reason=)\n"
        "11 s2 ADD in_port=1 send_flow_rem actions=NORMAL\n");
}

TEST(a_line_may_start_with_a_command)
{
    ck_assert_str_eq(
        read_flows(
            "add ip actions=1\nmodify_strict table=2,priority=3,cookie=4 "
            "actions=\ndelete cookie=1/-1,out_port=2\ndelete\n"),
        "1 ADD ip actions=output:1\n"
        "2 MOD_STRICT table:2 priority=3 cookie:0x4 actions=drop\n"
        "3 DEL table:255 cookie:0x1/0xffffffffffffffff out_port:2 "
        "actions=drop\n"
        "4 DEL table:255 actions=drop\n");
}

TEST(ports_go_by_name_in_and_out)
{
    const char *line =
        "in_port=\"a,b (\\\"c\\\") #d\" "
        "actions=output:h1,output:\"s1-eth2\",resubmit(\"s1-eth2\",4),output:9";
    struct buffer text = {0};
    struct flow_mod mod;

    ck_assert_str_eq(
        read_flows(line),
        "1 ADD in_port=3 actions=output:1,output:2,resubmit(2,4),output:9\n");
    ck_assert_str_eq(read_flows("in_port=s1-eth2 actions=h1,\"s1-eth2\""),
                     "1 ADD in_port=2 actions=output:1,output:2\n");
    assert_ok(flow_mod_parse(line, &ports, NULL, &arena, &mod, &error), error);
    rule_format(&text, &mod.rule, &ports);
    ck_assert_str_eq(buffer_string(&text), line);
    buffer_destroy(&text);
}

TEST(a_field_without_its_prerequisite_is_dropped_with_a_warning)
{
    ck_assert_str_eq(
        read_flows("\nin_port=1,nw_dst=10.0.0.1 actions=2"),
        "warning 2: nw_dst is ignored, as Open vSwitch ignores it, because its "
        "prerequisites are not matched; add ip or arp\n"
        "2 ADD in_port=1 actions=output:2\n");
}

TEST(a_wrong_line_is_named_with_its_cause)
{
    static const char *const cases[][2] = {
        {"ip,nw_dts=1.2.3.4 actions=1",
         "unknown field 'nw_dts'; did you mean 'nw_dst'?"},
        {"ip,nw_dst=1.2.3 actions=1", "nw_dst: '1.2.3' is not an IPv4 address"},
        {"ip,nw_dst=1.2.3.4/33 actions=1", "not a prefix length from 0 to 32"},
        {"priority=65536 actions=1", "priority: 65536 is too large"},
        {"dl_vlan=4096 actions=1", "the most is 4095"},
        {"dl_type=0x800/0xff00 actions=1", "takes no mask"},
        {"cookie=0x0, duration=1s, table=0, n_packets=1", "no 'actions='"},
        {"actions=outptu:1", "did you mean 'output'?"},
        {"actions=output:h9", "no port is called 'h9'"},
        {"actions=clone(1", "parentheses do not pair up"},
        {"actions=drop,1", "drop cannot go with other actions"},
        {"actions=goto_table:1,output:1", "output cannot follow goto_table"},
        {"table=3 actions=goto_table:3", "does not lead forward"},
        {"table=acl actions=1", "dump with --no-names"},
        {"actions=load:16->reg0[0..3]", "does not fit in 4 bits"},
        {"actions=move:reg0->reg1[0..32]", "within bits 0 to 31"},
        {"actions=move:reg0->ct_state", "read-only"},
        {"me@host:~$ priority=1 actions=1", "unknown field"},
        {"output:1>", "unknown field"},
        {"ovs-ofctl: br0 is not a bridge or a socket", "the dump failed"},
        {"***decode error: OFPBMC_BAD_FIELD***", "unknown field"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        const char *outcome = read_flows(cases[i][0]);

        ck_assert_msg(!strncmp(outcome, "s1.flows:1: ", 12)
                          && strstr(outcome, cases[i][1]),
                      "%s: %s", cases[i][0], outcome);
    }
}

TEST(groups_are_read_from_a_dump)
{
    const char *path = unit_write_text(
        "s1.groups",
        "NXST_GROUP_DESC reply (xid=0x2):\n "
        "group_id=4,type=all,bucket=bucket_id:0,actions=output:h1\n");
    struct flow_file *file = flow_file_open(path, &ports, NULL, &error);
    struct group_mod mod;

    assert_ok(flow_file_next_group(file, &arena, &mod, &error) == NEXT_ITEM,
              error);
    ck_assert_uint_eq(mod.group.id, 4);
    ck_assert_uint_eq(mod.group.buckets->actions.items->output.port, 1);
    ck_assert_int_eq(flow_file_next_group(file, &arena, &mod, &error),
                     NEXT_END);
    flow_file_close(file);
}

/* Each dump is Open vSwitch's own text, so every rule must print as its line
 * ends. */
static void
assert_prints_as_dumped(const char *name)
{
    struct flow_file *file =
        flow_file_open(unit_corpus_path(name), NULL, NULL, &error);
    struct text_file *lines = text_file_open(unit_corpus_path(name), &error);
    struct flow_mod mod;
    char *line;

    assert_ok(file && lines, error);
    while (text_file_next(lines, &line, &error) == NEXT_ITEM) {
        char *actions = strstr(line, "actions=");

        if (actions) {
            assert_ok(flow_file_next(file, &arena, &mod, &error) == NEXT_ITEM,
                      error);
            actions[-1] = ' ';
            mod.rule = (struct rule){mod.rule.match, mod.rule.actions,
                                     .priority = mod.rule.priority};
            buffer_clear(&result);
            rule_format(&result, &mod.rule, NULL);
            ck_assert_uint_lt(result.size, strlen(line));
            ck_assert_str_eq(buffer_string(&result),
                             line + strlen(line) - result.size);
        }
    }
    ck_assert_int_eq(flow_file_next(file, &arena, &mod, &error), NEXT_END);
    flow_file_close(file);
    text_file_close(lines);
}

CORPUS_TEST(real_dumps_print_as_they_were_dumped)
{
    static const char *const names[] = {
        "flows/neutron_br-data_nxst.txt", "flows/neutron_br-int_appctl.txt",
        "flows/neutron_br-int_nxst.txt",  "flows/neutron_br-int_of13.txt",
        "flows/neutron_br-tun_nxst.txt",  "flows/neutron_br-tun_of13.txt",
        "flows/onos_mininet_dpctl.txt",   "flows/ovn_sunbeam_br-int.txt",
    };

    for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
        assert_prints_as_dumped(names[i]);
    }
}
