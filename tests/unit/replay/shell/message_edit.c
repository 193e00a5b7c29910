#include "replay/shell/message_edit.h"

#include "openflow/message/message_peek.h"
#include "packet/frame.h"
#include "unit/replay/replay_rig.h"

static struct rig *rig;

static struct bytes
flow(const char *text)
{
    rig = rig ? rig : rig_create(REPLAY_TO_SWITCHES);
    return rig_encode(rig, rig_flow(rig, text));
}

static struct bytes
edited(struct bytes wire, const char *changes)
{
    struct buffer out = {0};
    struct error error;

    assert_ok(message_edit_message(wire, changes, &out, &error), error);
    wire =
        (struct bytes){arena_copy(&rig->arena, out.data, out.size), out.size};
    buffer_destroy(&out);
    return wire;
}

static void
assert_same(struct bytes actual, struct bytes expected)
{
    ck_assert_uint_eq(actual.size, expected.size);
    ck_assert_mem_eq(actual.data, expected.data, actual.size);
}

static void
assert_refused(struct bytes wire, const char *changes, const char *reason)
{
    struct buffer out = {0};
    struct error error;

    ck_assert_msg(!message_edit_message(wire, changes, &out, &error), "%s",
                  changes);
    assert_contains(error.message, reason);
    buffer_destroy(&out);
}

TEST(what_an_edit_of_a_flow_does_not_name_stays)
{
    static const char *const cases[][3] = {
        {"cookie=5,table=2,priority=3,tcp,tp_dst=80,actions=output:1",
         "priority=9",
         "cookie=5,table=2,priority=9,tcp,tp_dst=80,actions=output:1"},
        {"ip,nw_src=198.51.100.1,actions=output:1",
         "ip_src=198.51.100.0/24 actions=output:2,output:3",
         "ip,nw_src=198.51.100.0/24,actions=output:2,output:3"},
        {"in_port=1,tcp,tp_dst=80,actions=drop", "in_port=,tcp_dst=22",
         "tcp,tp_dst=22,actions=drop"},
        {"tcp,actions=drop", "tcp=,udp", "udp,actions=drop"},
        {"tcp,actions=drop", "udp", "udp,actions=drop"},
        {"delete cookie=1/-1,in_port=1", "in_port=2",
         "delete cookie=1/-1,in_port=2"},
    };

    rig = NULL;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        assert_same(edited(flow(cases[i][0]), cases[i][1]), flow(cases[i][2]));
    }
}

TEST(an_edit_that_would_not_take_effect_is_refused)
{
    rig = NULL;
    assert_refused(flow("arp,actions=drop"), "tp_dst=80", "t");
    assert_refused(flow("actions=drop"), "prority=1", "prority");

    struct bytes in = rig_encode(rig, rig_packet_in(1, rig_frame()));
    assert_refused(in, "actions=drop", "no actions");
    assert_refused(in, "arp_spa=198.51.100.9", "has no arp_spa");
    assert_refused(in, "tp_dst=1", "@OFFSET");
    assert_refused(in, "dl_dst=198.51.100.9", "different kinds");
    assert_refused(rig_encode(rig, PLAIN(MESSAGE_BARRIER_REQUEST, 1)), "a=b",
                   "@OFFSET");
}

TEST(a_packet_gets_another_port_and_address)
{
    struct message message;
    struct header header;

    rig = rig_create(REPLAY_TO_CONTROLLER);

    struct bytes wire = edited(rig_encode(rig, rig_packet_in(1, rig_frame())),
                               "in_port=7, nw_dst=198.51.100.9");
    ck_assert(message_peek_decode(wire, &rig->arena, &message));
    frame_parse(message.packet_in.frame, &header, NULL);
    ck_assert_uint_eq(message.packet_in.in_port, 7);
    ck_assert_uint_eq(header_get(&header, FIELD_IP_SRC), 0xc6336401);
    ck_assert_uint_eq(header_get(&header, FIELD_IP_DST), 0xc6336409);
}

TEST(bytes_are_patched_and_the_length_follows)
{
    struct bytes echo = unit_hex("04 02 0008 00000001");

    rig = rig_create(REPLAY_TO_CONTROLLER);
    assert_same(edited(echo, "@7=2aBEef @0=01"),
                unit_hex("01 02 000a 0000002a beef"));
    assert_refused(echo, "@9=00", "offset");
    assert_refused(echo, "@4=abc", "pairs");
    assert_refused(echo, "@4", "@OFFSET=HEX");
}
