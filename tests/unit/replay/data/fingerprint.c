#include "replay/data/fingerprint.h"

#include "unit/replay/data/sample_frames.h"

enum { ETHERNET_DESTINATION = 0, TTL = 22, HEADERS = 54 };

TEST(a_packet_is_known_after_routing_and_by_its_headers_alone)
{
    struct bytes frame = frames_tcp(false, 1, 2, TCP_SEGMENT_ACK);
    struct fingerprint whole = fingerprint_of(frame);

    ck_assert_uint_eq(whole.header_size, HEADERS);
    ((uint8_t *) frame.data)[ETHERNET_DESTINATION] ^= 2;
    ((uint8_t *) frame.data)[TTL]--;
    frame.size = HEADERS;
    ck_assert_uint_eq(fingerprint_of(frame).hash, whole.hash);
    ck_assert_uint_eq(fingerprint_of(frame).ttl, whole.ttl - 1);
    ck_assert_uint_ne(
        fingerprint_of(frames_tcp(false, 9, 2, TCP_SEGMENT_ACK)).hash,
        whole.hash);
}

TEST(headers_never_reach_past_a_short_frame)
{
    struct bytes frame = frames_tcp(false, 1, 2, TCP_SEGMENT_ACK);

    while (frame.size--) {
        ck_assert_uint_le(fingerprint_of(frame).header_size, frame.size);
    }
}
