#include "replay/mapping.h"

#include "unit/replay/replay_rig.h"

static struct rig *
rig_with(mapping_adder *add, const char *text)
{
    struct rig *rig = rig_create(REPLAY_TO_SWITCHES);
    struct error error;

    assert_ok(add(&rig->mapping, text, &error), error);
    return rig;
}

static void
assert_maps(struct rig *rig, uint64_t dpid, struct message from,
            struct message to)
{
    struct bytes expected = rig_encode(rig, to);
    struct buffer out = {0};

    ck_assert_int_eq(mapping_apply(&rig->mapping, dpid, rig_encode(rig, from),
                                   &rig->arena, &out),
                     MAPPING_CHANGED);
    ck_assert_uint_eq(out.size, expected.size);
    ck_assert_mem_eq(out.data, expected.data, out.size);
    buffer_destroy(&out);
}

TEST(ports_are_swapped_in_matches_and_actions)
{
    struct rig *rig = rig_with(mapping_add_port, "1=2,2=1,0x5:2=7");
    struct message flow = rig_flow(rig, "in_port=1,actions=2,3");

    assert_maps(rig, 4, flow, rig_flow(rig, "in_port=2,actions=1,3"));
    assert_maps(rig, 5, flow, rig_flow(rig, "in_port=2,actions=7,3"));
}

TEST(a_host_is_renamed_but_its_subnet_is_not)
{
    struct rig *rig = rig_with(mapping_add_host, "198.51.100.0=198.51.100.9");

    assert_maps(rig, 1,
                rig_flow(rig, "ip,nw_src=198.51.100.0,nw_dst=198.51.100.0/"
                              "24,actions=set_field:198.51.100.0->ip_dst"),
                rig_flow(rig, "ip,nw_src=198.51.100.9,nw_dst=198.51.100.0/"
                              "24,actions=set_field:198.51.100.9->ip_dst"));
}

TEST(a_frame_is_renamed_with_its_checksum)
{
    struct rig *rig =
        rig_with(mapping_add_host, "198.51.100.2=198.51.100.3,"
                                   "02:00:00:00:00:01=02:00:00:00:00:09");

    assert_maps(rig, 1, rig_packet_in(1, rig_frame()),
                rig_packet_in(1, unit_hex("020000000002 020000000009 0800"
                                          "4500001c 00000000 40112666 c6336401"
                                          "c6336403 04000009 00080000")));
}

TEST(a_port_that_the_version_lacks_is_not_truncated)
{
    struct rig *rig = rig_with(mapping_add_port, "2=70000");
    struct buffer out = {0};

    rig->version = OPENFLOW_1_0;
    ck_assert_int_eq(mapping_apply(&rig->mapping, 1,
                                   rig_encode(rig, rig_flow(rig, "actions=2")),
                                   &rig->arena, &out),
                     MAPPING_UNENCODABLE);
    buffer_destroy(&out);
}

TEST(mistakes_are_refused_with_their_cause)
{
    static const struct {
        mapping_adder *add;
        const char *text, *cause;
    } cases[] = {
        {mapping_add_switch, "1", "RECORDED=LIVE"},
        {mapping_add_switch, "1=2,0x1=3", "twice"},
        {mapping_add_port, "any=1", "no port"},
        {mapping_add_host, "h1=h2", "not a MAC or IP"},
        {mapping_add_host, "198.51.100.1=::1", "different kinds"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct mapping mapping = {0};
        struct error error;

        ck_assert(!cases[i].add(&mapping, cases[i].text, &error));
        assert_contains(error.message, cases[i].cause);
        mapping_destroy(&mapping);
    }
}
