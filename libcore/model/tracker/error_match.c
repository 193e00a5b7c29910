#include "model/tracker/error_match.h"

#include "model/tracker/undo_log.h"

struct refusal {
    struct tracker_connection *connection;
    uint32_t xid;
    enum protocol_error error;
    struct bytes quote; /* The request's start, or none if that is unusable. */
    enum message_type type; /* The quote's, or MESSAGE_UNKNOWN. */
    bool by_xid_alone;      /* The quote counts only for its type. */
};

/* A request that an error may be about. */
struct error_match_suspect {
    struct undo_item *item;
    struct bytes in_bundle; /* If it is only one message of the item. */
};

/* The xid is left out, since a proxy may have changed it. */
static bool
is_quoted(const struct refusal *refusal, struct bytes request)
{
    struct message_header header = framing_header(request);
    size_t size = MIN(request.size, refusal->quote.size);

    if (header.xid != refusal->xid) {
        return false;
    }
    if (refusal->type == MESSAGE_UNKNOWN) {
        return true;
    }
    return refusal->type == message_classify(request).type
           && (refusal->by_xid_alone
               || (header.length == framing_header(refusal->quote).length
                   && !memcmp(request.data + MESSAGE_HEADER_SIZE,
                              refusal->quote.data + MESSAGE_HEADER_SIZE,
                              size - MESSAGE_HEADER_SIZE)));
}

/* Returns the place of the quoted one among the messages, or no bytes. */
static struct bytes
find_quoted(const struct refusal *refusal, const struct buffer *messages)
{
    struct bytes rest = buffer_bytes(messages);

    for (struct bytes message;
         framing_next(&rest, &message) == FRAMING_WHOLE;) {
        if (is_quoted(refusal, message)) {
            return message;
        }
    }
    return (struct bytes){0};
}

static bool
is_suspect(const struct refusal *refusal, struct undo_item *item,
           struct error_match_suspect *suspect)
{
    struct bytes messages = buffer_bytes(&item->messages);

    *suspect = (struct error_match_suspect){.item = item};
    if (item->connection != refusal->connection->public.labels.id) {
        return false;
    }
    if (item->type == HISTORY_BUNDLE) {
        if (item->xid == refusal->xid
            && (refusal->type == MESSAGE_BUNDLE_CONTROL
                || refusal->type == MESSAGE_UNKNOWN)) {
            return true;
        }
        suspect->in_bundle = find_quoted(refusal, &item->messages);
        return suspect->in_bundle.size > 0;
    }
    if (item->type == HISTORY_REQUEST
        && item->uncertainties & UNCERTAINTY_CUT_OFF) {
        return item->xid == refusal->xid;
    }
    return (item->type == HISTORY_REQUEST || item->open)
           && item->xid == refusal->xid && is_quoted(refusal, messages);
}

/* Errors come in the order of the requests, so the search starts where the last
 * one ended, and wraps around. */
static bool
find_suspect(const struct refusal *refusal, struct error_match_suspect *suspect)
{
    struct tracker_switch *owner = refusal->connection->owner;
    struct undo_item *start = owner->last_refused;

    for (struct undo_item *item = start; item;
         item = TAILQ_NEXT(item, in_switch)) {
        if (is_suspect(refusal, item, suspect)) {
            return true;
        }
    }
    for (struct undo_item *item = TAILQ_FIRST(&owner->history); item != start;
         item = TAILQ_NEXT(item, in_switch)) {
        if (is_suspect(refusal, item, suspect)) {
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
has_rival(const struct refusal *refusal,
          const struct error_match_suspect *suspect)
{
    struct undo_item *item;
    struct error_match_suspect other;

    if (!refusal->connection->repeats_xids || suspect->in_bundle.size
        || suspect->item->open
        || refusal->quote.size >= suspect->item->messages.size) {
        return false;
    }
    TAILQ_FOREACH (item, &suspect->item->owner->history, in_switch) {
        if (is_suspect(refusal, item, &other)
            && !same_messages(item, suspect->item)) {
            return true;
        }
    }
    return false;
}

/* Marks each request that fits the error as one that may have failed. */
static void
uncertainty_suspects(const struct refusal *refusal)
{
    struct tracker_switch *owner = refusal->connection->owner;
    struct correction correction = {0};
    struct undo_item *item;
    struct error_match_suspect suspect;

    TAILQ_FOREACH (item, &owner->history, in_switch) {
        if (!(item->uncertainties & UNCERTAINTY_REFUSAL)
            && is_suspect(refusal, item, &suspect)) {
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
may_have_worked(const struct refusal *refusal)
{
    const struct tracked_switch *owner = refusal->connection->public.owner;

    return (refusal->error == OFPBRC_BUFFER_EMPTY
            || refusal->error == OFPBRC_BUFFER_UNKNOWN)
           && (!owner->has_features || owner->model->features.buffer_count);
}

static void
take_back(const struct refusal *refusal,
          const struct error_match_suspect *suspect)
{
    struct undo_item *item = suspect->item;
    struct correction correction;

    item->owner->last_refused = item;
    if (may_have_worked(refusal) || has_rival(refusal, suspect)) {
        uncertainty_suspects(refusal);
    } else if (suspect->in_bundle.size) {
        correction_begin(&correction, item->owner, item->time);
        undo_log_item_cut(item, suspect->in_bundle);
        correction_end(&correction, TRACKER_REFUSED);
    } else {
        undo_log_retract(item);
    }
}

static bool
cut_from_open_bundle(const struct refusal *refusal)
{
    const bundle_set *bundles = &refusal->connection->bundles;

    for (size_t i = 0; i < bundles->count; i++) {
        struct bytes message =
            find_quoted(refusal, &bundles->items[i].messages);

        if (message.size) {
            bundle_cut(&bundles->items[i].messages, message);
            return true;
        }
    }
    return false;
}

/* Looks through a BUNDLE_ADD_MESSAGE to the request within. */
static void
read_quote(struct refusal *refusal, struct bytes quote)
{
    enum { BUNDLE_ADD_SIZE = 16, ONF_BUNDLE_ADD_SIZE = 24 };
    struct message_class class = message_classify(quote);

    if (class.type == MESSAGE_BUNDLE_ADD_MESSAGE) {
        struct cursor cursor = cursor_open(quote.data, quote.size);

        cursor_skip(&cursor, class.dialect == DIALECT_ONF ? ONF_BUNDLE_ADD_SIZE
                                                          : BUNDLE_ADD_SIZE);
        quote = cursor_rest(&cursor);
        class = message_classify(quote);
    }
    refusal->type = MESSAGE_UNKNOWN;
    if (framing_plausible(quote)) {
        refusal->type = class.type;
        refusal->quote = quote;
    }
}

void
error_match_follow(struct tracker_connection *connection,
                   const struct message *message)
{
    struct tracker_switch *owner = connection->owner;
    struct refusal refusal = {
        .connection = connection,
        .xid = message->xid,
        .error = message->error.error,
    };
    struct error_match_suspect suspect;

    read_quote(&refusal, message->error.data);
    if (refusal.type == MESSAGE_ROLE_REQUEST) {
        connection->role_requests -= connection->role_requests > 0;
        return;
    }

    bool modification = model_is_modification(refusal.type);
    bool dump = owner->open_dumps && message_classify(refusal.quote).is_request;

    if ((!modification && !dump && refusal.type != MESSAGE_BUNDLE_CONTROL
         && refusal.type != MESSAGE_UNKNOWN)
        || cut_from_open_bundle(&refusal)) {
        return;
    }

    /* Some switches quote a request after they have worked on it in place. */
    bool found = find_suspect(&refusal, &suspect);
    if (!found && modification && !connection->repeats_xids) {
        refusal.by_xid_alone = true;
        found = find_suspect(&refusal, &suspect);
    }
    if (found) {
        take_back(&refusal, &suspect);
    } else if ((modification || refusal.error == OFPBFC_MSG_FAILED)
               && owner->forgot_requests
               && connection->public.role != ROLE_SLAVE) {
        undo_log_append_uncertainty(owner, connection, UNCERTAINTY_REFUSAL);
    }
}
