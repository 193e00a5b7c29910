#include "record/agent/offload_fixup.h"

#include "base/random.h"
#include "unit/trace/capture/tap.h"

TEST(split_segments_equal_those_that_were_sent_small_in_the_first_place)
{
    enum { MTU = 100, STEP = MTU - 60 };
    struct tap_connection whole = tap_connection(80);
    struct offload_fixup fixup = {.mtu = MTU};
    struct tap tap = {0};
    uint8_t payload[2 * STEP + 1];
    struct bytes piece;

    /* IPv6, which has no identification to differ in. */
    whole.ends[CLIENT].address_size = ENDPOINT_IPV6_SIZE;
    whole.ends[SERVER].address_size = ENDPOINT_IPV6_SIZE;
    whole.next[CLIENT] = UINT32_MAX - STEP;
    struct tap_connection small = whole;
    for (size_t i = 0; i < sizeof payload; i++) {
        payload[i] = i;
    }
    tap_send_bytes(&tap, &whole, CLIENT,
                   (struct bytes){payload, sizeof payload});

    offload_fixup_begin(&fixup, &tap.frames.items[0]);
    for (size_t done = 0; done < sizeof payload; done += STEP) {
        tap_send_bytes(
            &tap, &small, CLIENT,
            (struct bytes){payload + done, MIN(STEP, sizeof payload - done)});

        struct bytes expected = tap.frames.items[tap.frames.count - 1].bytes;
        ck_assert(offload_fixup_next(&fixup, &piece));
        ck_assert_uint_eq(piece.size, expected.size);
        ck_assert_mem_eq(piece.data, expected.data, expected.size);
    }
    ck_assert(!offload_fixup_next(&fixup, &piece));
    offload_fixup_destroy(&fixup);
    tap_destroy(&tap);
}

TEST(any_frame_is_either_sent_within_the_mtu_or_reported)
{
    static const uint8_t payload[300];
    struct tap_connection connection = tap_connection(80);
    struct random random = {.seed = 5};
    struct offload_fixup fixup = {0};
    struct tap tap = {0};
    size_t wrong = 0;

    for (size_t i = 0; i < 5000; i++) {
        tap_send_bytes(&tap, &connection, CLIENT,
                       (struct bytes){payload, i % sizeof payload});

        struct capture_frame *frame = &tap.frames.items[i];
        size_t place = random_below(&random, 54), sent = 0;
        ((uint8_t *) frame->bytes.data)[place] =
            i % 3 ? random_next(&random) : 0;
        frame->bytes.size -= i % 2 * random_below(&random, frame->length);
        fixup.mtu = 20 + random_below(&random, 300);

        offload_fixup_begin(&fixup, frame);
        for (struct bytes piece; offload_fixup_next(&fixup, &piece); sent++) {
            wrong +=
                piece.size > FRAME_ETHERNET_SIZE + FRAME_TAG_SIZE + fixup.mtu;
        }
        wrong += !sent
                 != (fixup.found[OFFLOAD_FIXUP_TOO_LONG]
                     || fixup.found[OFFLOAD_FIXUP_UNUSABLE]);
    }
    ck_assert_uint_eq(wrong, 0);
    offload_fixup_destroy(&fixup);
    tap_destroy(&tap);
}
