/* A message's fields as keys and values, for text and JSON alike.
 *
 * docs/messages.md lists the keys.  The header's own (version, type, xid and
 * length) are left to the caller, as are clock, time, kind, connection, dpid
 * and from. */

#ifndef OPENFLOW_MESSAGE_DESCRIBE_H
#define OPENFLOW_MESSAGE_DESCRIBE_H

#include "base/emitter.h"
#include "openflow/message/message.h"

/* Decodes and describes.  A message that does not decode gets the key
 * "undecoded" with the reason, and its bytes.  The arguments are those of
 * message_decode(); the caller resets the arena. */
enum decode_result message_describe(struct emitter *, struct bytes,
                                    struct message_context *, struct arena *);

/* Emits "frame_length", and as "frame" the protocol, addresses and ports. */
void describe_frame(struct emitter *, struct bytes frame);

#endif
