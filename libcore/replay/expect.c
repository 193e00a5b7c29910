#include "replay/expect.h"

enum {
    MAX_TIMEOUTS = 3,
    MAX_HALVINGS = 5,

    /* As TCP's retransmission timer, the timeout stays well above the smoothed
     * time that answers really take. */
    SAFETY_FACTOR = 4,
    SMOOTHING = 8,
};

/* Whether the live peer has the same reason to send it as the recorded one.  A
 * vendor's message may be an answer, or just as well an event. */
static bool
is_sure(const struct expect *expect, enum message_type type)
{
    return !expect->of_switches
           || !(message_type_is_event(type) || type == MESSAGE_EXPERIMENTER
                || type == MESSAGE_UNKNOWN);
}

static bool
is_given_up(const struct expect *expect, const struct expect_counter *counter,
            enum message_type type)
{
    return expect->never_comes[type]
           || counter->timeouts >= (counter->ever_came ? MAX_TIMEOUTS : 1);
}

void
expect_add(struct expect *expect, struct expect_connection *expected,
           enum message_type type, uint64_t clock)
{
    struct expect_counter *counter = &expected->by_type[type];

    if (is_given_up(expect, counter, type) || ++counter->lag <= 0) {
        return;
    }
    counter->clock = clock;
    if (!expected->awaited++) {
        LIST_INSERT_HEAD(&expect->lagging, expected, link);
    }
    expect->awaited++;
    expect->awaited_surely += is_sure(expect, type);
}

static void
cancel(struct expect *expect, struct expect_connection *expected,
       enum message_type type, uint64_t count)
{
    struct expect_counter *counter = &expected->by_type[type];

    counter->lag -= count;
    expect->awaited -= count;
    if (is_sure(expect, type)) {
        expect->awaited_surely -= count;
    }
    expected->awaited -= count;
    if (!expected->awaited) {
        LIST_REMOVE(expected, link);
    }
}

bool
expect_receive(struct expect *expect, struct expect_connection *expected,
               enum message_type type)
{
    struct expect_counter *counter = &expected->by_type[type];
    bool was_awaited = counter->lag > 0;

    if (was_awaited) {
        cancel(expect, expected, type, 1);
    } else if (!is_given_up(expect, counter, type)) {
        counter->lag--;
    }
    counter->timeouts = 0;
    counter->ever_came = expect->ever_came[type] = true;
    expect->never_comes[type] = false;
    return was_awaited;
}

int64_t
expect_timeout(const struct expect *expect)
{
    int64_t halved = expect->awaited_surely
                         ? expect->timeout >> expect->expiries
                         : expect->event_timeout >> expect->event_expiries;

    return MIN(expect->timeout,
               MAX(halved, SAFETY_FACTOR * expect->typical_wait));
}

void
expect_satisfied(struct expect *expect, int64_t waited)
{
    expect->typical_wait += (waited - expect->typical_wait) / SMOOTHING;
}

void
expect_expire(struct expect *expect, struct replay_misses *misses)
{
    unsigned int *expiries =
        expect->awaited_surely ? &expect->expiries : &expect->event_expiries;

    if (expect->awaited && *expiries < MAX_HALVINGS) {
        ++*expiries;
    }
    for (struct expect_connection *expected;
         (expected = LIST_FIRST(&expect->lagging));) {
        expected->missed += expected->awaited;
        for (int type = 0; type < MESSAGE_TYPE_COUNT; type++) {
            struct expect_counter *counter = &expected->by_type[type];

            if (counter->lag > 0 && is_sure(expect, type)) {
                replay_misses_add(misses, counter->lag, type, counter->clock);
            }
            if (counter->lag > 0) {
                cancel(expect, expected, type, counter->lag);
                counter->timeouts++;
                expect->never_comes[type] = !expect->ever_came[type];
            }
        }
    }
}

void
expect_cancel(struct expect *expect, struct expect_connection *expected)
{
    for (int type = 0; type < MESSAGE_TYPE_COUNT; type++) {
        struct expect_counter *counter = &expected->by_type[type];

        if (counter->lag > 0) {
            cancel(expect, expected, type, counter->lag);
        }
        counter->lag = 0;
    }
}
