/* Speaks for a model: carries out what a controller sends, and makes the
 * replies and errors that a switch would.
 *
 * A peer is one controller's connection, with its role and its open bundles.
 * The model must outlive it.  Saying HELLO and sending packets are left to the
 * caller.  Only flows have traffic counters. */

#ifndef MODEL_SWITCH_SWITCH_ANSWER_H
#define MODEL_SWITCH_SWITCH_ANSWER_H

#include "model/switch/model.h"

struct switch_peer;

struct switch_peer *switch_peer_create(struct switch_model *);
void switch_peer_destroy(struct switch_peer *);

enum controller_role switch_peer_role(const struct switch_peer *);

/* Makes the switch one that has no buffers and really sends packets: each
 * PACKET_OUT that it accepts, also in a bundle, goes to 'send'. */
void switch_peer_set_sender(struct switch_peer *,
                            void (*send)(void *context,
                                         const struct packet_out *),
                            void *context);

/* Whether the peer's role and settings let it hear of something.  'kind' is
 * ASYNC_PACKET_IN_SLAVE or the like. */
bool switch_peer_listens(const struct switch_peer *, unsigned int kind,
                         unsigned int reason);

/* Takes one whole message of any type, and appends the whole messages that
 * answer it, if any, in its version and with its xid.  Returns the error that
 * it was refused with, or PROTOCOL_ERROR_NONE.
 *
 * Without a sender, buffer ids are not checked: the caller knows which ones it
 * gave out. */
enum protocol_error switch_answer(struct switch_peer *, struct bytes message,
                                  struct buffer *replies);

#endif
