/* Plays a playlist a piece at a time, toward live peers or toward nobody, and
 * follows the tables.  Between calls the caller must run the event loop, so
 * that the peers are answered. */

#ifndef REPLAY_SHELL_STEPPER_H
#define REPLAY_SHELL_STEPPER_H

#include "model/tracker/tracker.h"
#include "replay/replay.h"
#include "replay/shell/pick.h"
#include "replay/shell/playlist.h"

struct stepper_options {
    struct playlist *playlist;

    /* Makes the peers clean, and gives the options of a new replay, but for its
     * source.  NULL for a walk without peers. */
    bool (*prepare)(void *context, struct replay_options *, struct error *);

    /* Runs the loop for a time, which may be 0.  False stops the stepper. */
    bool (*sleep)(void *context, int64_t duration);

    /* Gets the live conversation, or without peers each message passed. */
    void (*observe)(void *context, const struct trace_event *);
    void *context;
};

struct breakpoint {
    unsigned int number; /* From 1. */
    char *text;
    struct pick pick;
};

/* Callers only read it. */
struct stepper {
    struct stepper_options options;
    size_t position;
    bool has_ended;
    struct tracker *tracker;
    struct replay *replay; /* NULL without peers, or if it could not start. */

    VECTOR(struct breakpoint) breakpoints;
    unsigned int last_number;

    /* After STOP_BREAKPOINT. */
    unsigned int hit;
    struct trace_event *live_hit; /* NULL if the next event hit it. */

    /* Private. */
    struct replay_options replay_options; /* As prepared. */
    bool watches_peers;
    bool has_stopped_here;
};

enum stop {
    STOP_ARRIVED,
    STOP_BREAKPOINT,
    STOP_INCIDENT, /* The replay's outcome has a new one. */
    STOP_INTERRUPTED,
    STOP_END, /* The replay is finished. */
};

void stepper_init(struct stepper *, const struct stepper_options *);
void stepper_destroy(struct stepper *);

/* Begins, or begins again.  After a failure the stepper has ended. */
bool stepper_start(struct stepper *, struct error *);

/* Each returns once the peers have dealt with what was played. */

/* Plays 'count' messages at once, and takes in what follows the last. */
enum stop stepper_step(struct stepper *, uint64_t count);

/* Plays at the replay's pace up to a position, or to a breakpoint. */
enum stop stepper_play_to(struct stepper *, size_t position);
enum stop stepper_run(struct stepper *);

/* Returns the position after a message and the answers that follow it. */
size_t stepper_after(const struct stepper *, size_t position);

/* One without clocks also tests the live peers' messages, in place of the
 * recorded peers'.  Returns NULL if the text is wrong. */
const struct breakpoint *stepper_add_breakpoint(struct stepper *, const char *,
                                                struct error *);

/* 0 is every one.  Returns whether there was any. */
bool stepper_delete_breakpoint(struct stepper *, uint64_t number);

#endif
