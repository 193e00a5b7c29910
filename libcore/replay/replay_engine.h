/* The inside of a replay, shared by its modules: the state, the waits, and the
 * interface of the role that it plays. */

#ifndef REPLAY_REPLAY_ENGINE_H
#define REPLAY_REPLAY_ENGINE_H

#include "replay/live_connection.h"
#include "replay/lookahead.h"
#include "replay/replay.h"

/* What differs between playing switches and playing a controller. */
struct replay_role {
    enum trace_side side;
    const char *peer_noun; /* "controller" or "switch" */

    bool (*create)(struct replay *, struct error *);
    void (*destroy)(struct replay *); /* After the connections. */

    /* Sees each message early.  Returns whether to look further ahead. */
    bool (*preview)(struct replay *, struct replay_step *);

    /* Takes every step in turn, and sends what is to be played. */
    void (*play)(struct replay *, const struct replay_step *);

    /* Whether a live peer should send its own version of a recorded message. */
    bool (*expects)(struct replay *, const struct replay_step *);

    /* Called from the loop when a connection opens, and for each message on it.
     * 'received' returns whether the message is of a kind that can be
     * awaited. */
    void (*opened)(struct live_connection *);
    bool (*received)(struct live_connection *, struct bytes,
                     const struct message_class *);

    /* Waits until the peer has dealt with all that was played to it. */
    void (*drain)(struct live_connection *);

    /* The last recorded connection that used the live one has ended. */
    void (*release)(struct live_connection *);
    void (*finish)(struct replay *);
};

extern const struct replay_role switch_role;
extern const struct replay_role controller_role;

/* Returns the live switch of a recorded connection, after any wait for it, or
 * NULL. */
struct live_connection *controller_role_attach(struct replay *,
                                               struct recorded_connection *);

struct replay {
    struct replay_options options;
    const struct replay_role *role;
    void *role_state;
    struct replay_outcome outcome;

    struct lookahead lookahead;
    struct pace pace;
    struct expect expect;
    struct live_connections connections;
    struct diff *diff;  /* NULL unless answers are compared. */
    struct arena arena; /* For one step. */

    struct child *child;

    bool has_begun;
    bool has_checkpoint; /* Tables were restored from one. */
    bool is_stopped;     /* Every wait fails, and no step follows. */
    bool dials_again;
    bool has_paused_long;
    int64_t time; /* Recorded, of the current step. */
    uint64_t steps_since_turn;

    /* From the first packet-in that was played. */
    bool has_asked;
    bool was_answered; /* By the recorded controller. */
    uint64_t received_before_asking;

    /* The latest of the played side's messages, on any connection. */
    bool cause_was_played;
    int64_t cause_time;
    int64_t extra_timeout;

    /* Why a divergence after this clock proves nothing. */
    const char *uncertainty;
    uint64_t uncertainty_clock;

    /* What has been queued since the loop last ran. */
    const struct live_connection *unflushed_connection;
    size_t unflushed_size;

    /* Monotonic. */
    int64_t start;
    int64_t connect_deadline;
    int64_t last_stimulus; /* When a peer last got something to react to. */
    int64_t last_heard;
    int64_t last_arrival; /* Of a message that was awaited. */
};

/* Runs the loop once, sleeping until 'deadline' at most.  Returns false if that
 * had already passed, or the replay is stopped. */
bool engine_turn(struct replay *, int64_t deadline);

/* Waits for what the recorded peers had sent by now. */
void engine_await_causes(struct replay *);

/* Waits for a step that sends nothing, if recorded times set the pace. */
void engine_keep_time(struct replay *, const struct replay_step *);

/* Takes a wait that began at 'start' out of the schedule, if it was long. */
void engine_discount(struct replay *, int64_t start);

/* Waits until the step is due and the peer can take it.  If the peer is gone by
 * then, counts the step as skipped and returns false. */
bool engine_await_turn(struct replay *, const struct replay_step *,
                       struct live_connection *);

/* Sends the message that stands for a step, and counts it. */
void engine_send(struct replay *, const struct replay_step *,
                 struct live_connection *, struct bytes);

/* Each counts a step that is not sent: the first if a live message replaces
 * it. */
void engine_replace(struct replay *, const struct replay_step *);
void engine_skip(struct replay *, const struct replay_step *, enum replay_skip);

/* Whether the step is a message of the played side that can be sent.  One that
 * cannot is counted as skipped. */
bool engine_admit(struct replay *, const struct replay_step *);

/* Notes an incident, whose message starts with the clock.  Returns NULL if it
 * is one too many. */
struct replay_incident *engine_report(struct replay *,
                                      enum replay_incident_kind, uint64_t clock,
                                      uint64_t dpid, const char *format, ...)
    PRINTF_FORMAT(5, 6);

/* Marks later divergences as uncertain. */
void engine_note_uncertainty(struct replay *, const char *why);

/* Starts the child, and watches it from the loop. */
bool engine_start_child(struct replay *, struct error *);
void engine_check_child(struct replay *);

#endif
