#include "model/tracker/error_undo.h"

#include "channel/error_quote.h"
#include "model/tracker/undo_log.h"

struct error_undo {
    struct tracker_connection *connection;
    enum protocol_error error;
    struct error_quote quote;
    enum error_quote_fit least_fit; /* The worst fit that counts. */
};

/* A request that an error may be about. */
struct error_undo_candidate {
    struct undo_item *item;
    struct bytes in_bundle; /* The request, if it is one of a bundle's. */
};

static bool
is_quoted(const struct error_undo *undo, struct bytes request)
{
    return error_quote_fit(&undo->quote, request) >= undo->least_fit;
}

/* Returns the quoted request among the messages, or no bytes. */
static struct bytes
find_quoted(const struct error_undo *undo, const struct buffer *messages)
{
    struct bytes rest = buffer_bytes(messages);

    for (struct bytes message;
         framing_next(&rest, &message) == FRAMING_WHOLE;) {
        if (is_quoted(undo, message)) {
            return message;
        }
    }
    return (struct bytes){0};
}

static bool
is_candidate(const struct error_undo *undo, struct undo_item *item,
             struct error_undo_candidate *candidate)
{
    struct bytes messages = buffer_bytes(&item->messages);

    *candidate = (struct error_undo_candidate){.item = item};
    if (item->connection != undo->connection->public.labels.id) {
        return false;
    }
    if (item->type == UNDO_BUNDLE) {
        if (error_quote_has_xid(&undo->quote, item->xid)
            && (undo->quote.type == MESSAGE_BUNDLE_CONTROL
                || undo->quote.type == MESSAGE_UNKNOWN)) {
            return true;
        }
        candidate->in_bundle = find_quoted(undo, &item->messages);
        return candidate->in_bundle.size > 0;
    }
    if (item->type == UNDO_REQUEST
        && item->uncertainties & UNCERTAINTY_CUT_OFF) {
        return error_quote_has_xid(&undo->quote, item->xid);
    }
    return (item->type == UNDO_REQUEST || item->open)
           && error_quote_has_xid(&undo->quote, item->xid)
           && is_quoted(undo, messages);
}

/* Errors come in the order of the requests, so the search starts where the last
 * one ended, and wraps around. */
static bool
find_candidate(const struct error_undo *undo,
               struct error_undo_candidate *candidate)
{
    struct tracker_switch *owner = undo->connection->owner;
    struct undo_item *start = owner->last_refused;

    for (struct undo_item *item = start; item;
         item = TAILQ_NEXT(item, in_switch)) {
        if (is_candidate(undo, item, candidate)) {
            return true;
        }
    }
    for (struct undo_item *item = TAILQ_FIRST(&owner->undo_log); item != start;
         item = TAILQ_NEXT(item, in_switch)) {
        if (is_candidate(undo, item, candidate)) {
            return true;
        }
    }
    return false;
}

static bool
same_messages(const struct undo_item *a, const struct undo_item *b)
{
    return a->messages.size == b->messages.size
           && (!a->messages.size
               || !memcmp(a->messages.data, b->messages.data,
                          a->messages.size));
}

/* Whether a different request fits the error as well. */
static bool
is_ambiguous(const struct error_undo *undo,
             const struct error_undo_candidate *candidate)
{
    struct undo_item *item;
    struct error_undo_candidate other;

    if (!undo->connection->repeats_xids || candidate->in_bundle.size
        || candidate->item->open
        || (undo->quote.type != MESSAGE_UNKNOWN
            && undo->quote.bytes.size >= candidate->item->messages.size)) {
        return false;
    }
    TAILQ_FOREACH (item, &candidate->item->owner->undo_log, in_switch) {
        if (is_candidate(undo, item, &other)
            && !same_messages(item, candidate->item)) {
            return true;
        }
    }
    return false;
}

/* Marks each request that fits the error as one that may have failed. */
static void
mark_uncertain(const struct error_undo *undo)
{
    struct tracker_switch *owner = undo->connection->owner;
    struct correction correction = {0};
    struct undo_item *item;
    struct error_undo_candidate candidate;

    TAILQ_FOREACH (item, &owner->undo_log, in_switch) {
        if (!(item->uncertainties & UNCERTAINTY_REFUSAL)
            && is_candidate(undo, item, &candidate)) {
            if (!correction.owner) {
                correction_begin(&correction, owner, item->time);
            }
            item->uncertainties |= UNCERTAINTY_REFUSAL;
        }
    }
    if (correction.owner) {
        correction_end(&correction, TRACKER_REFUSED);
    }
}

/* A switch with buffers may install the flow and then fail to find the packet.
 * Open vSwitch has none, and refuses the whole request. */
static bool
may_have_worked(const struct error_undo *undo)
{
    const struct tracked_switch *owner = undo->connection->public.owner;

    return (undo->error == OFPBRC_BUFFER_EMPTY
            || undo->error == OFPBRC_BUFFER_UNKNOWN)
           && (!owner->has_features || owner->model->features.buffer_count);
}

static void
take_back(const struct error_undo *undo,
          const struct error_undo_candidate *candidate)
{
    struct undo_item *item = candidate->item;
    struct correction correction;

    item->owner->last_refused = item;
    if (may_have_worked(undo) || is_ambiguous(undo, candidate)) {
        mark_uncertain(undo);
    } else if (candidate->in_bundle.size) {
        correction_begin(&correction, item->owner, item->time);
        undo_log_item_cut(item, candidate->in_bundle);
        correction_end(&correction, TRACKER_REFUSED);
    } else {
        undo_log_retract(item);
    }
}

static bool
cut_from_open_bundle(const struct error_undo *undo)
{
    const bundle_set *bundles = &undo->connection->bundles;

    for (size_t i = 0; i < bundles->count; i++) {
        struct bytes message = find_quoted(undo, &bundles->items[i].messages);

        if (message.size) {
            bundle_cut(&bundles->items[i].messages, message);
            return true;
        }
    }
    return false;
}

void
error_undo_follow(struct tracker_connection *connection,
                  const struct message *message, struct bytes wire)
{
    struct tracker_switch *owner = connection->owner;
    struct error_undo undo = {
        .connection = connection,
        .error = message->error.error,
        .quote = error_quote_unwrap(error_quote_read(wire)),
        .least_fit = ERROR_QUOTE_FITS_FULLY,
    };
    struct error_undo_candidate candidate;

    if (undo.quote.type == MESSAGE_ROLE_REQUEST) {
        connection->role_requests -= connection->role_requests > 0;
        return;
    }

    bool modification = message_type_is_change(undo.quote.type);
    bool dump = owner->open_dumps
                && message_type_reply(undo.quote.type) != MESSAGE_UNKNOWN;

    if ((!modification && !dump && undo.quote.type != MESSAGE_BUNDLE_CONTROL
         && undo.quote.type != MESSAGE_UNKNOWN)
        || cut_from_open_bundle(&undo)) {
        return;
    }

    /* Some switches quote a request after they have worked on it in place. */
    bool found = find_candidate(&undo, &candidate);
    if (!found && modification && !connection->repeats_xids) {
        undo.least_fit = ERROR_QUOTE_FITS_XID;
        found = find_candidate(&undo, &candidate);
    }
    if (found) {
        take_back(&undo, &candidate);
    } else if ((modification || undo.error == OFPBFC_MSG_FAILED)
               && owner->forgot_requests
               && connection->public.role != ROLE_SLAVE) {
        undo_log_append_uncertainty(owner, connection, UNCERTAINTY_REFUSAL);
    }
}
