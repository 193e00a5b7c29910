/* One trial of a bisection: resets the peer, plays part of an event list, and
 * judges what happened.
 *
 * The part is written as a trace and played from there, so the result of a
 * bisection is the very input that failed. */

#ifndef REPLAY_BISECT_BISECT_TRIAL_H
#define REPLAY_BISECT_BISECT_TRIAL_H

#include "replay/bisect/event_list.h"
#include "replay/bisect/failure_criterion.h"
#include "replay/data/data_replay.h"
#include "replay/replay.h"

/* In a test's command: the recording of the replay. */
#define BISECT_TRIAL_TRACE "{trace}"

struct bisect_trial_options {
    /* Without a source and a recording.  If its child has 'on_line', that also
     * gets the lines of the other commands. */
    struct replay_options replay;

    struct data_replay *data; /* Sends the data packets, or NULL. */

    const struct criterion *criterion;
    const char *test;  /* For CRITERION_TEST. */
    const char *reset; /* Or NULL. */
    bool is_whole;     /* Playing too little is then inconclusive. */
    int64_t timeout;   /* Of each of the two commands, or 0. */
};

struct bisect_trial;

/* The options are copied, but what they point to must outlive the trial. */
struct bisect_trial *bisect_trial_create(const struct bisect_trial_options *);

/* Stops every command, and removes the files. */
void bisect_trial_destroy(struct bisect_trial *);

/* Call it once.  Fails if there is no verdict, as when the peer cannot be
 * reached at all. */
bool bisect_trial_run(struct bisect_trial *, const struct event_list *,
                      const bool kept[], struct trial_result *, struct error *);

/* Fails unless the switches that the list would change are there and empty.
 * Changes nothing, and clears 'found_empty' if every switch was asked.
 * '*replay' is set meanwhile, for callbacks of the loop. */
bool bisect_trial_inspect_switches(struct replay_options *,
                                   const struct event_list *,
                                   struct replay **replay, struct error *);

/* For callbacks of the loop. */
void bisect_trial_interrupt(struct bisect_trial *);

/* The end of what the command that was started last has printed. */
struct bytes bisect_trial_output(struct bisect_trial *);

#endif
