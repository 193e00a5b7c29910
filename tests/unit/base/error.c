#include <errno.h>

#include "unit/unit.h"

TEST(context_goes_before_the_cause)
{
    struct error error;

    error_format(&error, ENOSPC, "cannot write");
    error_format_prefix(&error, "%s:%d", "net.oft", 7);
    ck_assert_str_eq(error.message,
                     "net.oft:7: cannot write: No space left on device");
    ck_assert_int_eq(error.number, ENOSPC);
}

TEST(a_long_place_does_not_crowd_out_the_cause)
{
    struct error error;

    error_format(&error, 0, "the cause");
    error_format_prefix(&error, "%5000s", "place");
    assert_contains(error.message, ": the cause");
}
