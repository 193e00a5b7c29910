#include "base/event_loop.h"

#include <event2/event.h>
#include <poll.h>

#include "base/timestamp.h"
#include "base/util.h"

static void
set_flag(evutil_socket_t fd UNUSED, short what UNUSED, void *flag)
{
    *(bool *) flag = true;
}

bool
event_loop_turn(struct event_base *base, int64_t deadline)
{
    int64_t left =
        deadline == EVENT_LOOP_NOW ? 0 : deadline - timestamp_monotonic();

    if (left <= 0) {
        event_base_loop(base, EVLOOP_ONCE | EVLOOP_NONBLOCK);
        return false;
    }

    bool has_expired = false;
    struct event *timer = evtimer_new(base, set_flag, &has_expired);
    if (deadline != EVENT_LOOP_FOREVER) {
        struct timeval interval = timestamp_to_timeval(left);

        evtimer_add(timer, &interval);
    }
    event_base_loop(base, EVLOOP_ONCE);
    event_free(timer);
    return true;
}

bool
event_loop_wait_until(struct event_base *base, int64_t deadline,
                      bool (*is_done)(void *context), void *context)
{
    for (bool has_time = true; !is_done || !is_done(context);
         has_time = event_loop_turn(base, deadline)) {
        if (!has_time) {
            return false;
        }
    }
    return true;
}

void
event_loop_wait_readable(struct event_base *base, int64_t deadline,
                         int descriptor, const bool *is_stopped)
{
    /* The loop cannot watch a plain file, which poll() calls readable. */
    bool is_readable = poll(&(struct pollfd){descriptor, POLLIN, 0}, 1, 0) > 0;
    struct event *watch =
        event_new(base, descriptor, EV_READ, set_flag, &is_readable);

    if (descriptor >= 0 && !is_readable) {
        event_add(watch, NULL);
    }
    while (!*is_stopped
           && event_loop_turn(base, is_readable ? EVENT_LOOP_NOW : deadline)) {
    }
    event_free(watch);
}
