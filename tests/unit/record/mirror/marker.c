#include "record/mirror/marker.h"

#include "unit/unit.h"

static const struct marker sample = {
    .stamp = {TRACE_MARKER_FLOW, 0x1122334455667788, 7},
    .tagged = true,
};

static struct bytes
sample_frame(void)
{
    return unit_hex("0180c200000e 024f46525744 88b5 4f46524d 01 01 01"
                    "00000000000000 1122334455667788 0000000000000007"
                    "67796f3501701a95b152565d30989e12");
}

/* The code was computed by Python's hmac module. */
TEST(marker_has_the_documented_layout)
{
    struct buffer frame = {0};

    marker_build(&frame, &(struct marker_key){0}, &sample);
    ck_assert_uint_eq(frame.size, MARKER_FRAME_SIZE);
    ck_assert_mem_eq(frame.data, sample_frame().data, MARKER_FRAME_SIZE);
    buffer_destroy(&frame);
}
END_TEST

TEST(marker_counts_once)
{
    struct marker_reader reader = {0};
    struct marker marker;

    ck_assert_int_eq(marker_read(&reader, sample_frame(), &marker),
                     MARKER_AUTHENTIC);
    ck_assert_uint_eq(marker.stamp.type, TRACE_MARKER_FLOW);
    ck_assert_uint_eq(marker.stamp.recording, 0x1122334455667788);
    ck_assert_uint_eq(marker.stamp.sequence, 7);
    ck_assert(marker.tagged);
    ck_assert_int_eq(marker_read(&reader, sample_frame(), &marker),
                     MARKER_STALE);
}
END_TEST

TEST(marker_of_another_key_is_forged)
{
    struct marker_reader reader = {0};
    struct marker marker;
    struct error error;

    assert_ok(marker_key_generate(&reader.key, &error), error);
    ck_assert_int_eq(marker_read(&reader, sample_frame(), &marker),
                     MARKER_FORGED);
}
END_TEST

TEST(changed_or_shortened_marker_is_refused)
{
    struct marker_reader reader = {0};
    struct marker marker;
    uint8_t frame[MARKER_FRAME_SIZE];

    memcpy(frame, sample_frame().data, sizeof frame);
    for (size_t i = 0; i < sizeof frame; i++) {
        enum marker_verdict expected = i < 18 ? MARKER_NONE : MARKER_FORGED;

        ck_assert_int_eq(
            marker_read(&reader, (struct bytes){frame, i}, &marker), expected);
        frame[i] ^= 1;
        ck_assert_int_eq(
            marker_read(&reader, (struct bytes){frame, sizeof frame}, &marker),
            expected);
        frame[i] ^= 1;
    }
    ck_assert_uint_eq(reader.last_sequence, 0);
}
END_TEST
