#include "model/network/snapshot.h"

#include "model/network/topology.h"
#include "unit/model/network/sketch.h"
#include "unit/unit.h"

static const struct warnings silent;

static const char everything[] =
    "switches:\n"
    "  s1:\n"
    "    dpid: \"0000000000000010\"\n"
    "    miss: controller\n"
    "    ports:\n"
    "      2: \"up link\"\n"
    "      7: \"\"\n"
    "    down: [2, 7]\n"
    "    no_flood: [1]\n"
    "    doubts:\n"
    "      - \"a gap: 3 events\"\n"
    "    unconfirmed:\n"
    "      - \"table=1,priority=5,arp\"\n"
    "  s2:\n"
    "    miss: drop\n"
    "    more_ports: true\n"
    "links:\n"
    "  - [s1:2, s2:2]\n"
    "hosts:\n"
    "  h1: {port: s1:1, mac: \"02:00:00:00:00:01\", ip: \"198.51.100.1\"}\n"
    "  h2: {port: s2:LOCAL, ip: \"2001:db8::1\", tunnel: true}\n"
    "doubts:\n"
    "  - unlinked\n"
    "== s1.flows\n"
    "table=1,priority=5,arp actions=group:1\n"
    "priority=5,arp actions=output:\"up link\"\n"
    "== s1.groups\n"
    "group_id=1,type=all,bucket=output:1\n"
    "== s2.flows\n";

TEST(a_written_snapshot_reads_back_the_same)
{
    struct network *network = sketch_load(everything);
    struct buffer text = {0};
    struct error error;

    assert_ok(snapshot_write(network, unit_path("copy"), false, &error), error);
    ck_assert(!snapshot_write(network, unit_path("copy"), false, &error));
    assert_contains(error.message, "--force");
    assert_ok(snapshot_write(network, unit_path("copy"), true, &error), error);
    network_destroy(network);

    network = snapshot_read(unit_path("copy"), NULL, &silent, &error);
    assert_ok(network, error);
    topology_format(&text, network);
    ck_assert_uint_eq(text.size,
                      (size_t) (strstr(everything, "==") - everything));
    ck_assert_mem_eq(text.data, everything, text.size);

    const struct network_switch *s1 = network_find_switch(network, "s1");
    ck_assert_uint_eq(s1->dpid, 16);
    ck_assert_uint_eq(s1->rules.count, 2);
    ck_assert_uint_eq(s1->rules.items[0].rule.actions.items[0].output.port, 2);
    ck_assert(!s1->rules.items[0].uncertain && s1->rules.items[1].uncertain);
    ck_assert_ptr_nonnull(network_find_group(s1, 1));
    buffer_destroy(&text);
    network_destroy(network);
}

#define TWO "switches:\n  s1: {dpid: 1}\n  s2: {dpid: 2}\n"

TEST(wrong_input_is_reported_with_its_file_and_line)
{
    static const char *const cases[][2] = {
        {TWO "links:\n  - [s1:1, s3:1]\n",
         "topology.yaml:5: unknown switch 's3'"},
        {TWO "links:\n  - [s1:1, s2:1]\n  - [s1:2, s2:1]\n",
         "topology.yaml:6: port s2:1 is used twice"},
        {TWO "links:\n  - [s1:1, s1:1]\n",
         "topology.yaml:5: port s1:1 is used twice"},
        {TWO "links:\n  - [s1:1, s2:1]\nhosts:\n  h: {port: s1:1}\n",
         "topology.yaml:7: port s1:1 is used twice"},
        {TWO "links:\n  - [s1:1]\n", "topology.yaml:5: a link is two ports"},
        {TWO "  s3: {dpid: 0x2}\n",
         "topology.yaml:4: switches s2 and s3 have the same"},
        {TWO "  s3: {mis: drop}\n", "topology.yaml:4: "},
        {TWO "  s3: {miss: flood}\n", "topology.yaml:4: 'miss' must be"},
        {TWO "  ../s3:\n", "topology.yaml:4: '../s3' cannot name a switch"},
        {TWO "host:\n", "topology.yaml:4: "},
        {TWO "hosts:\n  h: {mac: 1}\n", "topology.yaml:5: host h needs a port"},
        {TWO "hosts:\n  h: {port: s1:eth0}\n",
         "topology.yaml:5: switch s1 has no port"},
        {TWO "hosts:\n  h: {port: s1:1, ip: 1.2.3}\n",
         "topology.yaml:5: '1.2.3' is not"},
        {TWO "== s1.flows\n", "s2.flows is missing"},
        {TWO "== s1.flows\n\nip actions=group:x\n", "s1.flows:2: "},
        {TWO "== s1.flows\nactions=output:eth0\n", "s1.flows:1: "},
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct error error;

        ck_assert(
            !snapshot_read(sketch_write(cases[i][0]), NULL, &silent, &error));
        assert_contains(error.message, cases[i][1]);
    }
}

static void
keep_warning(void *context, const char *message)
{
    buffer_printf(context, "%s\n", message);
}

TEST(no_rule_is_dropped_without_a_warning)
{
    struct buffer heard = {0};
    struct error error;
    struct network *network = snapshot_read(
        sketch_write("switches: {s1: }\n== s1.flows\nip actions=drop\n"
                     "ip actions=output:1\n== s9.flows\n"),
        NULL, &(struct warnings){keep_warning, &heard}, &error);

    assert_ok(network, error);
    ck_assert_uint_eq(network->switches.items[0]->rules.items[0].origin, 2);
    assert_contains(buffer_string(&heard), "s1.flows:2: this flow replaces");
    assert_contains(network->uncertainties.items[0],
                    "s9.flows was not examined");
    buffer_destroy(&heard);
    network_destroy(network);
}

static struct network *
read_dump(const char *text)
{
    struct error error;
    struct network *network = snapshot_read_dump(
        unit_write_text("br0.txt", text), NULL, &silent, &error);

    assert_ok(network, error);
    return network;
}

TEST(a_lone_dump_is_one_switch_with_a_host_on_each_port)
{
    struct network *network =
        read_dump("in_port=1 actions=output:tap0\n"
                  "in_port=tap0 actions=output:br0-eth3\n");

    ck_assert_uint_eq(network->switches.count, 1);
    ck_assert_uint_eq(network->hosts.count, 4);
    ck_assert(network_find_host(network, "br0-tap0")->port->unnumbered);
    ck_assert_ptr_nonnull(network_find_host(network, "br0-3"));
    ck_assert_uint_eq(network->uncertainties.count, 0);
    network_destroy(network);
}

TEST(a_dump_of_several_switches_has_unknown_links)
{
    struct network *network = read_dump("*** s1 ------\nactions=output:1\n"
                                        "*** s2 ------\nactions=output:2\n");

    ck_assert_uint_eq(network->switches.count, 2);
    ck_assert_uint_eq(network->uncertainties.count, 1);
    network_destroy(network);
}
