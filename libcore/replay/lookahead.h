/* The source's events as steps: renamed, classified, tied to their connections,
 * and read a little ahead when that is needed.
 *
 * A live controller asks for a switch's features before the replay has reached
 * the recorded reply, so a scout sees each step first, up to a few seconds
 * early.  While nothing calls for that, steps are not even copied. */

#ifndef REPLAY_LOOKAHEAD_H
#define REPLAY_LOOKAHEAD_H

#include "base/hash.h"
#include "replay/exchange.h"
#include "replay/mapping.h"
#include "replay/replay_source.h"

/* A recorded connection.  It ends with the step of its TRACE_DISCONNECT. */
struct dialogue {
    struct trace_connection labels; /* With the dpid renamed. */
    uint64_t recorded_dpid;
    uint64_t controller; /* A hash of its address, or 0 if that is unknown. */

    /* What the scout has found. */
    struct buffer hello; /* The switch's. */
    bool has_features;   /* After a HELLO: the whole handshake is there. */
    struct exchanges exchanges;

    /* Where the replay is. */
    struct peer *peer;
    bool is_lost; /* It will get no peer. */
    bool cause_was_played;
    int64_t cause_time;
    bool awaits_features;
    bool is_slave;
    uint32_t bundler; /* Among its peer's, from 1; 0 until it uses a bundle. */
    VECTOR(uint32_t) open_requests; /* The xids that were sent. */

    /* Private. */
    struct hash_node node;
    TAILQ_ENTRY(dialogue) link;
};

struct step {
    struct trace_event event; /* 'bytes' is what the controller sent or got. */
    enum cue_use use;
    struct dialogue *dialogue; /* For a message, never NULL. */
    struct message_class class;
    enum mapping_result mapping;
    bool is_kept; /* As the reply of an exchange. */
};

struct prompter {
    /* The owner sets these after prompter_init(). */
    struct replay_source *source;
    const struct mapping *mapping;
    bool (*scout)(void *context, struct step *); /* True: look further. */
    void *context;

    TAILQ_HEAD(, dialogue) dialogues;

    /* Private. */
    struct hash_table by_id;
    struct dialogue *latest;
    struct step current;
    struct queued_step *taken;
    TAILQ_HEAD(step_queue, queued_step) ahead;
    size_t ahead_size;
    bool has_ended;
    bool has_failed;
    struct error failure;
    struct arena arena;
    struct buffer renamed;
};

void prompter_init(struct prompter *);
void prompter_destroy(struct prompter *);

/* The step lasts until the next call of prompter_next() or prompter_peek(). */
enum next prompter_next(struct prompter *, const struct step **,
                        struct error *);
enum next prompter_peek(struct prompter *, const struct step **,
                        struct error *);

/* Replaces the message that prompter_peek() has shown, behind the scout. */
void prompter_amend(struct prompter *, const struct cue *);

/* Before the first step: lets the scout see as much as memory allows. */
void prompter_survey(struct prompter *);

/* Whether no message follows the current step. */
bool prompter_is_spent(const struct prompter *);

/* After the last step. */
bool prompter_rewind(struct prompter *, struct error *);

void prompter_end_dialogue(struct prompter *, struct dialogue *);

#endif
