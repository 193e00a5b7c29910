#include "inspect/latency.h"

#include "base/memory.h"
#include "base/random.h"
#include "unit/unit.h"

static int
compare_durations(const void *left, const void *right)
{
    const int64_t *a = left, *b = right;

    return (*a > *b) - (*a < *b);
}

TEST(percentiles_are_within_one_percent_of_a_sorted_list)
{
    enum { COUNT = 1000 };
    struct latency *latency = xcalloc(1, sizeof *latency);
    struct random random = {.seed = 1};
    int64_t sorted[COUNT];

    for (size_t i = 0; i < COUNT; i++) {
        uint64_t bits = random_next(&random);

        sorted[i] = (int64_t) (bits >> (1 + random_below(&random, 63)));
        latency_add(latency, sorted[i]);
    }
    qsort(sorted, COUNT, sizeof *sorted, compare_durations);

    ck_assert_int_eq(latency_percentile(latency, 0), sorted[0]);
    ck_assert_int_eq(latency_percentile(latency, 100), sorted[COUNT - 1]);
    for (unsigned int percent = 1; percent < 100; percent++) {
        int64_t exact = sorted[percent * COUNT / 100 - 1];

        ck_assert_int_le(llabs(latency_percentile(latency, percent) - exact),
                         exact / 100);
    }
    free(latency);
}
