/* Reads the few members of a message that a replay needs, without decoding it.
 * Decoding every message would cost several times as much as sending it. */

#ifndef OPENFLOW_MESSAGE_MESSAGE_PEEK_H
#define OPENFLOW_MESSAGE_MESSAGE_PEEK_H

#include "openflow/message/message.h"

struct message_peek {
    uint32_t buffer_id;      /* Or BUFFER_ID_NONE, as for any delete. */
    size_t buffer_id_offset; /* In a flow-mod or packet-out. */
    struct bytes frame;      /* Of a packet-in or packet-out. */
    bool table_in_command;   /* As in struct message. */
};

/* Takes any bytes.  The arena serves the rare forms that must be decoded. */
struct message_peek message_peek_at(struct bytes, const struct message_class *,
                                    struct arena *);

/* Decodes without knowing the connection, so that the message encodes back to
 * the same meaning.  Returns false if it is not understood. */
bool message_peek_decode(struct bytes, struct arena *, struct message *);

/* Appends the message's type and fields as a line of text, without its end. */
void message_peek_describe(struct buffer *, struct bytes);

/* Whether it is a HELLO or the error that answers one.  A live session sends
 * its own of both, so a replay passes on neither. */
bool message_peek_is_greeting(struct bytes, enum message_type);

/* Identifies a message, but for its xid, by as much as an error must quote. */
uint64_t message_peek_fingerprint(struct bytes);

#endif
