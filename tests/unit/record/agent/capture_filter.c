#include "record/agent/capture_filter.h"

#include "record/agent/cutoff.h"
#include "unit/replay/data/sample_frames.h"

static struct trace_event event;

static bool
take(struct capture_filter *capture_filter, struct bytes frame, int64_t time)
{
    return capture_filter_take(
        capture_filter,
        &(struct capture_frame){.time = time,
                                .link_type = LINK_LAYER_ETHERNET,
                                .length = frame.size,
                                .bytes = frame},
        &event);
}

static struct capture_filter *
create(struct capture_filter_options options)
{
    struct error error;
    struct capture_filter *capture_filter =
        capture_filter_create(&options, &error);

    assert_ok(capture_filter, error);
    return capture_filter;
}

TEST(a_marker_passes_every_sampling_but_a_forgery_is_a_packet)
{
    const struct marker_key key = {{1}}, wrong_key = {{2}};
    const struct marker marker = {.stamp = {TRACE_MARKER_FLOW, 7, 1}};
    struct capture_filter *capture_filter =
        create((struct capture_filter_options){
            .key = &key, .filter = "not tcp", .snap_length = 14, .dpid = 3});
    struct buffer real = {0}, forged = {0};

    marker_build(&real, &key, &marker);
    marker_build(&forged, &wrong_key, &marker);
    ck_assert(take(capture_filter, buffer_bytes(&forged), 1));
    ck_assert(event.kind == TRACE_PACKET && event.bytes.size == 14);
    ck_assert(take(capture_filter, buffer_bytes(&real), 2));
    ck_assert(event.kind == TRACE_MARKER && event.marker.recording == 7);
    ck_assert_uint_eq(event.connection.dpid, 3);
    ck_assert(!take(capture_filter, buffer_bytes(&real), 3));
    ck_assert(
        !take(capture_filter, frames_tcp(false, 1, 1, TCP_SEGMENT_ACK), 4));
    ck_assert_uint_eq(capture_filter_counts(capture_filter).late_markers, 1);
    ck_assert_uint_eq(capture_filter_counts(capture_filter).forged_markers, 1);
    ck_assert_uint_eq(capture_filter_counts(capture_filter).left_out, 1);
    buffer_destroy(&real);
    buffer_destroy(&forged);
    capture_filter_destroy(capture_filter);
}

TEST(a_flow_is_cut_off_until_it_starts_anew)
{
    struct bytes forth = frames_tcp(false, 1, 1, TCP_SEGMENT_ACK);
    struct capture_filter *capture_filter =
        create((struct capture_filter_options){.flow_cutoff = forth.size + 1});

    ck_assert(take(capture_filter, forth, 1) && take(capture_filter, forth, 2));
    ck_assert(!take(capture_filter, forth, 3));
    ck_assert(take(capture_filter, frames_tcp(true, 1, 1, TCP_SEGMENT_ACK), 4));
    ck_assert(!take(capture_filter, forth, CUTOFF_IDLE_TIME));
    ck_assert(take(capture_filter, frames_tcp(false, 1, 0, TCP_SEGMENT_SYN),
                   CUTOFF_IDLE_TIME));
    ck_assert(!take(capture_filter, forth, CUTOFF_IDLE_TIME));
    ck_assert(take(capture_filter, forth, 3 * CUTOFF_IDLE_TIME));
    capture_filter_destroy(capture_filter);
}

TEST(a_sample_says_how_many_packets_it_stands_for)
{
    struct bytes frame = frames_tcp(false, 1, 1, TCP_SEGMENT_ACK);
    struct capture_filter *capture_filter =
        create((struct capture_filter_options){.sampling_rate = 3});

    for (int i = 0; i < 7; i++) {
        ck_assert_int_eq(take(capture_filter, frame, i), i % 3 == 0);
    }
    ck_assert_uint_eq(event.packet.sampling_rate, 3);
    capture_filter_destroy(capture_filter);
}
