#include "record/mirror/post_filter.h"

#include "openflow/match/port.h"
#include "unit/unit.h"

#define ADDRESSES "020000000002 020000000001"
#define UDP_TO(PORT) \
    "0800 4500001c 00000000 40110000 c6336401 c6336402 0400" PORT "0008 0000"

static struct post_filter *
open_post_filter(const char *filter, bool tagged)
{
    struct post_filter *post_filter = post_filter_create(NULL, NULL);
    struct error error;

    assert_ok(post_filter_select(post_filter, filter, &error), error);
    post_filter_hear(post_filter, &(struct marker){.tagged = tagged}, false);
    return post_filter;
}

/* Returns the frame's port, or -1 if it is dropped. */
static int64_t
sift(struct post_filter *post_filter, const char *hex)
{
    struct trace_event event = {.kind = TRACE_PACKET, .bytes = unit_hex(hex)};

    event.packet.length = (uint32_t) event.bytes.size;
    if (!post_filter_apply(post_filter, &event)) {
        return -1;
    }
    ck_assert_uint_eq(event.packet.length, 42);
    ck_assert_uint_eq(event.bytes.size, 42);
    ck_assert_mem_eq(event.bytes.data, unit_hex(ADDRESSES "0800").data, 14);
    return event.packet.in_port;
}

TEST(a_tag_gives_the_port_and_is_removed)
{
    struct post_filter *post_filter = open_post_filter("0\nall", true);

    ck_assert_int_eq(sift(post_filter, ADDRESSES "8100 2007" UDP_TO("0035")),
                     7);
    ck_assert_int_eq(sift(post_filter, ADDRESSES "8100 6001" UDP_TO("0035")),
                     4097);
    ck_assert_int_eq(sift(post_filter, ADDRESSES "8100 effe" UDP_TO("0035")),
                     PORT_LOCAL);
    ck_assert_uint_eq(post_filter_tag_for_port(4097), 0x6001);
    ck_assert_uint_eq(post_filter_tag_for_port(PORT_LOCAL), 0xeffe);
    ck_assert_uint_eq(post_filter_tag_for_port(70000), 0x2000);
    post_filter_destroy(post_filter);
}
END_TEST

TEST(flooded_frames_are_no_copies)
{
    struct post_filter *post_filter = open_post_filter("0\nall", true);

    ck_assert_int_eq(sift(post_filter, ADDRESSES UDP_TO("0035")), -1);
    ck_assert_int_eq(sift(post_filter, ADDRESSES "8100 0007" UDP_TO("0035")),
                     -1);
    ck_assert_int_eq(sift(post_filter, ADDRESSES "8100 20"), -1);
    post_filter_destroy(post_filter);
}
END_TEST

TEST(an_unknown_port_may_be_the_selected_one)
{
    struct post_filter *post_filter =
        open_post_filter("0\nudp,in_port=7,tp_dst=53", true);

    ck_assert_int_eq(sift(post_filter, ADDRESSES "8100 2007" UDP_TO("0035")),
                     7);
    ck_assert_int_eq(sift(post_filter, ADDRESSES "8100 2008" UDP_TO("0035")),
                     -1);
    ck_assert_int_eq(sift(post_filter, ADDRESSES "8100 2000" UDP_TO("0035")),
                     0);
    ck_assert_int_eq(sift(post_filter, ADDRESSES "8100 2000" UDP_TO("0036")),
                     -1);
    post_filter_destroy(post_filter);
}
END_TEST

TEST(a_bad_selection_leaves_the_old_one)
{
    struct post_filter *post_filter = open_post_filter("0\nudp", false);
    struct error error;

    ck_assert(!post_filter_select(post_filter, "0\ntcp\nreg0=1", &error));
    ck_assert_int_eq(sift(post_filter, ADDRESSES UDP_TO("0035")), 0);
    post_filter_destroy(post_filter);
}
END_TEST

/* Returns the length that a copy of 50 bytes is given where that is the most.
 */
static uint32_t
length_of_cut(struct post_filter *post_filter, const char *hex)
{
    struct trace_event event = {
        .kind = TRACE_PACKET, .bytes = unit_hex(hex), .packet.length = 50};

    ck_assert_uint_eq(event.bytes.size, 50);
    post_filter_hear(
        post_filter,
        &(struct marker){.tagged = true, .cuts = true, .max_frame_size = 50},
        false);
    ck_assert(post_filter_apply(post_filter, &event));
    return event.packet.length;
}

TEST(a_cut_copy_has_the_length_that_its_headers_give)
{
#define TAGGED ADDRESSES "8100 2001"
#define IP_OF_100 \
    "45000064 00000000 40110000 c6336401 c6336402 04000035 00500000"
    struct post_filter *post_filter = open_post_filter("0\nall", true);

    ck_assert_uint_eq(
        length_of_cut(post_filter, TAGGED "8100 0007 0800" IP_OF_100), 118);
    ck_assert_uint_eq(
        length_of_cut(post_filter, TAGGED "8847 00001140" IP_OF_100), 118);
    ck_assert_uint_eq(
        length_of_cut(post_filter, TAGGED "8864 11000001" IP_OF_100),
        20 + 0x4500);
    ck_assert_uint_eq(post_filter_tally(post_filter).cut_unmeasured, 0);
    ck_assert_uint_eq(
        length_of_cut(post_filter, TAGGED "8100 0007 88b6" IP_OF_100), 46);
    ck_assert_uint_eq(post_filter_tally(post_filter).cut_unmeasured, 1);
    post_filter_destroy(post_filter);
}
END_TEST
