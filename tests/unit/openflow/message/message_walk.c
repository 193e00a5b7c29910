#include "openflow/message/frame_walk.h"
#include "unit/openflow/message/samples.h"
#include "unit/unit.h"

static struct arena arena;

static void
next_port(void *context UNUSED, uint32_t *port)
{
    *port += *port < PORT_MAX;
}

static void
next_address(void *context UNUSED, uint8_t *address, const uint8_t *mask UNUSED,
             size_t size)
{
    address[0]++;
    address[size - 1]++;
}

static void
zero(void *context UNUSED, uint8_t *bytes, size_t size)
{
    memset(bytes, 0, size);
}

static const struct message_visitor visitor = {
    .port = next_port, .address = next_address, .opaque = zero};

/* Asserts that walking one flow gives the other, and spares the wire bytes. */
static void
assert_walks_to(const char *before, const char *after)
{
    struct message message = {.type = MESSAGE_FLOW_MOD,
                              .version = OPENFLOW_1_3,
                              .flow_mod = sample_flow_mod(before, &arena)};
    struct bytes wire = sample_encode(&message, &arena);
    const void *original = arena_copy(&arena, wire.data, wire.size);

    message.flow_mod = sample_flow_mod(after, &arena);

    const char *expected =
        sample_describe(sample_encode(&message, &arena), false, &arena);
    message = sample_decode(wire, &arena);
    message_walk(&message, &visitor, &arena);
    ck_assert_str_eq(
        sample_describe(sample_encode(&message, &arena), false, &arena),
        expected);
    ck_assert_mem_eq(wire.data, original, wire.size);
}

TEST(each_port_and_address_of_a_match_is_visited_once)
{
    assert_walks_to("in_port=1,arp,arp_spa=1.0.0.1,arp_tpa=2.0.0.0/8,"
                    "arp_sha=02:00:00:00:00:01,tun_dst=3.0.0.3 actions=drop",
                    "in_port=2,arp,arp_spa=2.0.0.2,arp_tpa=3.0.0.0/8,"
                    "arp_sha=03:00:00:00:00:02,tun_dst=4.0.0.4 actions=drop");
}
END_TEST

TEST(nested_actions_are_visited)
{
    assert_walks_to("ip actions=1,LOCAL,resubmit(3,4),note:ab.cd,"
                    "clone(set_field:1.0.0.1->ip_dst,ct(commit,nat(src=2.0.0.2"
                    "-2.0.0.9))),bundle(eth_src,0,hrw,ofport,members:5,6),"
                    "write_actions(7)",
                    "ip actions=2,LOCAL,resubmit(4,4),note:00.00,"
                    "clone(set_field:2.0.0.2->ip_dst,ct(commit,nat(src=3.0.0.3"
                    "-3.0.0.10))),bundle(eth_src,0,hrw,ofport,members:6,7),"
                    "write_actions(8)");
}
END_TEST

TEST(the_constants_of_learn_are_visited)
{
    assert_walks_to("actions=learn(eth_type=0x800,ip_src=1.0.0.1,in_port=4,"
                    "load:0x10->NXM_OF_IP_DST[24..31])",
                    "actions=learn(eth_type=0x800,ip_src=2.0.0.2,in_port=5,"
                    "load:0x11->NXM_OF_IP_DST[24..31])");
}
END_TEST

TEST(a_packet_in_s_port_is_visited_once)
{
    struct message message = {.type = MESSAGE_PACKET_IN,
                              .version = OPENFLOW_1_3,
                              .packet_in.in_port = 1};

    message = sample_decode(sample_encode(&message, &arena), &arena);
    message_walk(&message, &visitor, &arena);
    message = sample_decode(sample_encode(&message, &arena), &arena);
    ck_assert_uint_eq(message.packet_in.in_port, 2);
}
END_TEST

static unsigned int
sum(const uint8_t *bytes, size_t size)
{
    unsigned int total = 0;

    for (size_t i = 0; i < size; i++) {
        total += bytes[i] << (i % 2 ? 0 : 8);
    }
    return total % UINT16_MAX;
}

TEST(a_frame_s_checksums_follow_its_addresses)
{
    struct bytes udp =
        unit_hex("020000000002 020000000001 8100 0005 0800"
                 "4500 001e 0000 0000 4011 1234 0a000001 0a000002"
                 "0001 0002 000a 5678 abcd");
    uint8_t *frame = arena_copy(&arena, udp.data, udp.size);
    enum { IP = 18, IP_SIZE = 20, ADDRESSES = IP + 12 };

    frame_walk(frame, udp.size, 0, &visitor);
    ck_assert_mem_eq(frame, unit_hex("030000000003 030000000002").data, 12);
    ck_assert_mem_eq(frame + ADDRESSES, unit_hex("0b000002 0b000003").data, 8);
    ck_assert_uint_eq(sum(frame + IP, IP_SIZE), sum(udp.data + IP, IP_SIZE));
    ck_assert_uint_eq(sum(frame + ADDRESSES, udp.size - ADDRESSES),
                      sum(udp.data + ADDRESSES, udp.size - ADDRESSES));
}
END_TEST
