/* The command line of "ofreplay bisect", and the others that are made from it.
 */

#ifndef OFREPLAY_BISECT_OPTIONS_H
#define OFREPLAY_BISECT_OPTIONS_H

#include "common/check_options.h"
#include "common/minimizer.h"
#include "ofreplay/data_settings.h"
#include "replay/bisect/bisect_trial.h"

struct bisection_mode {
    const char *name; /* That of the command which replays in this way. */
    enum replay_mode mode;
    bool plays_packets;
    bool headers_only;
};

struct bisection {
    const struct bisection_mode *mode;
    const char *path;
    option_uses uses;

    struct replay_settings settings;
    struct data_settings data;
    struct criterion criterion;
    struct check_options checks;
    struct network_options network;
    const char *fail_on;
    const char *test;
    int64_t command_timeout;

    struct minimizer_settings minimizer;
    struct trace_destination destination;
    bool is_once;
    bool json;
    bool dot;
    bool shows_violations; /* For --limit or --dot. */
};

/* Fills in all zeros, or exits with a usage error. */
void bisection_parse(struct bisection *, const struct cli_command *, int argc,
                     char *argv[]);
void bisection_destroy(struct bisection *);

/* A hash of the options that can change a trial's result. */
uint64_t bisection_hash(const struct bisection *, uint64_t basis);

/* Appends the arguments of a trial that reads its trace at 'path'. */
void bisection_put_trial(struct buffer *, const struct bisection *,
                         const char *path);

/* Appends a command that exits with 1 if the written trace fails. */
void bisection_put_reproducer(struct buffer *, const struct bisection *);

#endif
