#include "inspect/tcp_progress.h"

#include "base/random.h"
#include "unit/unit.h"

enum { REACH = 1 << 26 };

static void
add(struct tcp_progress *progress, uint32_t sequence, uint32_t size,
    uint8_t flags)
{
    tcp_progress_add(progress,
                     &(struct tcp_segment){
                         .sequence = sequence, .flags = flags, .cut = size},
                     REACH);
}

TEST(two_samples_give_the_bytes_between_them_across_a_wrap_around)
{
    struct tcp_progress progress = {0};

    add(&progress, UINT32_MAX - 999, 100, 0);
    add(&progress, 5000, 100, 0);
    ck_assert_uint_eq(progress.bytes, 1000 + 5000 + 100);
}

TEST(a_retransmission_adds_only_what_lies_before_the_first_sample)
{
    struct tcp_progress progress = {0};

    add(&progress, 1000, 100, 0);
    add(&progress, 9000, 100, 0);
    add(&progress, 4000, 100, 0);
    ck_assert_uint_eq(progress.bytes, 8100);
    add(&progress, 400, 100, 0);
    ck_assert_uint_eq(progress.bytes, 8700);
    ck_assert_uint_eq(progress.repeats, 2);
}

TEST(syn_fin_keep_alive_and_reset_are_no_bytes)
{
    struct tcp_progress progress = {0};

    add(&progress, 70, 0, TCP_SEGMENT_SYN);
    add(&progress, 71, 500, 0);
    add(&progress, 70, 0, TCP_SEGMENT_SYN);
    add(&progress, 570, 0, 0);
    add(&progress, 571, 0, TCP_SEGMENT_FIN);
    add(&progress, 572, 0, 0);
    add(&progress, 90000, 0, TCP_SEGMENT_RST);
    ck_assert_uint_eq(progress.bytes, 500);
    ck_assert_uint_eq(progress.repeats, 0);
}

TEST(a_fin_is_no_byte_whichever_segments_are_sampled)
{
    static const struct tcp_segment sent[] = {
        {.sequence = 70, .flags = TCP_SEGMENT_SYN},
        {.sequence = 71},
        {.sequence = 71, .cut = 500},
        {.sequence = 571, .cut = 499},
        {.sequence = 1070, .cut = 1},
        {.sequence = 1071, .flags = TCP_SEGMENT_FIN},
        {.sequence = 1072},
    };
    enum {
        COUNT = ARRAY_SIZE(sent),
        FIRST_THREE = 7,
        LAST_BYTE_OR_FIN = 3 << 4
    };

    for (unsigned int sampled = 0; sampled < 1 << COUNT; sampled++) {
        struct tcp_progress progress = {0};

        for (size_t i = 0; i < COUNT; i++) {
            if (sampled & 1 << i) {
                tcp_progress_add(&progress, &sent[i], REACH);
            }
        }
        ck_assert_uint_le(progress.bytes, 1000);
        if (sampled & FIRST_THREE && sampled & LAST_BYTE_OR_FIN) {
            ck_assert_uint_eq(progress.bytes, 1000);
        }
    }
}

TEST(a_connection_that_reuses_the_ports_adds_only_its_own_bytes)
{
    struct tcp_progress progress = {0};

    add(&progress, 1000, 100, 0);
    add(&progress, 50000, 0, TCP_SEGMENT_SYN);
    add(&progress, 50001, 200, 0);
    add(&progress, 2000000000, 300, 0);
    add(&progress, 1500000000, 400, 0);
    ck_assert_uint_eq(progress.bytes, 1000);
}

TEST(a_step_of_over_half_the_numbers_is_forward_if_it_is_within_reach)
{
    struct tcp_progress progress = {0};

    add(&progress, 0, 0, 0);
    tcp_progress_add(&progress,
                     &(struct tcp_segment){.sequence = 3000000000, .cut = 100},
                     UINT64_MAX);
    ck_assert_uint_eq(progress.bytes, 3000000100);
}

TEST(samples_of_a_lossy_transfer_span_what_64_bit_offsets_do)
{
    struct random random = {.seed = 9};

    for (int round = 0; round < 50; round++) {
        uint32_t initial = random_next(&random);
        uint64_t sent = REACH, lowest = UINT64_MAX, highest = 0;
        struct tcp_progress progress = {0};

        for (int i = 0; i < 2000; i++) {
            uint32_t size = 1 + random_below(&random, 1460);

            sent += random_below(&random, REACH / 4);
            uint64_t offset =
                sent - (i % 5 == 1) * random_below(&random, REACH / 2);
            add(&progress, initial + offset, size, 0);
            lowest = MIN(lowest, offset);
            highest = MAX(highest, offset + size);
        }
        ck_assert_uint_gt(highest, 3 * (uint64_t) UINT32_MAX);
        ck_assert_uint_eq(progress.bytes, highest - lowest);
    }
}
