#include "sim/sim_frames.h"

#include "openflow/match/match_text.h"
#include "packet/checksum.h"
#include "packet/frame_build.h"
#include "unit/openflow/message/samples.h"
#include "unit/unit.h"

static struct header
header_of(const char *text)
{
    struct header header;
    struct error error;

    assert_ok(header_parse(text, NULL, &header, &error), error);
    return header;
}

static void
assert_header(struct bytes frame, const char *expected)
{
    struct header wanted = header_of(expected);
    struct pipeline_packet packet;
    struct buffer text = {0};

    frames_parse(frame, 0, &packet);
    header_format(&text, &packet.header, NULL);
    ck_assert_msg(!memcmp(&packet.header, &wanted, HEADER_FRAME_SIZE),
                  "%s is not %s", buffer_string(&text), expected);
    buffer_destroy(&text);
}

/* Appends the one copy that the actions make. */
static void
apply(struct buffer *out, struct bytes frame, const char *actions)
{
    char *text = xasprintf("udp,actions=%s,controller", actions);
    struct switch_model *model = model_create(1);
    struct pipeline_packet packet;
    struct arena arena = {0};
    struct flow_mod flow = sample_flow_mod(text, &arena);

    frames_parse(frame, 1, &packet);

    pipeline_copies copies = pipeline_run_actions(
        model, &packet, &flow.rule.actions,
        &(struct pipeline_choices){.vlan_limit = 2}, &arena);
    ck_assert_uint_eq(copies.count, 1);
    frames_rewrite(out, frame, &packet, &copies.items->packet);
    arena_destroy(&arena);
    model_destroy(model);
    free(text);
}

TEST(a_composed_frame_has_its_header)
{
    static const char *const packets[] = {
        "arp,dl_src=02:00:00:00:00:01,arp_op=2,arp_spa=10.0.0.1,arp_tha=02:00:"
        "00:00:00:09",
        "tcp,dl_vlan=7,nw_dst=10.0.0.2,nw_tos=8,nw_ttl=3,tcp_dst=80,tcp_flags="
        "syn",
        "udp6,ipv6_dst=2001:db8::1,nw_ttl=9,udp_src=53",
        "tcp6,nw_tos=184,tcp_src=1",
        "sctp,dl_vlan=9,dl_vlan_pcp=5,sctp_src=1,sctp_dst=2",
        "icmp6,icmp_type=128",
        "icmp,icmp_type=3,icmp_code=1",
        "mpls,mpls_label=5,mpls_bos=1",
        "dl_type=0x88cc,dl_dst=01:80:c2:00:00:0e",
    };

    for (size_t i = 0; i < ARRAY_SIZE(packets); i++) {
        struct header header = header_of(packets[i]);
        struct buffer frame = {0};

        frame_build_short(&frame, &header);
        assert_header(buffer_bytes(&frame), packets[i]);
        buffer_destroy(&frame);
    }
}
END_TEST

TEST(tags_that_are_pushed_in_one_switch_and_popped_in_the_next_leave_no_mark)
{
    struct header header = header_of("udp,nw_src=10.0.0.1,nw_ttl=64,udp_dst=9");
    struct buffer sent = {0}, tagged = {0}, bare = {0};

    frame_build_short(&sent, &header);
    apply(&tagged, buffer_bytes(&sent),
          "push_mpls:0x8847,set_mpls_label:1,push_mpls:0x8847,set_mpls_label:2,"
          "push_vlan:0x8100,mod_vlan_vid:3,push_vlan:0x8100,mod_vlan_vid:4");
    ck_assert_mem_eq(
        tagged.data + 12,
        unit_hex("8100 0004 8100 0003 8847 00002040 00001140 45").data, 19);
    apply(&bare, buffer_bytes(&tagged),
          "pop_vlan,pop_vlan,pop_mpls:0x8847,pop_mpls:0x0800");
    ck_assert_uint_eq(bare.size, sent.size);
    ck_assert_mem_eq(bare.data, sent.data, sent.size);
    buffer_destroy(&sent);
    buffer_destroy(&tagged);
    buffer_destroy(&bare);
}
END_TEST

TEST(a_rewritten_frame_has_right_checksums)
{
    enum { IP = 14, UDP = 34 };
    struct header header = header_of("udp,nw_src=10.0.0.1,nw_ttl=64,udp_dst=9");
    struct buffer sent = {0}, out = {0};

    frame_build_short(&sent, &header);
    apply(&out, buffer_bytes(&sent),
          "mod_nw_dst:198.51.100.7,dec_ttl,mod_tp_dst:7");
    assert_header(
        buffer_bytes(&out),
        "udp,nw_src=10.0.0.1,nw_dst=198.51.100.7,nw_ttl=63,udp_dst=7");
    ck_assert_uint_eq(
        checksum_sum((struct bytes){out.data + IP, UDP - IP}) % UINT16_MAX, 0);

    uint64_t pseudo = IP_PROTOCOL_UDP + out.size - UDP;
    ck_assert_uint_eq(
        (pseudo
         + checksum_sum((struct bytes){out.data + UDP - 8, out.size - UDP + 8}))
            % UINT16_MAX,
        0);
    buffer_destroy(&sent);
    buffer_destroy(&out);
}
END_TEST
