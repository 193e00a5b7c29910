#include "replay/bisect/hook.h"

#include <errno.h>

#include "base/event_loop.h"

static bool
is_interrupted(const struct hook *hook)
{
    return hook->is_interrupted && *hook->is_interrupted;
}

static bool
is_over(void *hook_)
{
    const struct hook *hook = hook_;

    return child_exit(hook->child).ended || is_interrupted(hook);
}

bool
hook_run(struct hook *hook, struct error *error)
{
    hook->child = child_start(&hook->options, error);
    if (!hook->child) {
        return false;
    }
    child_watch(hook->child, hook->base, NULL, NULL);
    if (!event_loop_wait_until(
            hook->base, timestamp_monotonic() + hook->timeout, is_over, hook)) {
        error_format(error, 0,
                     "the command of %s did not end in %g s; raise "
                     "--command-timeout if it is only slow",
                     hook->name, (double) hook->timeout / SECOND);
        error->number = ETIMEDOUT;
        return false;
    }
    return !is_interrupted(hook)
           || error_set_errno(error, EINTR, "%s", hook->name);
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
    child_destroy(hook->child);
    hook->child = NULL;
}
