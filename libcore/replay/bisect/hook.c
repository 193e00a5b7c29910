#include "replay/bisect/hook.h"

#include <errno.h>
#include <event2/event.h>

#include "base/timestamp.h"

#define TURN_INTERVAL (5 * MILLISECOND)

/* A process in the background would block on its output. */
static void
read_output(evutil_socket_t fd UNUSED, short what UNUSED, void *hook_)
{
    struct hook *hook = hook_;

    child_poll(hook->child);
    if (child_output_ended(hook->child)) {
        event_del(hook->reader);
    }
}

bool
hook_run(struct hook *hook, struct error *error)
{
    int64_t deadline = timestamp_monotonic() + hook->timeout;

    hook->child = child_start(&hook->options, error);
    if (!hook->child) {
        return false;
    }
    hook->reader = event_new(hook->base, child_output_descriptor(hook->child),
                             EV_READ | EV_PERSIST, read_output, hook);
    event_add(hook->reader, NULL);

    while (!child_wait(hook->child, timestamp_monotonic() + TURN_INTERVAL)) {
        event_base_loop(hook->base, EVLOOP_ONCE | EVLOOP_NONBLOCK);
        if (hook->is_interrupted && *hook->is_interrupted) {
            return error_set_errno(error, EINTR, "%s", hook->name);
        }
        if (timestamp_monotonic() > deadline) {
            error_format(error, 0,
                         "the command of %s did not end in %g s; raise "
                         "--command-timeout if it is only slow",
                         hook->name, (double) hook->timeout / SECOND);
            error->number = ETIMEDOUT;
            return false;
        }
    }
    return true;
}

bool
hook_require(struct hook *hook, struct error *error)
{
    if (!hook_run(hook, error)) {
        return false;
    }

    struct child_exit exit = child_exit(hook->child);
    if (exit.status || exit.signal) {
        struct buffer how = {0};

        child_exit_format(&how, &exit);
        error_format(error, 0, "the command of %s %s", hook->name,
                     buffer_string(&how));
        buffer_destroy(&how);
        return false;
    }
    return true;
}

void
hook_stop(struct hook *hook)
{
    if (hook->child) {
        event_free(hook->reader);
        child_destroy(hook->child);
        hook->child = NULL;
    }
}
