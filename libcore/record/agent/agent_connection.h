/* Either end of a connection between an agent and its driver: framing, the
 * exchange of HELLOs, and noticing a peer that has fallen silent.
 *
 * Callbacks come only from the loop, and any of them may close the connection.
 */

#ifndef RECORD_AGENT_AGENT_CONNECTION_H
#define RECORD_AGENT_AGENT_CONNECTION_H

#include "base/timestamp.h"
#include "channel/stream.h"
#include "record/agent/agent_protocol.h"

/* How long a peer that owes a HELLO or an answer may be silent. */
#define AGENT_CONNECTION_TIMEOUT (5 * SECOND)

struct agent_connection_callbacks {
    /* The peer's HELLO has come, with the right role. */
    void (*opened)(void *context, const struct agent_hello *);

    /* Any later message but AGENT_ERROR.  It lasts for the call. */
    void (*received)(void *context, const struct agent_message *);

    /* The backlog has gone out.  May be NULL. */
    void (*drained)(void *context);

    /* Nothing follows, and the owner must close the connection.  The error does
     * not name the peer.  Its number is EPIPE if the peer simply left. */
    void (*failed)(void *context, const struct error *);
};

/* Refuses plain TCP anywhere but on loopback. */
bool agent_connection_check_address(const struct channel_address *,
                                    struct error *);

/* Takes over a stream that is not yet started, and sends 'hello', whose version
 * it fills in.  The callbacks must outlive the connection. */
struct agent_connection *
agent_connection_open(struct stream *, struct agent_hello hello,
                      const struct agent_connection_callbacks *, void *context);
void agent_connection_close(struct agent_connection *); /* NULL is ignored. */

/* The peer, as a connection string. */
const char *agent_connection_name(const struct agent_connection *);

/* Sends at once what the socket takes, and queues the rest. */
void agent_connection_send(struct agent_connection *,
                           const struct agent_message *);
size_t agent_connection_backlog(const struct agent_connection *);

/* Sends an AGENT_ERROR and ignores the peer from then on.  Closing at once
 * could destroy the message, so 'failed' follows when the peer has left. */
void agent_connection_refuse(struct agent_connection *, const struct error *);

/* Sends a message that must be answered with AGENT_STATUS. */
void agent_connection_ask(struct agent_connection *,
                          const struct agent_message *);
size_t agent_connection_unanswered(const struct agent_connection *);

#endif
