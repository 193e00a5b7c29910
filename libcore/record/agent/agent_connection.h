/* Either end of a connection between an agent and its driver: framing, the
 * exchange of HELLOs, and noticing a peer that has fallen silent.
 *
 * Callbacks come only from the loop, and any of them may close the link. */

#ifndef RECORD_AGENT_AGENT_CONNECTION_H
#define RECORD_AGENT_AGENT_CONNECTION_H

#include "base/timestamp.h"
#include "channel/stream.h"
#include "record/agent/agent_protocol.h"

/* How long a peer that owes a HELLO or an answer may be silent. */
#define AGENT_LINK_PATIENCE (5 * SECOND)

struct agent_link_callbacks {
    /* The peer's HELLO has come, and fits. */
    void (*opened)(void *context, const struct agent_hello *);

    /* Any later message but AGENT_ERROR.  It lasts for the call. */
    void (*received)(void *context, const struct agent_message *);

    /* The backlog has gone out.  May be NULL. */
    void (*drained)(void *context);

    /* Nothing follows, and the owner must close the link.  The error does not
     * name the peer.  Its number is EPIPE if the peer simply left. */
    void (*failed)(void *context, const struct error *);
};

/* Refuses plain TCP anywhere but on loopback. */
bool agent_link_check_address(const struct channel_address *, struct error *);

/* Takes over a stream that is not yet started, and sends 'hello', whose version
 * it fills in.  The callbacks must outlive the link. */
struct agent_link *agent_link_open(struct stream *, struct agent_hello hello,
                                   const struct agent_link_callbacks *,
                                   void *context);
void agent_link_close(struct agent_link *); /* NULL is ignored. */

/* The peer, as a connection string. */
const char *agent_link_name(const struct agent_link *);

/* Sends at once what the socket takes, and queues the rest. */
void agent_link_send(struct agent_link *, const struct agent_message *);
size_t agent_link_backlog(const struct agent_link *);

/* Sends an AGENT_ERROR and ignores the peer from then on.  Closing at once
 * could destroy the message, so 'failed' follows when the peer has left. */
void agent_link_refuse(struct agent_link *, const struct error *);

/* Sends a message that must be answered with AGENT_STATUS. */
void agent_link_ask(struct agent_link *, const struct agent_message *);
size_t agent_link_unanswered(const struct agent_link *);

#endif
