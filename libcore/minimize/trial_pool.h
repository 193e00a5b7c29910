/* Runs trials side by side, each as a command that reads a request and prints
 * its answer: on this machine, or through GNU parallel on others.
 *
 * A trial without a whole answer, whatever became of it, is run again. */

#ifndef MINIMIZE_TRIAL_POOL_H
#define MINIMIZE_TRIAL_POOL_H

#include "minimize/trial.h"
#include "minimize/workers.h"

struct event_base;

/* Set the members up to 'context'; the rest starts as zeros. */
struct trial_pool {
    const char *program;   /* An absolute path. */
    const char *arguments; /* Quoted for a shell. */
    const worker_list *workers;
    size_t jobs; /* For a worker without a number of its own. */

    struct event_base *base;

    /* Gets each other line that the commands print, if not NULL. */
    void (*on_line)(void *context, const char *line);
    void *context;

    bool is_stopped; /* A callback of the loop may set it. */
    size_t lost;     /* Trials that this had to start again. */
    bool has_worked;

    /* The end of what the last command to end printed.  The owner destroys it.
     */
    struct buffer output;
};

/* Runs all the requests at once; their numbers must count from 0.  Fails if it
 * is stopped, with EINTR, or if a trial keeps giving no answer.  No process is
 * left either way. */
bool trial_pool_run(struct trial_pool *, const struct trial_request[],
                    struct trial_result[], size_t count, struct error *);

#endif
