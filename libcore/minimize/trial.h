/* A trial in a process of its own, which may be on another machine: what it is
 * asked, and what it answers.  See ofrewind-trials(5). */

#ifndef MINIMIZE_TRIAL_H
#define MINIMIZE_TRIAL_H

#include "base/error.h"
#include "minimize/trial_failure.h"

struct trial_request {
    size_t number;    /* Labels the answer. */
    uint64_t problem; /* Stands for the input and the options. */
    uint64_t seed;    /* For a caller that makes its events up. */
    size_t count;     /* Of the events. */
    const bool *set;  /* Those to play. */
};

void trial_request_format(struct buffer *, const struct trial_request *);

/* Reads a request from a file, or "-".  The caller frees 'set'. */
bool trial_request_read(const char *path, struct trial_request *,
                        struct error *);

/* All zeros is a trial that has not ended. */
struct trial_result {
    bool has_ended;
    failure_list failures;
    char *
        uncertainty; /* Why having no failures does not mean a pass, or NULL. */
};

/* Leaves all zeros. */
void trial_result_destroy(struct trial_result *);

/* Keeps only the first reason. */
void trial_result_note_uncertainty(struct trial_result *, const char *why);

/* Appends the lines that answer the request with this number. */
void trial_result_format(struct buffer *, size_t number,
                         const struct trial_result *);

/* Takes a line into the result of its number.  Returns false if it is no part
 * of an answer.  A result ends only with the last line of its answer. */
bool trial_result_parse(const char *line, struct trial_result results[],
                        size_t count);

#endif
