/* A live connection of a replay: what goes wrong with it, what it refuses, and
 * the requests that the replay makes for its own sake. */

#ifndef REPLAY_LIVE_CONNECTION_H
#define REPLAY_LIVE_CONNECTION_H

#include "base/hash.h"
#include "channel/session.h"
#include "channel/transaction.h"
#include "openflow/message/message.h"
#include "replay/expect.h"
#include "replay/replay_diff.h"
#include "replay/replay_outcome.h"
#include "trace/format/trace_event.h"

enum live_connection_state {
    LIVE_CONNECTION_OPENING,
    LIVE_CONNECTION_OPEN,
    LIVE_CONNECTION_CLOSED
};

struct live_connection {
    struct replay *replay;
    enum live_connection_state state;
    uint32_t number;
    char name[CHANNEL_NAME_SIZE];
    const struct channel_address *target; /* NULL if it dialled us. */
    struct trace_connection labels;
    bool is_labelled;
    size_t users; /* The recorded connections that it serves. */

    /* The role's own state, which is freed with the connection. */
    void *role_state;
    void (*free_role_state)(struct live_connection *);

    int64_t start; /* Monotonic. */
    bool has_spoken;
    int64_t last_heard;     /* Monotonic.  Echoes do not count. */
    uint64_t clock;         /* Of the last message played to it. */
    uint64_t quiet_clock;   /* Of the first unanswered message, or 0. */
    uint64_t drained_clock; /* 'clock', at the last replay_catch_up(). */
    struct expect_connection expected;
    struct diff_stream *diff; /* NULL while nothing is compared. */

    /* These are set once the connection is closed. */
    enum replay_incident_kind fault;
    struct error failure;
    int64_t closed_time; /* Recorded. */
    bool is_explained;   /* The close is reported, or is no fault. */
    bool may_close;      /* The recorded controller closed too. */

    /* The replay's own request. */
    struct transaction request;
    int64_t request_time;
    size_t request_backlog;

    /* Private. */
    struct session *session;
    uint32_t offered;
    bool is_recorded;
    uint64_t log_position; /* Just past the last message that it refused. */
    struct hash_node node;
    TAILQ_ENTRY(live_connection) link;
};

struct live_connections {
    TAILQ_HEAD(, live_connection) all;
    struct hash_table by_dpid;
    uint64_t clock; /* Of the last message played to any. */

    /* Private. */
    uint32_t count;
    uint32_t next_xid;
    struct sent_message *log; /* A ring. */
    uint64_t logged;
};

/* Visits each labelled connection that may have the dpid. */
#define LIVE_CONNECTIONS_FOR_EACH_WITH_DPID(LIVE, DPID, CONNECTIONS)   \
    HASH_TABLE_FOR_EACH_WITH_HASH (struct live_connection, LIVE, node, \
                                   hash_uint(DPID, 0),                 \
                                   &(CONNECTIONS)->by_dpid)

void live_connections_init(struct live_connections *);
void live_connections_destroy(struct live_connections *);

/* Each offers 'versions', a bitmap.  'hello' may be empty. */
struct live_connection *live_connection_dial(struct replay *,
                                             const struct channel_address *,
                                             uint32_t versions,
                                             struct bytes hello);
struct live_connection *live_connection_accept(struct replay *, struct stream *,
                                               uint32_t versions);
void live_connection_destroy(struct live_connection *);

/* Whether a dial failed only because the peer is not up yet, and there is time
 * to try again. */
bool live_connection_may_come_up(const struct live_connection *);

/* Says which switch this connection is of. */
void live_connection_label(struct live_connection *, uint64_t dpid,
                           uint8_t auxiliary_id);

/* Closes the connection, for a fault or by design. */
void live_connection_fail(struct live_connection *, enum replay_incident_kind,
                          const char *format, ...) PRINTF_FORMAT(3, 4);
void live_connection_close(struct live_connection *);

/* Makes an incident of a closed connection's fault, once. */
void live_connection_report(struct live_connection *);

/* Sends whole messages that are not from the trace. */
void live_connection_send(struct live_connection *, struct bytes messages);
void live_connection_send_message(struct live_connection *, struct message);

/* Sends a message from the trace, and logs it so that an error can be traced to
 * its clock. */
void live_connection_play(struct live_connection *, struct bytes message,
                          uint64_t clock);

bool live_connection_has_backlog(const struct live_connection *);

/* Waits while the peer is congested.  One that stops reading is closed. */
void live_connection_await_room(struct live_connection *);

/* Sends a request, and waits until its reply is complete or the peer has been
 * silent for 'timeout'.  The answer does not count as one of the peer's
 * messages. */
void live_connection_ask(struct live_connection *, struct message);
bool live_connection_await_answer(struct live_connection *, int64_t timeout);

/* Asks and awaits the answer.  Returns the parts of the reply, or none. */
struct bytes live_connection_transact(struct live_connection *, struct message,
                                      int64_t timeout);

/* Asks a switch to describe its ports.  The caller frees 'items'. */
typedef VECTOR(struct port_description) live_ports;
live_ports live_connection_list_ports(struct live_connection *,
                                      int64_t timeout);

#endif
