/* What the commands that shrink a failure share: their flags, signals, progress
 * and last lines.
 *
 * Such a command starts itself with --trial for each trial.  It then loads the
 * same input, calls trial_search_read_request(), plays the events that are
 * asked for, and ends with minimizer_answer(). */

#ifndef COMMON_MINIMIZER_H
#define COMMON_MINIMIZER_H

#include "base/emitter.h"
#include "common/cli.h"
#include "minimize/trial_search.h"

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

struct minimizer {
    struct trial_search search;

    /* Private. */
    struct minimizer_task task;
    char *arguments;
    char *program;
    char *state_path;
    struct signal_loop *loop;
    bool has_status_line;
};

/* Handles INT, TERM and USR1 from here on.  The task is copied, but what it
 * points to must outlive the minimizer. */
struct minimizer *minimizer_create(const struct minimizer_task *);

/* Removes the state file, unless it 'keeps_state' for --resume. */
void minimizer_destroy(struct minimizer *, bool keeps_state);

/* Prints an error of trial_search_try(), with the last trial's output. */
void minimizer_explain_error(const struct minimizer *, const struct error *);

/* Runs the search, and says on stderr why if that gives no minimal set. Returns
 * the command's status, for when it has written the best set. */
int minimizer_run(struct minimizer *, const struct minimize_event[],
                  size_t count, uint64_t seed);

/* Begins the last JSON line.  The caller adds "events" and ends it. */
void minimizer_emit(struct emitter *, const struct trial_search *);

/* Appends the lines that name the failure and count the trials. */
void minimizer_put_text(struct buffer *, const struct trial_search *);

/* In a trial's process. */
void minimizer_answer(const struct trial_request *,
                      const struct trial_result *);

#endif
