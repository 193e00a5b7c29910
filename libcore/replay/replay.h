/* Plays one side of a trace's OpenFlow connections against live peers.
 *
 * The conversation is real: handshakes and replies are made for the live peer,
 * and only what the recorded side sent of its own accord comes from the trace.
 *
 * Every call runs the event loop itself, and returns when its work is done.
 * Between calls nobody answers the peers, so a caller that pauses must do so in
 * replay_pause().  The process must ignore SIGPIPE. */

#ifndef REPLAY_REPLAY_H
#define REPLAY_REPLAY_H

#include "base/timestamp.h"
#include "channel/channel_address.h"
#include "replay/mapping.h"
#include "replay/replay_outcome.h"
#include "replay/replay_source.h"
#include "trace/pace.h"

struct event_base;
struct replay_role;
struct tls;
struct trace_writer;

#define REPLAY_DEFAULT_TIMEOUT SECOND
#define REPLAY_DEFAULT_HANG_TIMEOUT (10 * SECOND)
#define REPLAY_DEFAULT_CONNECT_TIMEOUT (30 * SECOND)
#define REPLAY_DEFAULT_LINGER (100 * MILLISECOND)

/* A message that goes out later than this after its deadline is late. */
#define REPLAY_LATE (10 * MILLISECOND)

enum replay_mode {
    REPLAY_TO_CONTROLLER, /* Plays the switches. */
    REPLAY_TO_SWITCHES,   /* Plays the controller. */
};

typedef VECTOR(uint64_t) replay_dpids;

bool replay_dpids_contain(const replay_dpids *, uint64_t dpid);

/* The struct is copied, but what it points to must outlive the replay.  A time
 * of 0 is the default, and any pointer but the first two may be NULL. */
struct replay_options {
    enum replay_mode mode;
    struct event_base *base; /* Should have precise timers. */
    struct replay_source *source;
    const struct replay_role *role; /* In place of the mode's own. */

    /* Controllers, in the order of the recorded ones, or switches. */
    const struct channel_address *targets;
    size_t target_count;
    const struct channel_address *listen; /* Only for switches. */
    struct tls *tls;

    /* If not NULL, a switch must be empty before its tables are changed (see
     * switch_contents.h), unless it is listed here.  Switches that are found
     * empty are added. */
    replay_dpids *found_empty;
    bool is_dry_run; /* Only checks that the switches are empty. */

    /* Starts the peer.  It is stopped at the end. */
    struct child_options child;

    struct pace_options pace;
    const struct mapping *mapping;
    struct trace_writer *recording;

    bool compare; /* Compares live answers with recorded ones. */
    struct message_type_set ignored; /* In the comparison. */

    bool without_waits;      /* For the peer's recorded messages. */
    int64_t timeout;         /* Of a wait for those messages. */
    int64_t hang_timeout;    /* For a peer that must read or answer. */
    int64_t connect_timeout; /* If given, a refused dial is tried again. */
    int64_t linger;          /* The silence that ends a replay. */

    struct warnings warnings;

    /* Gets the address, with its real port, before the child starts. */
    void (*listening)(void *context, const char *name);

    /* Gets each event of the live conversation, with the clock of the last
     * message that was played. */
    void (*observe)(void *context, const struct trace_event *);

    /* Gets each divergence, in no particular order, for the time of the call.
     */
    void (*diverged)(void *context, const struct divergence *);
    void *context;
};

struct replay;

/* Listens and starts the child.  Connections come with the first step. */
struct replay *replay_create(const struct replay_options *, struct error *);
void replay_destroy(struct replay *); /* NULL is ignored. */

/* Deals with one event, after any waits.  NEXT_END comes after the last pass,
 * or early if going on is of no use.  NEXT_ERROR is the source's; what a peer
 * does is in the outcome. */
enum next replay_step(struct replay *, struct error *);

/* Shows the event of the next step, renamed as it will be sent. */
enum next replay_peek(struct replay *, struct replay_event *, struct error *);

/* Replaces the next step's message, which has been read ahead, with one that
 * the source might have given.  It does not change what a live request gets. */
void replay_amend(struct replay *, const struct replay_event *);

/* Waits until the peers have dealt with all that was played so far, and makes
 * incidents of the connections that have failed. */
void replay_catch_up(struct replay *);

/* Answers the peers for 'duration', or until 'descriptor', unless that is -1,
 * is readable.  The pause is not made up for. */
void replay_pause(struct replay *, int64_t duration, int descriptor);

/* Waits until switches have applied everything, or a controller has given its
 * last answers, and completes the outcome.  The connections and the child stay,
 * for a caller that wants to test them; no step may follow. */
void replay_finish(struct replay *);

/* Takes every step and finishes. */
bool replay_run(struct replay *, struct error *);

/* Ends any wait, and the replay.  For callbacks of the loop. */
void replay_interrupt(struct replay *);

/* Counts are current at any time. */
const struct replay_outcome *replay_outcome(struct replay *);

#endif
