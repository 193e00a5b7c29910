/* The signals of a long-running command, as events of its loop. */

#ifndef COMMON_SIGNALS_H
#define COMMON_SIGNALS_H

#include <event2/event.h>

struct signal_actions {
    void (*finish)(void *context); /* INT and TERM. */
    void (*report)(void *context); /* USR1. */
    void (*flush)(void *context);  /* USR2, which does nothing if NULL. */
    void *context;
};

/* Returns a loop with precise timers, or exits.  The actions are copied. */
struct signal_loop *signal_loop_create(const struct signal_actions *);
void signal_loop_destroy(struct signal_loop *);

struct event_base *signal_loop_base(const struct signal_loop *);

#endif
