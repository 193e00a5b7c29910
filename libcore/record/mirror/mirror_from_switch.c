/* A session's handling of what the switch sends to the controller. */

#include "record/mirror/audit.h"
#include "record/mirror/conceal.h"
#include "record/mirror/mirror_private.h"

static struct bytes
conceal(struct mirror_session *session, struct message *message,
        struct bytes wire)
{
    switch (conceal_message(&session->copier, message, &session->arena)) {
    case CONCEAL_CHANGED:
        return mirror_session_encode(session, message, wire);
    case CONCEAL_WITHHELD:
        return (struct bytes){0};
    case CONCEAL_UNCHANGED:
        break;
    }
    return wire;
}

struct bytes
mirror_session_conceal(struct mirror_session *session, struct bytes wire)
{
    struct message message;

    return mirror_session_decode(session, wire, NULL, &message)
               ? conceal(session, &message, wire)
               : wire;
}

static void
follow_role(struct mirror_session *session, enum controller_role role)
{
    bool was_slave = session->is_slave;

    if (role != ROLE_NO_CHANGE) {
        session->is_slave = role == ROLE_SLAVE;
    }
    if (was_slave && !session->is_slave) {
        setup_refresh(session);
    }
}

static void
follow_port(struct mirror_session *session, const struct port_status *status)
{
    struct port_description port = status->port;

    if (!session->is_probed
        || !copier_has_port(&session->copier, port.number)) {
        return;
    }

    uint32_t were_down = session->copier.links->down;
    if (status->reason == PORT_DELETED) {
        port.state |= PORT_STATE_LINK_DOWN;
    }
    setup_see_port(session, &port);
    mirror_session_send_batch(session);
    if (status->reason != PORT_ADDED && port.state & PORT_STATE_LINK_DOWN) {
        mirror_session_warn(session,
                            "has lost the link to the DataStore on port %u",
                            (unsigned int) port.number);
    }

    /* The other DataStores take over its flows. */
    if (session->copier.links->down != were_down
        && session->copier.port_count > 1 && copier_cuts(&session->copier)) {
        mirror_refresh_switch(session->mirror, session->datapath);
    }
}

static struct bytes
follow_switch(struct mirror_session *session, struct message *message,
              struct bytes wire)
{
    enum message_type type = message->type;

    if (type == MESSAGE_ERROR) {
        return error_restore_apply(&session->errors, wire,
                                   &session->replacement)
                   ? buffer_bytes(&session->replacement)
                   : wire;
    }
    if (type == MESSAGE_AGGREGATE_STATS_REPLY && session->table_share.flows) {
        conceal_aggregate(&message->aggregate, &session->table_share);
        session->table_share.flows = 0;
        return mirror_session_encode(session, message, wire);
    }
    if (type == MESSAGE_ROLE_REPLY || type == MESSAGE_ROLE_STATUS) {
        follow_role(session, message->role.role);
    } else if (type == MESSAGE_PORT_STATUS) {
        follow_port(session, &message->port_status);
    } else if (type == MESSAGE_PACKET_IN) {
        rewriter_see_packet_in(&session->rewriter, &message->packet_in);
        audit_see_packet_in(session);
    }
    return conceal(session, message, wire);
}

struct bytes
mirror_session_from_switch(struct mirror_session *session, struct bytes wire)
{
    struct message message;

    if (!session->copier.port_count && !session->only_restores) {
        return wire;
    }
    if (mirror_session_decode(session, wire, NULL, &message)) {
        return follow_switch(session, &message, wire);
    }
    if (conceal_applies_to(message.type)) {
        mirror_session_warn(session,
                            "sent a %s that does not decode, so the controller "
                            "may see the mirroring in it",
                            message_type_name(message.type, message.version));
    }
    return wire;
}
