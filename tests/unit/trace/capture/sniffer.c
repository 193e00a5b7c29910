#include "base/timestamp.h"
#include "unit/trace/capture/tap.h"

enum { ANY_PORT = 9000 };

static void
expect(struct tap *tap, const char *transcript)
{
    ck_assert_str_eq(tap_sniff(tap), transcript);
    tap_destroy(tap);
}

static void
expect_nothing(struct tap *tap, const char *explanation)
{
    ck_assert_str_eq(tap_sniff(tap), "");
    assert_contains(tap->explanation.message, explanation);
    tap_destroy(tap);
}

/* Returns a connection that has shown its client to be a switch. */
static struct tap_connection
established(struct tap *tap)
{
    struct tap_connection connection = tap_connection(ANY_PORT);

    tap_handshake(tap, &connection);
    tap_send(tap, &connection, CLIENT, HELLO);
    tap_send(tap, &connection, SERVER, HELLO FEATURES_REQUEST);
    return connection;
}

#define ESTABLISHED "1:open 1:s:HELLO 1:c:HELLO 1:c:FEATURES_REQUEST "

TEST(a_session_is_found_on_any_port)
{
    struct tap tap = {0};
    struct tap_connection connection = established(&tap);

    tap_send(&tap, &connection, CLIENT, FEATURES_REPLY);
    tap_send_flags(&tap, &connection, SERVER,
                   TCP_SEGMENT_FIN | TCP_SEGMENT_ACK);
    tap_send_flags(&tap, &connection, CLIENT,
                   TCP_SEGMENT_FIN | TCP_SEGMENT_ACK);
    tap_send_flags(&tap, &connection, SERVER, TCP_SEGMENT_ACK);
    expect(&tap, ESTABLISHED "1:s:FEATURES_REPLY 1:c:closed");
}

TEST(messages_outrank_the_syn_in_telling_the_switch)
{
    struct tap tap = {0};
    struct tap_connection connection = tap_connection(ENDPOINT_OPENFLOW_PORT);

    tap_handshake(&tap, &connection);
    tap_send(&tap, &connection, CLIENT, HELLO);
    tap_send(&tap, &connection, SERVER, HELLO);
    tap_send(&tap, &connection, CLIENT, FLOW_MOD);
    expect(&tap, "1:open 1:c:HELLO 1:s:HELLO 1:c:FLOW_MOD");
}

TEST(with_only_echoes_the_known_port_is_the_controllers)
{
    struct tap tap = {0};
    struct tap_connection connection = tap_connection(ENDPOINT_OPENFLOW_PORT);

    connection.ends[CLIENT].port = 1024;
    tap_send(&tap, &connection, SERVER, ECHO_REQUEST);
    tap_send(&tap, &connection, CLIENT, ECHO_REPLY);
    expect(&tap, "1:open 1:c:ECHO_REQUEST 1:s:ECHO_REPLY");
}

TEST(a_start_inside_a_message_is_no_gap)
{
    struct tap tap = {0};
    struct tap_connection connection = tap_connection(ANY_PORT);

    tap_send(&tap, &connection, SERVER, "ffffffff 00010004 00000000" FLOW_MOD);
    tap_send(&tap, &connection, SERVER, BARRIER_REQUEST);
    expect(&tap, "1:open 1:c:FLOW_MOD 1:c:BARRIER_REQUEST");
}

TEST(a_hole_is_a_gap_and_a_request_still_precedes_its_reply)
{
    struct tap tap = {0};
    struct tap_connection connection = established(&tap);

    tap_miss(&connection, SERVER, FLOW_MOD);
    tap_send(&tap, &connection, SERVER, BARRIER_REQUEST);
    tap_send(&tap, &connection, CLIENT, BARRIER_REPLY);
    expect(&tap,
           ESTABLISHED "1:c:gap=56 1:c:BARRIER_REQUEST 1:s:BARRIER_REPLY");
}

TEST(a_message_that_a_torn_one_carries_is_not_taken_for_real)
{
    struct tap tap = {0};
    struct tap_connection connection = established(&tap);

    /* A packet-in with an echo in its frame, and an error with its header
     * missing that quotes a flow-mod. */
    tap_send(&tap, &connection, CLIENT, "040a0018 00000000");
    tap_miss(&connection, CLIENT, "0000000000000000");
    tap_send(&tap, &connection, CLIENT, ECHO_REQUEST BARRIER_REPLY);
    tap_miss(&connection, CLIENT, "04010044 00000005 00050001");
    tap_send(&tap, &connection, CLIENT, FLOW_MOD BARRIER_REPLY);
    expect(&tap, ESTABLISHED "1:s:gap=24 1:s:BARRIER_REPLY "
                             "1:s:gap=68 1:s:BARRIER_REPLY");
}

TEST(bytes_that_were_acknowledged_but_never_seen_are_a_gap)
{
    struct tap tap = {0};
    struct tap_connection connection = established(&tap);

    tap_send_flags(&tap, &connection, CLIENT, TCP_SEGMENT_ACK);
    tap_miss(&connection, SERVER, FLOW_MOD);
    tap_send_flags(&tap, &connection, CLIENT, TCP_SEGMENT_ACK);
    expect(&tap, ESTABLISHED "1:c:gap=56");
}

TEST(an_end_inside_a_message_is_a_gap)
{
    struct tap tap = {0};
    struct tap_connection connection = established(&tap);

    tap_send(&tap, &connection, SERVER, "040e0038 00000005 0000");
    expect(&tap, ESTABLISHED "1:c:gap=10");
}

TEST(garbage_costs_only_its_own_bytes)
{
    struct tap tap = {0};
    struct tap_connection connection = established(&tap);

    tap_send(&tap, &connection, SERVER, "47455420 2f204854 54502f31 2e30");
    tap_send(&tap, &connection, SERVER, FLOW_MOD);
    expect(&tap, ESTABLISHED "1:c:gap=14 1:c:FLOW_MOD");
}

TEST(messages_of_unknown_type_or_wrong_length_are_kept)
{
    struct tap tap = {0};
    struct tap_connection connection = established(&tap);

    tap_send(&tap, &connection, SERVER, "04630008 00000000 040e0008 00000000");
    expect(&tap, ESTABLISHED "1:c:UNKNOWN 1:c:FLOW_MOD");
}

TEST(a_hello_may_offer_a_version_that_is_not_yet_published)
{
    struct tap tap = {0};
    struct tap_connection connection = tap_connection(ANY_PORT);

    tap_handshake(&tap, &connection);
    tap_send(&tap, &connection, CLIENT, "07000008 00000001" FEATURES_REPLY);
    expect(&tap, "1:open 1:s:HELLO 1:s:FEATURES_REPLY");
}

TEST(the_snap_length_costs_the_messages_that_it_cuts)
{
    struct tap tap = {0};
    struct tap_connection connection = established(&tap);

    tap_send(&tap, &connection, SERVER, ECHO_REQUEST FLOW_MOD);
    tap.frames.items[tap.frames.count - 1].bytes.size -= 20;
    tap_send(&tap, &connection, SERVER, BARRIER_REQUEST);
    expect(&tap, ESTABLISHED "1:c:ECHO_REQUEST 1:c:gap=56 1:c:BARRIER_REQUEST");
}

TEST(a_new_syn_on_the_same_ports_is_a_new_connection)
{
    struct tap tap = {0};
    struct tap_connection connection = established(&tap);

    connection.next[CLIENT] = 5;
    connection.next[SERVER] = 6;
    tap_handshake(&tap, &connection);
    tap_send(&tap, &connection, CLIENT, HELLO FEATURES_REPLY);
    expect(&tap, ESTABLISHED "1:s:a new connection took its ports "
                             "2:open 2:s:HELLO 2:s:FEATURES_REPLY");
}

TEST(after_a_reset_even_the_same_sequence_numbers_are_a_new_connection)
{
    struct tap tap = {0};
    struct tap_connection connection = established(&tap);

    tap_send_flags(&tap, &connection, SERVER, TCP_SEGMENT_RST);
    established(&tap);
    expect(&tap, ESTABLISHED "1:c:reset 2:open 2:s:HELLO 2:c:HELLO "
                             "2:c:FEATURES_REQUEST");
}

TEST(data_in_flight_at_a_reset_precedes_the_close)
{
    struct tap tap = {0};
    struct tap_connection connection = established(&tap);

    tap_send_flags(&tap, &connection, SERVER, TCP_SEGMENT_RST);
    tap_send(&tap, &connection, CLIENT, FEATURES_REPLY);
    expect(&tap, ESTABLISHED "1:s:FEATURES_REPLY 1:c:reset");
}

TEST(a_live_capture_waits_for_a_hole_only_briefly)
{
    struct sniffer *sniffer = sniffer_create();
    struct tap tap = {0};
    struct tap_connection connection = established(&tap);

    tap_miss(&connection, SERVER, FLOW_MOD);
    tap_send(&tap, &connection, SERVER, BARRIER_REQUEST);
    for (size_t i = 0; i < tap.frames.count; i++) {
        sniffer_feed(sniffer, &tap.frames.items[i]);
    }

    int64_t last = tap.frames.items[tap.frames.count - 1].time;
    sniffer_advance(sniffer, last + MILLISECOND);
    ck_assert_ptr_null(strstr(tap_drain(&tap, sniffer), "gap"));
    sniffer_advance(sniffer, last + SECOND);
    ck_assert_str_eq(tap_drain(&tap, sniffer),
                     ESTABLISHED "1:c:gap=56 1:c:BARRIER_REQUEST");
    sniffer_destroy(sniffer);
    tap_destroy(&tap);
}

TEST(a_flood_of_other_connections_does_not_push_a_control_channel_out)
{
    struct tap tap = {0};
    struct tap_connection connection = established(&tap);

    tap_send(&tap, &connection, CLIENT, "04060020 00000003");
    for (uint32_t i = 0; i < 100000; i++) {
        struct tap_connection other = tap_connection(80);

        memcpy(other.ends[CLIENT].address, &i, sizeof i);
        tap_send_flags(&tap, &other, CLIENT, TCP_SEGMENT_SYN);
    }
    tap_send(&tap, &connection, CLIENT,
             "0000000000000001 00000000 fe000000 0000004f 00000000");
    expect(&tap, ESTABLISHED "1:s:FEATURES_REPLY");
}

TEST(protocols_that_frame_like_openflow_are_not_openflow)
{
    static const char *const messages[] = {
        /* Diameter, TPKT, M3UA, MySQL's ping and quit, RADIUS. */
        "01000014 80000118 00000000 00000001 00000002",
        "03000013 0ee00000 00000001 00080003 000000",
        "01000301 00000008",
        "01000000 0e010000 0001",
        "010a001a 9c3f17e2 55d0a1b4 c7f8e9d0 21436587 0106 61626364",
    };

    for (size_t i = 0; i < 2 * ARRAY_SIZE(messages); i++) {
        struct tap tap = {0};
        struct tap_connection connection = tap_connection(ANY_PORT);

        if (i % 2) {
            tap_handshake(&tap, &connection);
        }
        for (int j = 0; j < 4; j++) {
            tap_send(&tap, &connection, j % 2, messages[i / 2]);
        }
        expect_nothing(&tap, "1 TCP connection is something else");
    }
}

TEST(a_download_that_contains_messages_is_not_openflow)
{
    struct tap tap = {0};
    struct tap_connection connection = tap_connection(ANY_PORT);

    for (int i = 0; i < 10; i++) {
        tap_send(&tap, &connection, SERVER,
                 "aabbccdd" FLOW_MOD FLOW_MOD BARRIER_REQUEST
                 "aabbccdd aabbccdd");
    }
    expect_nothing(&tap, "something else");
}

TEST(one_message_that_happens_to_end_a_segment_proves_nothing)
{
    struct tap tap = {0};
    struct tap_connection connection = tap_connection(ANY_PORT);

    tap_send(&tap, &connection, SERVER, "aabbccdd" FEATURES_REPLY);
    expect_nothing(&tap, "something else");
}

TEST(tls_is_named_as_the_reason_with_or_without_its_handshake)
{
    for (int from_start = 0; from_start < 2; from_start++) {
        struct tap tap = {0};
        struct tap_connection connection =
            tap_connection(ENDPOINT_OPENFLOW_PORT);

        if (from_start) {
            tap_handshake(&tap, &connection);
        }
        tap_send(&tap, &connection, CLIENT,
                 from_start ? "16030100 c8010000" : "17030300 03aabbcc");
        expect_nothing(&tap, "control channel is encrypted");
    }
}

TEST(a_short_snap_length_is_named_as_the_reason)
{
    for (size_t snap_length = 40; snap_length <= 60; snap_length += 20) {
        struct tap tap = {0};

        established(&tap);
        for (size_t i = 0; i < tap.frames.count; i++) {
            struct bytes *bytes = &tap.frames.items[i].bytes;

            bytes->size = MIN(bytes->size, snap_length);
        }
        expect_nothing(&tap, snap_length == 40 ? "snap length of 40 bytes"
                                               : "snap length of 60 bytes");
    }
}

TEST(a_capture_with_no_frames_or_no_tcp_or_no_data_says_so)
{
    struct tap empty = {0}, arp = {0}, refused = {0};
    struct tap_connection connection = tap_connection(ENDPOINT_OPENFLOW_PORT);
    struct bytes frame = unit_hex("ffffffffffff 020000000001 0806 0001");

    expect_nothing(&empty, "no frames");
    VECTOR_PUSH(&arp.frames,
                (struct capture_frame){.link_type = LINK_LAYER_ETHERNET,
                                       .length = frame.size,
                                       .bytes = frame});
    expect_nothing(&arp, "none of the 1 frames is TCP");
    tap_send_flags(&refused, &connection, CLIENT, TCP_SEGMENT_SYN);
    tap_send_flags(&refused, &connection, SERVER, TCP_SEGMENT_RST);
    expect_nothing(&refused, "no TCP connection carries any data");
}
