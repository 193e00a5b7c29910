/* The signals of a long-running command: as events of its loop, or as flags if
 * it has no loop.  HUP stays ignored under nohup(1). */

#ifndef COMMON_SIGNALS_H
#define COMMON_SIGNALS_H

#include <event2/event.h>
#include <stdbool.h>

struct signal_actions {
    void (*finish)(void *context); /* INT, TERM and HUP. */
    void (*report)(void *context); /* USR1. */
    void (*flush)(void *context);  /* USR2, which does nothing if NULL. */
    void *context;
    bool coarse_timers; /* Saves a system call on each turn of the loop. */
};

/* Exits on failure.  The actions are copied. */
struct signal_loop *signal_loop_create(const struct signal_actions *);
void signal_loop_destroy(struct signal_loop *);

/* Gives HUP another action, with the same context.  Exits on failure. */
void signal_loop_on_hangup(struct signal_loop *, void (*reload)(void *context));

/* Gives INT, TERM and HUP to a function that tells them apart, in place of
 * 'finish'.  NULL gives them back. */
void signal_loop_divert(struct signal_loop *,
                        void (*)(void *context, int number), void *context);

/* Whether a signal is ignored, as HUP is under nohup(1). */
bool signal_is_ignored(int number);

struct event_base *signal_loop_base(const struct signal_loop *);

/* For a command without a loop. */

/* Makes INT, TERM and HUP set a flag.  With a 'read_timeout', a read that still
 * blocks that many seconds later fails, and a second signal kills. */
void signals_catch_finish(unsigned read_timeout);
bool signals_want_finish(void);

/* Makes USR1 set a flag, which asking clears, and USR2 do nothing. */
void signals_catch_report(void);
bool signals_want_report(void);

#endif
