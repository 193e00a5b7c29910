/* One request on a session, and the reply or the error that answers it. */

#ifndef CHANNEL_TRANSACTION_H
#define CHANNEL_TRANSACTION_H

#include "channel/session.h"
#include "openflow/message/message.h"

/* All zeros is one that has not started.  The owner destroys 'reply'. */
struct transaction {
    bool is_open; /* The last part of the reply has not come. */
    uint32_t xid;
    enum message_type type; /* Of the request. */

    /* The parts so far, or the error.  Parts beyond SESSION_MAX_BACKLOG bytes
     * are left out, unless the owner clears the buffer as it reads them. */
    struct buffer reply;
};

/* Forgets the previous request and sends this one, which the session's version
 * must be able to express.  With a null session no reply ever comes. */
void transaction_start(struct transaction *, struct session *,
                       struct message request);

/* Returns whether a message from the peer answers the open request. */
bool transaction_receive(struct transaction *, struct bytes message);

#endif
