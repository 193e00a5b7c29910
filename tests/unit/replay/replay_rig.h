/* A script of recorded events, and a live peer to play it against.  The peer
 * shares the replay's loop, on a Unix socket, and keeps what it hears. */

#ifndef UNIT_REPLAY_REPLAY_RIG_H
#define UNIT_REPLAY_REPLAY_RIG_H

#include "channel/session.h"
#include "openflow/match/version.h"
#include "replay/replay.h"
#include "unit/unit.h"

/* The live peer's end of one connection. */
struct actor {
    struct stage *stage;
    struct session *session;
    uint64_t dpid;
};

struct stage {
    struct replay_options options;
    struct mapping mapping;

    /* The next events get these.  Connection N is of the switch with dpid N. */
    uint64_t connection;
    uint8_t version;
    enum replay_event_use use;
    int64_t time;
    VECTOR(struct replay_event) items;

    /* The live peer.  A controller asks for features, and a switch tells them
     * and answers barriers, unless 'react' returns true. */
    uint8_t live_version;
    uint64_t live_dpid;
    bool (*react)(struct actor *, const struct message *);
    uint64_t memory; /* For 'react'. */
    bool expects_garbage;
    VECTOR(struct message) heard;

    struct arena arena;
    struct channel_address address;
    struct listener *listener;
    VECTOR(struct actor *) actors;
    struct replay *replay;
};

/* The stage is freed when the test ends. */
struct stage *stage_create(enum replay_mode);

/* Each adds to the script, and returns the clock of the last event. */
uint64_t stage_event(struct stage *, enum trace_kind, enum trace_side);
uint64_t stage_record(struct stage *, enum trace_side, struct message);
uint64_t stage_handshake(struct stage *);

#define SWITCH_SAYS(STAGE, ...) \
    stage_record(STAGE, TRACE_FROM_SWITCH, __VA_ARGS__)
#define CONTROLLER_SAYS(STAGE, ...) \
    stage_record(STAGE, TRACE_FROM_CONTROLLER, __VA_ARGS__)

void stage_begin(struct stage *);
const struct replay_outcome *stage_run(struct stage *);

void actor_send(struct actor *, struct message);
void actor_leave(struct actor *);

/* Returns the message of a type that the peer heard after 'index' others. */
const struct message *stage_heard(const struct stage *, enum message_type,
                                  size_t index);
size_t stage_heard_count(const struct stage *, enum message_type);

/* Messages.  What they point to lives in the stage. */
struct bytes stage_encode(struct stage *, struct message);
struct message stage_flow(struct stage *, const char *text);
struct message stage_packet_in(uint32_t port, struct bytes frame);
struct message stage_packet_out(struct stage *, uint32_t port, struct bytes);
struct message stage_error(struct stage *, enum protocol_error,
                           struct message request);

#define PLAIN(TYPE, XID) ((struct message){.type = (TYPE), .xid = (XID)})

/* A UDP packet from 02:00:00:00:00:01, 198.51.100.1, to the same with 2. */
struct bytes stage_frame(void);

#endif
