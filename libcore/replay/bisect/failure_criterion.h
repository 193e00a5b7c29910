/* What counts as a failure of a replay, and when two are the same. */

#ifndef REPLAY_BISECT_FAILURE_CRITERION_H
#define REPLAY_BISECT_FAILURE_CRITERION_H

#include <regex.h>

#include "minimize/trial.h"
#include "openflow/action/conntrack.h"
#include "replay/replay_outcome.h"

struct diagram_store;
struct network;
struct verdict;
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
    bool has_pattern; /* A failure's text must then match 'pattern'. */
    regex_t pattern;

    /* For CRITERION_VIOLATION. */
    const struct verify_request *request;
    const char *topology; /* A file, or NULL. */
    struct conntrack_states connection_states;
    size_t max_bytes;

    /* If not NULL, gets the verdict on the tables, to describe it. */
    void (*report)(void *context, struct diagram_store *,
                   const struct network *, const struct verdict *);
    void *context;
};

/* Reads "KIND" or "KIND=REGEX", as --fail-on takes them. */
bool criterion_parse(struct criterion *, const char *text, struct error *);
const char *criterion_name(enum criterion_kind);
void criterion_destroy(struct criterion *);

/* Each adds what it finds to the result, if the criterion is of its kind. */

/* A line that the peer's command printed. */
void criterion_judge_line(const struct criterion *, const char *line,
                          struct trial_result *);

/* Any divergence of a replay.  It counts only if the outcome is certain. */
void criterion_judge_divergence(const struct criterion *,
                                const struct divergence *,
                                struct trial_result *);

/* A finished replay.  An incident of another kind makes the result uncertain.
 */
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
