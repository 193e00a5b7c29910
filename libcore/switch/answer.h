/* Speaks for a model: carries out what a controller sends, and makes the
 * replies and errors that a switch would.
 *
 * A peer is one controller's connection, with its role and its open bundles.
 * The model must outlive it.  Saying HELLO and sending packets are left to the
 * caller.  Traffic counters are zero. */

#ifndef SWITCH_ANSWER_H
#define SWITCH_ANSWER_H

#include "switch/model.h"

struct switch_peer;

struct switch_peer *switch_peer_create(struct switch_model *);
void switch_peer_destroy(struct switch_peer *);

enum controller_role switch_peer_role(const struct switch_peer *);

/* Takes one whole message of any type, and appends the whole messages that
 * answer it, if any, in its version and with its xid.  Returns the error that
 * it was refused with, or PROTOCOL_ERROR_NONE.
 *
 * Buffer ids are not checked: the caller knows which ones it gave out. */
enum protocol_error switch_answer(struct switch_peer *, struct bytes message,
                                  struct buffer *replies);

#endif
