#include "record/mirror/fragment_filter.h"

#include "unit/unit.h"

/* The three parts of one UDP datagram, of 8 bytes each. */
#define PART(POSITION)                                      \
    "020000000002 020000000001 0800 4500001c 0007" POSITION \
    "40110000 c6336401 c6336402 04000035 00180000"
#define FIRST PART("2000")
#define MIDDLE PART("2001")
#define LAST PART("0002")

/* Returns whether it is kept, which for a first fragment is 'verdict'. */
static bool
offer(struct fragment_filter *fragments, struct bytes frame, int64_t time,
      bool verdict)
{
    struct trace_event event = {
        .kind = TRACE_PACKET, .time = time, .bytes = frame};
    struct frame_layout layout;
    struct header header;
    struct fragment part;

    frame_parse(frame, &header, &layout);
    ck_assert(fragment_parse(frame, &header, &layout, &part));
    if (part.offset) {
        return fragment_filter_keep_later(fragments, &part, &event);
    }
    fragment_filter_see_first(fragments, &part, time, verdict);
    return verdict;
}

TEST(early_fragments_wait_for_the_first_also_when_an_id_is_used_again)
{
    struct fragment_filter *fragments = fragment_filter_create();

    offer(fragments, unit_hex(FIRST), 1, false);
    ck_assert(!offer(fragments, unit_hex(MIDDLE), 2, false));
    ck_assert(!offer(fragments, unit_hex(LAST), 3, false));

    ck_assert(!offer(fragments, unit_hex(LAST), 4, false));
    ck_assert(!offer(fragments, unit_hex(MIDDLE), 5, false));
    ck_assert(!fragment_filter_next_released(fragments));
    offer(fragments, unit_hex(FIRST), 6, true);
    ck_assert_int_eq(fragment_filter_next_released(fragments)->time, 4);
    ck_assert_int_eq(fragment_filter_next_released(fragments)->time, 5);
    ck_assert(!fragment_filter_next_released(fragments));
    fragment_filter_destroy(fragments);
}
END_TEST

TEST(a_datagram_that_passes_twice_is_kept_twice)
{
    struct fragment_filter *fragments = fragment_filter_create();
    const char *parts[] = {FIRST, FIRST, MIDDLE, LAST, MIDDLE, LAST};

    for (size_t i = 0; i < ARRAY_SIZE(parts); i++) {
        ck_assert(offer(fragments, unit_hex(parts[i]), 1, true));
    }
    fragment_filter_destroy(fragments);
}
END_TEST

TEST(fragments_wait_only_so_long_and_in_so_much_memory)
{
    struct fragment_filter *fragments = fragment_filter_create();
    struct bytes middle = unit_hex(MIDDLE);
    int64_t later = FRAGMENT_FILTER_TIMEOUT + 1;
    size_t bytes = 0;

    offer(fragments, middle, 0, false);
    offer(fragments, unit_hex(FIRST), later, true);
    ck_assert(!fragment_filter_next_released(fragments));

    for (size_t i = 0; i <= FRAGMENT_FILTER_MAX_HELD_BYTES / middle.size; i++) {
        offer(fragments, middle, 2 * later, false);
    }
    offer(fragments, unit_hex(FIRST), 2 * later, true);
    while (fragment_filter_next_released(fragments)) {
        bytes += middle.size;
    }
    ck_assert(bytes && bytes < FRAGMENT_FILTER_MAX_HELD_BYTES / 2);
    fragment_filter_destroy(fragments);
}
END_TEST
