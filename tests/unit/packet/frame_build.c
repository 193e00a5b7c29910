#include "packet/frame_build.h"

#include "openflow/match/match_text.h"
#include "packet/frame_edit.h"
#include "packet/lldp.h"
#include "unit/unit.h"

enum { UDP_CHECKSUM = FRAME_ETHERNET_SIZE + IPV4_SIZE + UDP_CHECKSUM_OFFSET };

static struct buffer
build(const char *text, const char *payload)
{
    struct buffer frame = {0};
    struct header header;
    struct error error;

    assert_ok(header_parse(text, NULL, &header, &error), error);
    frame_build(&frame, &header,
                &(struct frame_content){.payload = unit_hex(payload)});
    return frame;
}

static void
assert_built(const char *text, const char *payload, const char *hex)
{
    struct buffer frame = build(text, payload);
    struct bytes expected = unit_hex(hex);

    ck_assert_uint_eq(frame.size, expected.size);
    ck_assert_mem_eq(frame.data, expected.data, expected.size);
    buffer_destroy(&frame);
}

/* The expected frames are those of "ovs-ofctl compose-packet". */
TEST(frames_are_built_as_open_vswitch_composes_them)
{
    assert_built("tcp,dl_vlan=7,dl_vlan_pcp=3,nw_src=10.0.0.1,nw_tos=8,nw_ttl="
                 "3,tcp_dst=80,tcp_flags=syn",
                 "",
                 "00000000000000000000000081006007080045080028000000000306"
                 "adc80a0000010000000000000050000000000000000050020000a592"
                 "0000");
    assert_built("udp6,ipv6_dst=2001:db8::1,nw_tos=184,nw_"
                 "ttl=9,udp_src=53",
                 "61",
                 "00000000000000000000000086dd6b80000000091109000000000000"
                 "0000000000000000000020010db80000000000000000000000010035"
                 "0000000970ed61");
    assert_built("icmp,nw_dst=10.0.0.2,icmp_type=8", "6162",
                 "00000000000000000000000008004500001e000000000001b0de0000"
                 "00000a0000020800969d000000006162");
    assert_built("arp,dl_src=02:00:00:00:00:01,arp_op=2,arp_spa=10.0.0.1", "",
                 "00000000000002000000000108060001080006040002000000000000"
                 "0a00000100000000000000000000");
}
END_TEST

/* The pseudo-header and UDP's own sum to 17 + 10 + 10. */
TEST(a_udp_checksum_of_zero_is_sent_as_all_ones)
{
    struct buffer frame = build("udp", "ffda");

    ck_assert_mem_eq(frame.data + UDP_CHECKSUM, "\xff\xff", 2);
    buffer_destroy(&frame);
}
END_TEST

TEST(a_datagram_without_a_checksum_gets_none_when_it_is_edited)
{
    struct buffer frame = build("udp,udp_dst=1", "00");
    struct frame_layout layout;
    struct header before, after;

    buffer_set_uint(&frame, UDP_CHECKSUM, 0, 2);
    frame_parse(buffer_bytes(&frame), &before, &layout);
    after = before;
    header_set(&after, FIELD_UDP_DST, 2);
    frame_edit_fields(&frame, &before, &layout, &before, &after);
    frame_adjust_transport_checksum(&frame, &before, &layout, 1, 2);
    ck_assert_mem_eq(frame.data + UDP_CHECKSUM - 4, "\0\2\0\11\0\0", 6);
    buffer_destroy(&frame);
}
END_TEST

TEST(lldp_and_both_forms_of_bddp_are_probes)
{
    static const struct {
        const char *header;
        size_t tlv_size;
    } frames[] = {
        {"dl_type=0x88cc", 10},
        {"dl_vlan=3,dl_type=0x8942", 10},
        {"dl_type=0x8999", 2},
        {"dl_type=0x88b5", 0},
    };

    for (size_t i = 0; i < ARRAY_SIZE(frames); i++) {
        struct buffer frame = build(frames[i].header, "00000000 00000000 0000");

        ck_assert(lldp_is_probe(buffer_bytes(&frame)) == !!frames[i].tlv_size);
        ck_assert_uint_eq(lldp_open(buffer_bytes(&frame)).left,
                          frames[i].tlv_size);
        buffer_destroy(&frame);
    }
}
END_TEST
