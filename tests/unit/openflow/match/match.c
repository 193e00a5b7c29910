#include "base/random.h"
#include "openflow/match/match_text.h"
#include "openflow/match/match_wire.h"
#include "unit/unit.h"

static struct arena arena;
static struct buffer text;
static struct error error;

static struct match
parse(const char *source)
{
    struct match match;

    assert_ok(match_parse(source, NULL, NULL, &arena, &match, &error), error);
    return match;
}

static const char *
format(struct match match)
{
    buffer_clear(&text);
    match_format(&text, &match, NULL);
    return buffer_string(&text);
}

static struct match
decode(const char *hex)
{
    struct match match;

    assert_ok(match_decode_entries(unit_hex(hex), &arena, &match, NULL, &error),
              error);
    return match;
}

TEST(spellings_of_one_match_are_equal_and_hash_alike)
{
    static const char *const pairs[][2] = {
        {"tcp,tp_dst=80,nw_src=10.1.2.3/8",
         "TCP_DST=0x50 ip_src=10.0.0.0/255.0.0.0 eth_type=2048 ip_proto=6"},
        {"xreg0=0x100000002", "reg1=2,reg0=1"},
        {"ip,nw_tos=32", "eth,ip,ip_dscp=8,nw_dst=0.0.0.0/0,nw_src=*"},
        {"dl_vlan=405", "vlan_vid=4501"},
        {"icmp,icmp_type=8", "icmp,tp_src=8"},
        {"in_port=LOCAL", "in_port=65534"},
        {"tun_metadata9=1,tun_metadata8=2",
         "tun_metadata8=2,tun_metadata9=0x0001"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(pairs); i++) {
        struct match a = parse(pairs[i][0]);
        struct match b = parse(pairs[i][1]);
        struct match other = parse(pairs[(i + 1) % ARRAY_SIZE(pairs)][0]);

        ck_assert_msg(match_equal(&a, &b), "%s", pairs[i][0]);
        ck_assert_uint_eq(match_hash(&a, 0), match_hash(&b, 0));
        ck_assert(!match_equal(&a, &other)
                  && match_hash(&a, 0) != match_hash(&other, 0));
    }
}

/* Matches on two bits in each of three words, so that all headers can be tried.
 */
enum { SMALL_HEADERS = 64 };
static const enum field_id small_fields[] = {FIELD_REG0, FIELD_REG5,
                                             FIELD_TUN_ID};

static struct match
small_match(struct random *random)
{
    struct match_builder builder = {0};

    for (size_t i = 0; i < ARRAY_SIZE(small_fields); i++) {
        uint64_t mask = random_below(random, 4);

        match_builder_set_masked(&builder, small_fields[i], random_next(random),
                                 mask);
    }
    return match_build(&builder, &arena);
}

static uint64_t
accepted_headers(const struct match *match)
{
    uint64_t set = 0;

    for (unsigned int number = 0; number < SMALL_HEADERS; number++) {
        struct header header = {0};

        for (size_t i = 0; i < ARRAY_SIZE(small_fields); i++) {
            header_set(&header, small_fields[i], number >> 2 * i & 3);
        }
        set |= (uint64_t) match_accepts(match, &header) << number;
    }
    return set;
}

TEST(subsumption_overlap_and_equality_agree_with_trying_every_header)
{
    struct random random = {.seed = 1};

    for (int round = 0; round < 1000; round++) {
        struct match a = small_match(&random);
        struct match b = small_match(&random);
        uint64_t in_a = accepted_headers(&a);
        uint64_t in_b = accepted_headers(&b);

        ck_assert(match_subsumes(&a, &b) == !(in_b & ~in_a)
                  && match_overlaps(&a, &b) == ((in_a & in_b) != 0)
                  && match_equal(&a, &b) == (in_a == in_b));
    }
}

TEST(a_field_reads_back_with_its_mask)
{
    struct match match =
        parse("dl_src=01:02:03:04:05:06/ff:00:00:00:00:0f,dl_vlan_pcp=5");
    uint64_t value;
    uint64_t mask;

    ck_assert(match_get(&match, FIELD_ETH_SRC, &value, &mask));
    ck_assert_uint_eq(value, 0x010000000006);
    ck_assert_uint_eq(mask, 0xff000000000f);
    ck_assert(match_get(&match, FIELD_VLAN_PCP, &value, NULL) && value == 5);
    ck_assert(!match_get(&match, FIELD_ETH_DST, &value, &mask));
}

TEST(openflow_10_takes_only_its_own_fields_and_masks)
{
    static const char *const fit[] = {"", "vlan_tci=0", "vlan_tci=0/0x1fff",
                                      "arp,arp_op=1,arp_tpa=10.0.0.0/8",
                                      "icmp,icmp_code=3"};
    static const char *const unfit[] = {"reg0=1",
                                        "ip,nw_ecn=1",
                                        "ip,nw_src=1.0.0.1/255.0.0.255",
                                        "tcp,tp_dst=0/1",
                                        "vlan_tci=0x1000/0x1000",
                                        "in_port=70000",
                                        "tun_metadata9=1"};

    for (size_t i = 0; i < ARRAY_SIZE(fit); i++) {
        struct match match = parse(fit[i]);

        ck_assert_msg(match_fits_10(&match), "%s", fit[i]);
    }
    for (size_t i = 0; i < ARRAY_SIZE(unfit); i++) {
        struct match match = parse(unfit[i]);

        ck_assert_msg(!match_encode(&text, OPENFLOW_1_0, &match, &error), "%s",
                      unfit[i]);
    }
}

TEST(an_exact_openflow_10_match_loses_the_fields_its_protocol_lacks)
{
    struct bytes wire =
        unit_hex("00000000 0001 020000000001 020000000002 ffff 07 00 0806 20 "
                 "01 0000 c6336401 c6336402 0050 0051");
    struct cursor cursor = cursor_open(wire.data, wire.size);
    struct match match;

    ck_assert(match_10_is_exact(&cursor));
    assert_ok(match_decode(&cursor, OPENFLOW_1_0, &arena, &match, &error),
              error);
    ck_assert_str_eq(format(match),
                     "arp,in_port=1,vlan_tci=0x0000,dl_src=02:00:00:00:00:01,"
                     "dl_dst=02:00:00:00:00:02,"
                     "arp_spa=198.51.100.1,arp_tpa=198.51.100.2,arp_op=1");
}

TEST(an_unknown_field_survives_text_and_the_wire)
{
    const char *hex = "80000004 00000001 ffff0206 00abcdef 1234";
    struct match match = decode(hex);
    struct match wide = parse("in_port=1");
    struct buffer wire = {0};

    ck_assert_str_eq(format(match),
                     "in_port=1,unknown_field=ffff020600abcdef1234");
    ck_assert(match_subsumes(&wide, &match) && !match_subsumes(&match, &wide));
    match = parse(format(match));
    assert_ok(match_encode_entries(&wire, OPENFLOW_1_3, &match, NULL, &error),
              error);
    ck_assert_uint_eq(wire.size, unit_hex(hex).size);
    ck_assert_mem_eq(wire.data, unit_hex(hex).data, wire.size);
    buffer_destroy(&wire);
}

TEST(on_the_wire_a_field_without_its_prerequisite_stays_opaque)
{
    struct match match = decode("80001c02 0050");

    ck_assert_uint_eq(match.word_count, 0);
    ck_assert_str_eq(format(match), "tcp_dst=80");
    ck_assert_str_eq(format(decode("80001c02 0050 80001401 06 80000a02 0800")),
                     "tcp,tp_dst=80");
}

TEST(an_nxm_cookie_is_told_from_the_mpls_ttl_whose_number_it_shares)
{
    struct bytes wire =
        unit_hex("00000602 8847 00013c01 05 00013c08 0000000000000007");
    struct cookie_filter cookie;
    struct match match;

    assert_ok(match_decode_entries(wire, &arena, &match, &cookie, &error),
              error);
    ck_assert_str_eq(format(match), "mpls,mpls_ttl=5");
    ck_assert(cookie.value == 7 && cookie.mask == UINT64_MAX);
    buffer_clear(&text);
    assert_ok(
        match_encode_entries(&text, OPENFLOW_1_0, &match, &cookie, &error),
        error);
    ck_assert(text.size == wire.size
              && !memcmp(text.data, wire.data, wire.size));
}

TEST(malformed_entries_are_refused)
{
    static const char *const cases[][2] = {
        {"80000004 0000", "cut short"},
        {"80000002 0001", "in_port_oxm has 2 bytes, not 4"},
        {"80000004 00000001 00000002 0001", "in_port twice"},
    };
    struct match match;

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        ck_assert(!match_decode_entries(unit_hex(cases[i][0]), &arena, &match,
                                        NULL, &error));
        assert_contains(error.message, cases[i][1]);
    }
}

TEST(a_packet_has_no_masks_and_no_stray_fields)
{
    struct header header;

    ck_assert(!header_parse("ip,nw_dst=10.0.0.0/8", NULL, &header, &error));
    assert_contains(error.message, "leave out the mask");
    ck_assert(!header_parse("tp_dst=80", NULL, &header, &error));
    assert_contains(error.message, "add tcp, udp or sctp");
}
