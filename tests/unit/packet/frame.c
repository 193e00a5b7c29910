#include "packet/frame.h"

#include "base/memory.h"
#include "openflow/match/match_text.h"
#include "unit/unit.h"

#define MACS "020000000002 020000000001 "
#define MAC_TEXT "dl_src=02:00:00:00:00:01,dl_dst=02:00:00:00:00:02"
#define IPV4_HOSTS " c6336401 c6336402 "
#define IPV4_TEXT ",nw_src=198.51.100.1,nw_dst=198.51.100.2"
#define IPV6_HOSTS \
    " 20010db8000000000000000000000001 20010db8000000000000000000000002 "
#define IPV6_TEXT ",ipv6_src=2001:db8::1,ipv6_dst=2001:db8::2"
#define TCP_SYN " 04d2 0050 00000001 00000000 5002 ffff 0000 0000 "

static const struct {
    const char *hex;
    const char *text;
    size_t network, transport, payload;
} samples[] = {
    {MACS "0800 45 21 0028 0000 4000 40 06 0000" IPV4_HOSTS TCP_SYN
          "000000000000",
     "tcp," MAC_TEXT IPV4_TEXT
     ",nw_tos=32,nw_ecn=1,nw_ttl=64,tp_src=1234,tp_dst=80,tcp_flags=syn",
     14, 34, 54},
    /* Two tags, IP options, and the length 0 of segmentation offload. */
    {MACS "88a8 6005 8100 0007 0800 46 00 0000 0000 0000 01 11 0000" IPV4_HOSTS
          "01010101 0035 0036 0008 0000",
     "udp,dl_vlan=5,dl_vlan_pcp=3," MAC_TEXT IPV4_TEXT
     ",nw_ttl=1,tp_src=53,tp_dst=54",
     22, 46, 54},
    {MACS "0800 45 00 0028 0000 0001 40 06 0000" IPV4_HOSTS TCP_SYN,
     "tcp," MAC_TEXT IPV4_TEXT ",nw_ttl=64,nw_frag=later", 14, 34, 34},
    {MACS "0024 aaaa03000000 0806 0001 0800 06 04 0002 020000000001 c6336401 "
          "020000000002 c6336402",
     "arp," MAC_TEXT ",arp_spa=198.51.100.1,arp_tpa=198.51.100.2,arp_op=2,"
     "arp_sha=02:00:00:00:00:01,arp_tha=02:00:00:00:00:02",
     22, 0, 50},
    {MACS "0003 424203", MAC_TEXT ",dl_type=0x05ff", 14, 0, 14},
    {MACS "8847 00064a40 000c8140 45",
     "mpls," MAC_TEXT ",mpls_label=100,mpls_tc=5,mpls_ttl=64", 14, 0, 22},
    /* Hop-by-hop options, then a first fragment. */
    {MACS "86dd 60112345 0024 00 40" IPV6_HOSTS
          "2c00000000000000 06000001 00000009" TCP_SYN,
     "tcp6," MAC_TEXT IPV6_TEXT
     ",ipv6_label=0x12345,nw_ecn=1,nw_ttl=64,nw_frag=first,"
     "tp_src=1234,tp_dst=80,tcp_flags=syn,ipv6_exthdr=0x50",
     14, 70, 90},
    {MACS
     "86dd 60000000 0020 3a ff" IPV6_HOSTS
     "87 00 0000 00000000 20010db8000000000000000000000002 0101 020000000001",
     "icmp6," MAC_TEXT IPV6_TEXT
     ",nw_ttl=255,icmp_type=135,nd_target=2001:db8::2,"
     "nd_sll=02:00:00:00:00:01,nd_options_type=1",
     14, 54, 78},
    {MACS "894f 0fc6 01 03 000102 ff 00000001 00000000 00000000 00000004",
     MAC_TEXT ",dl_type=0x894f,nsh_ttl=63,nsh_mdtype=1,nsh_np=3,"
              "nsh_spi=0x102,nsh_si=255,nsh_c1=0x1,nsh_c4=0x4",
     14, 0, 38},
};

TEST(frames_give_their_fields_and_layers)
{
    for (size_t i = 0; i < ARRAY_SIZE(samples); i++) {
        struct frame_layout layout;
        struct buffer text = {0};
        struct header header;
        struct header again;
        struct error error;

        frame_parse(unit_hex(samples[i].hex), &header, &layout);
        header_format(&text, &header, NULL);
        ck_assert_str_eq(buffer_string(&text), samples[i].text);
        ck_assert_uint_eq(layout.network, samples[i].network);
        ck_assert_uint_eq(layout.transport, samples[i].transport);
        ck_assert_uint_eq(layout.payload, samples[i].payload);
        ck_assert(!layout.truncated);
        assert_ok(header_parse(samples[i].text, NULL, &again, &error), error);
        ck_assert_mem_eq(&again, &header, sizeof header);
        buffer_destroy(&text);
    }
}

TEST(padding_and_missing_bytes_are_told_from_the_ip_length)
{
    struct bytes frame = unit_hex(samples[0].hex);
    struct frame_layout layout;
    struct header header;

    frame_parse(frame, &header, &layout);
    ck_assert_uint_eq(layout.end, 54);
    frame.size = 40;
    frame_parse(frame, &header, &layout);
    ck_assert_uint_eq(layout.missing, 14);
    ck_assert(layout.truncated && layout.has_network && !layout.has_transport);
    ck_assert_uint_eq(header_get(&header, FIELD_TP_SRC), 0);
}

static bool
stays_within(struct bytes frame, size_t size, size_t flipped_bit)
{
    uint8_t *copy = xmemdup(frame.data, size);
    struct frame_layout layout;
    struct header header;

    copy[flipped_bit / 8] ^= 1 << flipped_bit % 8;
    frame_parse((struct bytes){copy, size}, &header, &layout);
    free(copy);
    return layout.network <= layout.payload
           && layout.transport <= layout.payload && layout.payload <= layout.end
           && layout.end <= size;
}

TEST(layers_stay_within_a_cut_or_damaged_frame)
{
    for (size_t i = 0; i < ARRAY_SIZE(samples); i++) {
        struct bytes frame = unit_hex(samples[i].hex);

        for (size_t bit = 0; bit < 8 * frame.size; bit++) {
            ck_assert(stays_within(frame, frame.size, bit)
                      && stays_within(frame, bit / 8 + 1, 0));
        }
    }
}
