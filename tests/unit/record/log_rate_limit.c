#include "record/log_rate_limit.h"

#include "unit/unit.h"

TEST(a_cause_is_reported_once_in_an_interval)
{
    struct log_rate_limit rate_limit = {0};

    ck_assert(log_rate_limit_admits(&rate_limit, "a", 1));
    ck_assert(log_rate_limit_admits(&rate_limit, "b", 2));
    ck_assert(
        !log_rate_limit_admits(&rate_limit, "a", LOG_RATE_LIMIT_INTERVAL));
    ck_assert(
        log_rate_limit_admits(&rate_limit, "a", LOG_RATE_LIMIT_INTERVAL + 1));
}
END_TEST

TEST(ever_new_causes_cannot_flood_the_log)
{
    struct log_rate_limit rate_limit = {0};
    size_t admitted = 0;

    for (char cause[] = "A"; *cause <= 'z'; (*cause)++) {
        admitted += log_rate_limit_admits(&rate_limit, cause, 1);
    }
    ck_assert_uint_eq(admitted, LOG_RATE_LIMIT_MAX_CAUSES);
}
END_TEST
