#include "record/agent/capture_filter.h"

#include "record/agent/cutoff.h"
#include "unit/replay/data/sample_frames.h"

static struct trace_event event;

static bool
take(struct intake *intake, struct bytes frame, int64_t time)
{
    return intake_take(intake,
                       &(struct capture_frame){.time = time,
                                               .link_type = LINK_ETHERNET,
                                               .length = frame.size,
                                               .bytes = frame},
                       &event);
}

static struct intake *
create(struct intake_options options)
{
    struct error error;
    struct intake *intake = intake_create(&options, &error);

    assert_ok(intake, error);
    return intake;
}

TEST(a_marker_passes_every_reduction_but_a_forgery_is_a_packet)
{
    const struct marker_key key = {{1}}, wrong_key = {{2}};
    const struct marker marker = {.stamp = {TRACE_MARKER_FLOW, 7, 1}};
    struct intake *intake = create((struct intake_options){
        .key = &key, .filter = "not tcp", .snap_length = 14, .dpid = 3});
    struct buffer real = {0}, forged = {0};

    marker_build(&real, &key, &marker);
    marker_build(&forged, &wrong_key, &marker);
    ck_assert(take(intake, buffer_bytes(&forged), 1));
    ck_assert(event.kind == TRACE_PACKET && event.bytes.size == 14);
    ck_assert(take(intake, buffer_bytes(&real), 2));
    ck_assert(event.kind == TRACE_MARKER && event.marker.recording == 7);
    ck_assert_uint_eq(event.connection.dpid, 3);
    ck_assert(!take(intake, buffer_bytes(&real), 3));
    ck_assert(!take(intake, frames_tcp(false, 1, 1, SEGMENT_ACK), 4));
    ck_assert_uint_eq(intake_counts(intake).late_markers, 1);
    ck_assert_uint_eq(intake_counts(intake).forged_markers, 1);
    ck_assert_uint_eq(intake_counts(intake).left_out, 1);
    buffer_destroy(&real);
    buffer_destroy(&forged);
    intake_destroy(intake);
}

TEST(a_flow_is_cut_off_until_it_starts_anew)
{
    struct bytes forth = frames_tcp(false, 1, 1, SEGMENT_ACK);
    struct intake *intake =
        create((struct intake_options){.flow_cutoff = forth.size + 1});

    ck_assert(take(intake, forth, 1) && take(intake, forth, 2));
    ck_assert(!take(intake, forth, 3));
    ck_assert(take(intake, frames_tcp(true, 1, 1, SEGMENT_ACK), 4));
    ck_assert(!take(intake, forth, CUTOFF_IDLE_TIME));
    ck_assert(
        take(intake, frames_tcp(false, 1, 0, SEGMENT_SYN), CUTOFF_IDLE_TIME));
    ck_assert(!take(intake, forth, CUTOFF_IDLE_TIME));
    ck_assert(take(intake, forth, 3 * CUTOFF_IDLE_TIME));
    intake_destroy(intake);
}

TEST(a_sample_says_how_many_packets_it_stands_for)
{
    struct bytes frame = frames_tcp(false, 1, 1, SEGMENT_ACK);
    struct intake *intake = create((struct intake_options){.sampling_rate = 3});

    for (int i = 0; i < 7; i++) {
        ck_assert_int_eq(take(intake, frame, i), i % 3 == 0);
    }
    ck_assert_uint_eq(event.packet.sampling_rate, 3);
    intake_destroy(intake);
}
