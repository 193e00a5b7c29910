#include "trace/capture/tcp_segment.h"

#include "unit/unit.h"

#define MACS "020000000002 020000000001"
#define ADDRESSES4 "c6336401 c6336402"
#define ADDRESSES6 \
    "20010db8000000000000000000000001 20010db8000000000000000000000002"

/* Port 50000 to 6653, sequence number 7, and four bytes. */
#define TCP "c350 19fd 00000007 00000009 5018 ffff 00000000 deadbeef"
#define IPV4 "4500002c 00004000 40060000" ADDRESSES4 TCP
#define IPV6 "60000000 00180640" ADDRESSES6 TCP

#define COOKED "0000 0001 0006 0200000000aa0000"
#define COOKED_V2_AFTER_TYPE "0000 00000002 0001 00 06 0200000000aa0000"

static struct capture_frame
frame_of(uint16_t link_type, const char *hex)
{
    struct bytes bytes = unit_hex(hex);

    return (struct capture_frame){
        .link_type = link_type, .length = bytes.size, .bytes = bytes};
}

static void
assert_bytes(struct bytes bytes, const char *hex)
{
    struct bytes expected = unit_hex(hex);

    ck_assert_uint_eq(bytes.size, expected.size);
    ck_assert_mem_eq(bytes.data, expected.data, expected.size);
}

TEST(the_same_segment_is_found_under_every_link_and_ip_header)
{
    static const struct {
        uint16_t link_type;
        const char *hex;
    } cases[] = {
        {LINK_LAYER_ETHERNET, MACS "0800" IPV4},
        {LINK_LAYER_ETHERNET,
         MACS "0800" IPV4 "0000 c0ffee00"}, /* Padding, FCS. */
        {LINK_LAYER_ETHERNET, MACS "88a8 0005 8100 0006 86dd" IPV6},
        {LINK_LAYER_COOKED, COOKED "0800" IPV4},
        {LINK_LAYER_COOKED, COOKED "8100 0005 0800" IPV4},
        {LINK_LAYER_COOKED_V2, "86dd" COOKED_V2_AFTER_TYPE IPV6},
        {LINK_LAYER_NULL, "02000000" IPV4},
        {LINK_LAYER_LOOP, "00000018" IPV6},
        {LINK_LAYER_RAW, IPV4},
        {LINK_LAYER_IPV6, IPV6},

        /* Options and extension headers. */
        {LINK_LAYER_RAW,
         "46000030 00004000 40060000" ADDRESSES4 "01010100" TCP},
        {LINK_LAYER_RAW, "60000000 00280040" ADDRESSES6 "2c000000 00000000"
                         "06000000 00000001" TCP},

        /* Offloaded. */
        {LINK_LAYER_RAW, "45000000 00004000 40060000" ADDRESSES4 TCP},
        {LINK_LAYER_RAW, "60000000 00000640" ADDRESSES6 TCP},
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct capture_frame frame = frame_of(cases[i].link_type, cases[i].hex);
        struct tcp_segment segment;

        ck_assert_msg(tcp_segment_parse(&frame, &segment) == TCP_SEGMENT_FOUND,
                      "%zu", i);
        ck_assert_uint_eq(segment.destination.port, 6653);
        ck_assert_uint_eq(
            segment.source.address[segment.source.address_size - 1], 1);
        ck_assert_uint_eq(segment.sequence, 7);
        ck_assert_uint_eq(segment.cut, 0);
        assert_bytes(segment.payload, "deadbeef");
    }
}

TEST(udp_and_later_fragments_are_not_tcp)
{
    static const char *const cases[] = {
        "4500002c 00004000 40110000" ADDRESSES4 TCP,
        "4500002c 000000b9 40060000" ADDRESSES4 TCP,
        "60000000 00202c40" ADDRESSES6 "06000008 00000001" TCP,
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct capture_frame frame = frame_of(LINK_LAYER_RAW, cases[i]);
        struct tcp_segment segment;

        ck_assert_int_eq(tcp_segment_parse(&frame, &segment),
                         TCP_SEGMENT_NOT_TCP);
    }
}

TEST(what_the_snap_length_took_is_counted)
{
    struct capture_frame frame = frame_of(LINK_LAYER_RAW, IPV4);
    struct tcp_segment segment;

    frame.bytes.size -= 3;
    ck_assert_int_eq(tcp_segment_parse(&frame, &segment), TCP_SEGMENT_FOUND);
    assert_bytes(segment.payload, "de");
    ck_assert_uint_eq(segment.cut, 3);

    frame.bytes.size = 30;
    ck_assert_int_eq(tcp_segment_parse(&frame, &segment),
                     TCP_SEGMENT_HEADER_CUT);
}

TEST(a_rebuilt_ethernet_header_keeps_what_the_capture_knew)
{
    static const struct {
        uint16_t link_type;
        const char *before, *after;
    } cases[] = {
        {LINK_LAYER_COOKED, COOKED "0800" IPV4,
         "0200c6336402 0200000000aa 0800" IPV4},
        {LINK_LAYER_COOKED_V2,
         "0806 0000 00000002 0001 01 06 0200000000aa0000 0001",
         "ffffffffffff 0200000000aa 0806 0001"},
        {LINK_LAYER_COOKED, COOKED "0004 424203",
         "ffffffffffff 0200000000aa 0003 424203"},
        {LINK_LAYER_RAW, IPV6, "020000000002 020000000001 86dd" IPV6},
        {LINK_LAYER_RAW, "45000014 00000000 01020000 c6336401 e0000009",
         "01005e000009 0200c6336401 0800"
         "45000014 00000000 01020000 c6336401 e0000009"},
    };
    struct buffer storage = {0};

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct capture_frame frame =
            frame_of(cases[i].link_type, cases[i].before);

        frame.length += i ? 0 : 100;
        ck_assert(link_layer_to_ethernet(&frame, &storage));
        assert_bytes(frame.bytes, cases[i].after);
        ck_assert_uint_eq(frame.length, frame.bytes.size + (i ? 0 : 100));
    }

    struct capture_frame wireless = frame_of(105, IPV4);
    ck_assert(!link_layer_to_ethernet(&wireless, &storage));
    buffer_destroy(&storage);
}

TEST(endpoints_are_written_and_read_as_connection_strings)
{
    static const char *const good[] = {"tcp:198.51.100.1:6653",
                                       "tcp:[2001:db8::1]:1"};
    static const char *const bad[] = {"", "unix:/run/br0.mgmt", "tcp:host:1",
                                      "tcp:198.51.100.1", "tcp:[::1]:65536"};
    struct endpoint endpoint;

    for (size_t i = 0; i < ARRAY_SIZE(good); i++) {
        struct buffer text = {0};

        ck_assert(endpoint_parse(good[i], &endpoint));
        endpoint_format(&text, &endpoint);
        ck_assert_str_eq(buffer_string(&text), good[i]);
        buffer_destroy(&text);
    }
    for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
        ck_assert_msg(!endpoint_parse(bad[i], &endpoint), "%s", bad[i]);
    }
}
