/* A user's command that runs around a replay, as --reset and --test do.  The
 * event loop turns while it runs, so peers are answered and signals handled. */

#ifndef REPLAY_BISECT_HOOK_H
#define REPLAY_BISECT_HOOK_H

#include "base/child.h"
#include "base/timestamp.h"

#define HOOK_DEFAULT_TIMEOUT (SECOND * 60 * 5)

/* Set the members up to 'is_interrupted'; the rest starts as zeros. */
struct hook {
    const char *name; /* "--reset" */
    struct child_options options;
    struct event_base *base;
    int64_t timeout;
    const bool *is_interrupted; /* By a callback of the loop.  May be NULL. */

    struct child *child;
};

/* Runs the command to its end, which child_exit() then tells.  Fails with EINTR
 * if it is interrupted, and with ETIMEDOUT. */
bool hook_run(struct hook *, struct error *);

/* The same, and fails unless the command succeeds. */
bool hook_require(struct hook *, struct error *);

/* Stops what the command has left in the background.  It may then run again. */
void hook_stop(struct hook *);

#endif
