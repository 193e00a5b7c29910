/* What the commands that shrink a failure share: their flags, the trials in
 * other processes, the state file, signals, progress and the last line.
 *
 * Such a command starts itself with --trial for each trial.  It then loads the
 * same input, calls minimizer_read_request(), plays the events that are asked
 * for, and ends with minimizer_answer(). */

#ifndef COMMON_MINIMIZER_H
#define COMMON_MINIMIZER_H

#include "base/emitter.h"
#include "common/cli.h"
#include "minimize/minimize.h"
#include "minimize/trial_pool.h"

/* All zeros is a command line without flags. */
struct minimizer_settings {
    size_t jobs;
    size_t repeats;
    worker_list workers; /* The owner destroys it. */
    bool resumes;
    bool shows_progress;
    bool is_trial;
};

extern const struct option_spec minimizer_options[];

struct minimizer_task {
    const struct minimizer_settings *settings;

    /* What follows the program's name in a trial's command, but for --trial.
     * See cli_put_use(). */
    const char *arguments;
    uint64_t problem; /* A hash of the input and the options that matter. */

    const char *output; /* The state file is named after it. */
    bool force;         /* Replaces a state file. */
    bool shows_output;  /* Passes on what the trials print. */

    const char *noun; /* Of the events, in the plural. */
    const char *class_names[MINIMIZE_CLASSIFICATIONS]; /* "switch", "type" */
};

struct minimizer;

/* Handles INT, TERM and USR1 from here on.  The task is copied, but what it
 * points to must outlive the minimizer. */
struct minimizer *minimizer_create(const struct minimizer_task *);

/* Removes the state file, unless it 'keeps_state' for --resume. */
void minimizer_destroy(struct minimizer *, bool keeps_state);

/* For a caller that first searches for a failure: how many trials run at once,
 * and running that many at most.  It fills in the requests' numbers and
 * problems, and fails with EINTR after a signal. */
size_t minimizer_capacity(const struct minimizer *);
bool minimizer_try(struct minimizer *, struct trial_request[],
                   struct trial_result[], size_t count, struct error *);

/* Prints an error of minimizer_try(), with the last trial's output. */
void minimizer_explain_error(const struct minimizer *, const struct error *);

struct minimizer_outcome {
    enum minimize_end end;
    const bool *best;    /* The smallest set that failed, or NULL. */
    const char *failure; /* Its text, or NULL. */
    uint64_t trials;     /* Also those before a --resume. */
    uint64_t other_failures, inconclusive;
    size_t reproduced, runs;
    int status; /* For the command, once it has written 'best'. */
};

/* Shrinks the events, and says on stderr why if that gives no minimal set.  The
 * seed is passed to every trial.  Call it once; the outcome lasts as long as
 * the minimizer. */
const struct minimizer_outcome *minimizer_run(struct minimizer *,
                                              const struct minimize_event[],
                                              size_t count, uint64_t seed);

/* Begins the last JSON line.  The caller adds "events" and ends it. */
void minimizer_emit(struct emitter *, const struct minimizer_outcome *);

/* Appends the lines that name the failure and count the trials. */
void minimizer_put_text(struct buffer *, const struct minimizer_outcome *);

/* In a trial's process. */

/* Fails if the request is for another problem.  The caller frees 'set'. */
bool minimizer_read_request(uint64_t problem, struct trial_request *,
                            struct error *);
void minimizer_answer(const struct trial_request *,
                      const struct trial_result *);

#endif
