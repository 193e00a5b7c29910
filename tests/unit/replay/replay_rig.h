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
    struct rig *rig;
    struct session *session;
    uint64_t dpid;
};

struct rig {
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

/* The rig is freed when the test ends. */
struct rig *rig_create(enum replay_mode);

/* Each adds to the script, and returns the clock of the last event. */
uint64_t rig_event(struct rig *, enum trace_kind, enum trace_side);
uint64_t rig_record(struct rig *, enum trace_side, struct message);
uint64_t rig_handshake(struct rig *);

#define SWITCH_SAYS(RIG, ...) rig_record(RIG, TRACE_FROM_SWITCH, __VA_ARGS__)
#define CONTROLLER_SAYS(RIG, ...) \
    rig_record(RIG, TRACE_FROM_CONTROLLER, __VA_ARGS__)

void rig_begin(struct rig *);
const struct replay_outcome *rig_run(struct rig *);

void actor_send(struct actor *, struct message);
void actor_leave(struct actor *);

/* Returns the message of a type that the peer heard after 'index' others. */
const struct message *rig_heard(const struct rig *, enum message_type,
                                size_t index);
size_t rig_heard_count(const struct rig *, enum message_type);

/* Messages.  What they point to lives in the rig. */
struct bytes rig_encode(struct rig *, struct message);
struct message rig_flow(struct rig *, const char *text);
struct message rig_packet_in(uint32_t port, struct bytes frame);
struct message rig_packet_out(struct rig *, uint32_t port, struct bytes);
struct message rig_error(struct rig *, enum protocol_error,
                         struct message request);

#define PLAIN(TYPE, XID) ((struct message){.type = (TYPE), .xid = (XID)})

/* A UDP packet from 02:00:00:00:00:01, 198.51.100.1, to the same with 2. */
struct bytes rig_frame(void);

#endif
