/* The source's events as steps: renamed, classified, tied to their connections,
 * and read a little ahead when that is needed.
 *
 * A live controller asks for a switch's features before the replay has reached
 * the recorded reply, so a preview callback sees each step first, up to a few
 * seconds early.  While nothing calls for that, steps are not even copied. */

#ifndef REPLAY_LOOKAHEAD_H
#define REPLAY_LOOKAHEAD_H

#include "base/hash.h"
#include "replay/mapping.h"
#include "replay/recorded_exchange.h"
#include "replay/replay_source.h"

/* A recorded connection.  It ends with the step of its TRACE_DISCONNECT. */
struct recorded_connection {
    struct trace_connection labels; /* With the dpid renamed. */
    uint64_t recorded_dpid;
    uint64_t controller; /* A hash of its address, or 0 if that is unknown. */

    /* What the preview has found. */
    struct buffer hello; /* The switch's. */
    bool has_features;   /* After a HELLO: the whole handshake is there. */
    struct exchanges exchanges;

    /* Where the replay is. */
    struct live_connection *live;
    bool is_lost; /* It will get no live connection. */
    bool cause_was_played;
    int64_t cause_time;
    bool awaits_features;
    bool is_slave;
    uint32_t bundler;               /* Its number among bundle users, or 0. */
    VECTOR(uint32_t) open_requests; /* The xids that were sent. */

    /* Private. */
    struct hash_node node;
    TAILQ_ENTRY(recorded_connection) link;
};

struct replay_step {
    struct trace_event event; /* 'bytes' is what the controller sent or got. */
    enum replay_event_use use;
    struct recorded_connection *recorded; /* For a message, never NULL. */
    struct message_class class;
    enum mapping_result mapping;
    bool is_kept; /* As the reply of an exchange. */
};

struct lookahead {
    /* The owner sets these after lookahead_init(). */
    struct replay_source *source;
    const struct mapping *mapping;
    bool (*preview)(void *context,
                    struct replay_step *); /* True: look further. */
    void *context;

    TAILQ_HEAD(, recorded_connection) recorded_connections;

    /* Private. */
    struct hash_table by_id;
    struct recorded_connection *latest;
    struct replay_step current;
    struct queued_step *taken;
    TAILQ_HEAD(step_queue, queued_step) ahead;
    size_t ahead_size;
    bool has_ended;
    bool has_failed;
    struct error failure;
    struct arena arena;
    struct buffer renamed;
};

void lookahead_init(struct lookahead *);
void lookahead_destroy(struct lookahead *);

/* The step lasts until the next call of lookahead_next() or lookahead_peek().
 */
enum next lookahead_next(struct lookahead *, const struct replay_step **,
                         struct error *);
enum next lookahead_peek(struct lookahead *, const struct replay_step **,
                         struct error *);

/* Replaces the message that lookahead_peek() has shown, which the preview has
 * already seen. */
void lookahead_amend(struct lookahead *, const struct replay_event *);

/* Before the first step: lets the preview see as much as memory allows. */
void lookahead_survey(struct lookahead *);

/* Whether no message follows the current step. */
bool lookahead_is_spent(const struct lookahead *);

/* After the last step. */
bool lookahead_rewind(struct lookahead *, struct error *);

void lookahead_end_recorded_connection(struct lookahead *,
                                       struct recorded_connection *);

#endif
