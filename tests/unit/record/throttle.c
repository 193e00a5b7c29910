#include "record/throttle.h"

#include "unit/unit.h"

TEST(a_cause_is_reported_once_in_an_interval)
{
    struct throttle throttle = {0};

    ck_assert(throttle_admits(&throttle, "a", 1));
    ck_assert(throttle_admits(&throttle, "b", 2));
    ck_assert(!throttle_admits(&throttle, "a", THROTTLE_INTERVAL));
    ck_assert(throttle_admits(&throttle, "a", THROTTLE_INTERVAL + 1));
}
END_TEST

TEST(ever_new_causes_cannot_flood_the_log)
{
    struct throttle throttle = {0};
    size_t admitted = 0;

    for (char cause[] = "A"; *cause <= 'z'; (*cause)++) {
        admitted += throttle_admits(&throttle, cause, 1);
    }
    ck_assert_uint_eq(admitted, THROTTLE_MAX_CAUSES);
}
END_TEST
