#include "common/pace_options.h"

#include "base/parse.h"
#include "base/timestamp.h"

static bool
set_speed(struct pace_speed *speed, enum pace_mode mode, const char *rate,
          struct error *error)
{
    if (speed->mode != PACE_RECORDED && speed->mode != mode) {
        return error_set(error, "another option already sets the speed");
    }
    speed->mode = mode;
    if (!rate) {
        return true;
    }
    if (!parse_real(rate, &speed->rate, error)) {
        return false;
    }
    return speed->rate > 0
           || error_set(error, "must be above 0; --topspeed never waits");
}

static bool
set_multiplier(void *field, const char *value, struct error *error)
{
    return set_speed(field, PACE_MULTIPLIER, value, error);
}

static bool
set_top_speed(void *field, const char *value, struct error *error)
{
    return set_speed(field, PACE_TOP_SPEED, value, error);
}

static bool
set_events(void *field, const char *value, struct error *error)
{
    return set_speed(field, PACE_EVENTS, value, error);
}

static bool
set_megabits(void *field, const char *value, struct error *error)
{
    return set_speed(field, PACE_MEGABITS, value, error);
}

static bool
set_loop(void *field, const char *value, struct error *error)
{
    uint64_t *repeats = field;
    uint64_t passes;

    if (!parse_uint(value, UINT64_MAX, &passes, error)) {
        return false;
    }
    *repeats = passes ? passes - 1 : PACE_FOREVER;
    return true;
}

static bool
set_longest_gap(void *field, const char *value, struct error *error)
{
    return parse_duration(value, MILLISECOND, field, error);
}

#define FIELD(MEMBER) offsetof(struct pace_options, MEMBER)

/* clang-format off */
#define SHARED_OPTIONS(UNITS)                                                \
    {"multiplier", 'x', "FACTOR", "play FACTOR times as fast as recorded",   \
     set_multiplier, FIELD(speed)},                                          \
    {"topspeed", 't', NULL, "play as fast as possible",                      \
     set_top_speed, FIELD(speed)},                                           \
    {"pps", 'p', "RATE", "play RATE " UNITS " a second",                     \
     set_events, FIELD(speed)},                                              \
    {"loop", 'l', "N", "play N times; 0 is until interrupted",               \
     set_loop, FIELD(repeats)},                                              \
    {"maxsleep", 0, "MS", "shorten any longer pause to MS milliseconds",     \
     set_longest_gap, FIELD(longest_gap)}
/* clang-format on */

const struct option_spec pace_message_options[] = {
    SHARED_OPTIONS("messages"),
    {0},
};

const struct option_spec pace_frame_options[] = {
    SHARED_OPTIONS("frames"),
    {"mbps", 'M', "RATE", "play RATE million bits a second", set_megabits,
     FIELD(speed)},
    {0},
};
