/* A connection to a "datareplay --listen" agent.
 *
 * No call waits.  The caller runs the loop while the agent is busy, which
 * cannot last: one that is silent for AGENT_CONNECTION_TIMEOUT has failed. */

#ifndef RECORD_AGENT_REMOTE_PLAYER_H
#define RECORD_AGENT_REMOTE_PLAYER_H

#include "record/agent/agent_connection.h"

struct remote_player_options {
    const struct channel_address *address;
    struct tls *tls; /* NULL unless the address needs it. */

    /* Gets each part of a fetched trace, or each frame that was watched for. */
    void (*received)(void *context, struct bytes);
    void *context;
};

struct remote_player *remote_player_dial(struct event_base *,
                                         const struct remote_player_options *);
void remote_player_close(struct remote_player *); /* NULL is ignored. */

/* Returns NULL unless the connection has failed.  Later requests are ignored.
 */
const struct error *remote_player_failure(const struct remote_player *);

/* Whether a HELLO or an answer is still to come. */
bool remote_player_is_busy(const struct remote_player *);

/* Known once the agent has answered anything. */
size_t remote_player_mtu(const struct remote_player *);

/* No other request may follow until the agent is no longer busy. */
void remote_player_fetch(struct remote_player *, const char *name);

/* Asks for the TCP SYN-ACKs that arrive on the agent's interface. */
void remote_player_watch(struct remote_player *);

/* An agent that falls behind becomes busy, so that the caller waits for it. */
void remote_player_send(struct remote_player *, struct bytes frame);

/* Makes the agent busy until every frame has left its interface. */
void remote_player_confirm(struct remote_player *);

#endif
