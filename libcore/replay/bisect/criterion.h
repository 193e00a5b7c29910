/* What counts as a failure of a replay, and when two are the same. */

#ifndef REPLAY_BISECT_CRITERION_H
#define REPLAY_BISECT_CRITERION_H

#include <regex.h>

#include "minimize/trial.h"
#include "replay/replay_outcome.h"

struct verify_request;

enum criterion_kind {
    CRITERION_TEST, /* The exit status of a command. */
    CRITERION_CRASH,
    CRITERION_HANG,
    CRITERION_ERROR,
    CRITERION_DISCONNECT,
    CRITERION_DIFF,
    CRITERION_VIOLATION,
    CRITERION_OUTPUT,
    CRITERION_KINDS
};

/* All zeros is CRITERION_TEST. */
struct criterion {
    enum criterion_kind kind;
    bool has_pattern; /* That the text of a failure must match. */
    regex_t pattern;

    /* For CRITERION_VIOLATION.  The topology's file may be NULL. */
    const struct verify_request *request;
    const char *topology;
};

/* Reads "KIND" or "KIND=REGEX", as --fail-on takes them. */
bool criterion_parse(struct criterion *, const char *text, struct error *);
const char *criterion_name(enum criterion_kind);
void criterion_destroy(struct criterion *);

/* Each adds what it finds to the result, if the criterion is of its kind. */

/* A line that the peer's command printed. */
void criterion_judge_line(const struct criterion *, const char *line,
                          struct trial_result *);

/* Any divergence of a replay.  It counts only if the outcome has no doubt. */
void criterion_judge_divergence(const struct criterion *,
                                const struct divergence *,
                                struct trial_result *);

/* A finished replay.  An incident of another kind is a doubt. */
void criterion_judge_outcome(const struct criterion *,
                             const struct replay_outcome *,
                             struct trial_result *);

/* The tables at the end of a recorded replay. */
bool criterion_judge_tables(const struct criterion *, const char *recording,
                            struct trial_result *, struct error *);

/* How a test ended, as "git bisect run" reads it. */
bool criterion_judge_test(const struct child_exit *, struct trial_result *,
                          struct error *);

#endif
