#include "channel/transaction.h"

void
transaction_start(struct transaction *transaction, struct session *session,
                  struct message request)
{
    struct buffer *wire = &transaction->reply;
    struct error error;

    transaction->is_open = true;
    transaction->xid = request.xid;
    transaction->type = request.type;
    buffer_clear(wire);
    if (session) {
        request.version = session_version(session);
        if (message_encode(wire, &request, &error)) {
            session_send(session, buffer_bytes(wire));
        }
        buffer_clear(wire);
    }
}

/* The peer's own requests may have the same xid, so the type must fit too. */
bool
transaction_receive(struct transaction *transaction, struct bytes message)
{
    if (!transaction->is_open
        || framing_header(message).xid != transaction->xid) {
        return false;
    }

    struct message_class class = message_classify(message);
    if (class.type != message_type_reply(transaction->type)
        && class.type != MESSAGE_ERROR) {
        return false;
    }
    if (transaction->reply.size < SESSION_MAX_BACKLOG) {
        buffer_put(&transaction->reply, message.data, message.size);
    }
    transaction->is_open = class.more;
    return true;
}
