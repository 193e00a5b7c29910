#include "record/xid_map.h"

#include "channel/error_quote.h"

enum { XID_OFFSET = 4 };

void
xid_map_init(struct xid_map *xids)
{
    *xids = (struct xid_map){.first = FIRST_XID, .limit = XID_LIMIT};
}

void
xid_map_destroy(struct xid_map *xids)
{
    free(xids->awaited.items);
    free(xids->aliases.items);
}

bool
xid_map_is_idle(const struct xid_map *xids)
{
    return !xids->reserved && !xids->awaited.count && !xids->aliases.count;
}

bool
xid_map_claim(struct xid_map *xids, uint32_t *xid)
{
    /* Each awaited xid may yet need an alias. */
    if (xids->limit - xids->first < 2 * (xids->awaited.count + 1)) {
        return false;
    }
    *xid = xids->first++;
    VECTOR_PUSH(&xids->awaited, *xid);
    return true;
}

uint32_t
xid_map_reserve(struct xid_map *xids)
{
    xids->reserved = xids->first++;
    return xids->reserved;
}

static bool
is_reserved(const struct xid_map *xids, uint32_t xid)
{
    return xids->reserved && xid == xids->reserved;
}

/* Keeps the larger part of the unused range. */
static void
mark_used(struct xid_map *xids, uint32_t xid)
{
    if (xid < xids->first || xid >= xids->limit) {
        return;
    }
    if (xid - xids->first > xids->limit - xid) {
        xids->limit = xid;
    } else {
        xids->first = xid + 1;
    }
}

static uint32_t *
find_awaited(const struct xid_map *xids, uint32_t xid)
{
    for (size_t i = 0; i < xids->awaited.count; i++) {
        if (xids->awaited.items[i] == xid) {
            return &xids->awaited.items[i];
        }
    }
    return NULL;
}

static const struct xid_alias *
find_alias(const struct xid_map *xids, uint32_t xid, enum message_sender sender)
{
    for (size_t i = 0; i < xids->aliases.count; i++) {
        const struct xid_alias *alias = &xids->aliases.items[i];

        if (xid
            == (sender == SENDER_SWITCH ? alias->switch_xid
                                        : alias->controller_xid)) {
            return alias;
        }
    }
    return NULL;
}

/* An alias is for good, because a message that has no reply may draw an error
 * at any time. */
static const struct xid_alias *
add_alias(struct xid_map *xids, uint32_t xid)
{
    if (xids->first == xids->limit) {
        return NULL;
    }

    /* From the middle, which a controller that is counting will not reach. */
    uint32_t fresh = xids->first + (xids->limit - xids->first) / 2;
    mark_used(xids, fresh);
    VECTOR_PUSH(&xids->aliases, (struct xid_alias){xid, fresh});
    return &xids->aliases.items[xids->aliases.count - 1];
}

bool
xid_map_passes(struct xid_map *xids, struct bytes message)
{
    struct message_header header = framing_header(message);
    uint32_t xid = header.xid;

    if (header.wire_type == WIRE_TYPE_ERROR) {
        return false;
    }
    mark_used(xids, xid);
    return !is_reserved(xids, xid) && !find_awaited(xids, xid)
           && !find_alias(xids, xid, SENDER_CONTROLLER)
           && !find_alias(xids, xid, SENDER_SWITCH);
}

static void
copy_with_xid(struct buffer *copy, struct bytes message, uint32_t xid)
{
    buffer_clear(copy);
    buffer_put(copy, message.data, message.size);
    framing_set_xid(copy, 0, xid);
}

enum xid_verdict
xid_map_from_controller(struct xid_map *xids, struct bytes message,
                        struct buffer *replacement)
{
    enum message_type type = message_classify(message).header_type;
    uint32_t xid = framing_header(message).xid;

    /* Echo replies and errors carry an xid that the switch chose. */
    if (type == MESSAGE_ECHO_REPLY || type == MESSAGE_ERROR) {
        return XID_UNCHANGED;
    }
    mark_used(xids, xid);

    const struct xid_alias *alias = find_alias(xids, xid, SENDER_CONTROLLER);
    if (!alias
        && (is_reserved(xids, xid) || find_awaited(xids, xid)
            || find_alias(xids, xid, SENDER_SWITCH))) {
        alias = add_alias(xids, xid);
    }
    if (!alias) {
        return XID_UNCHANGED;
    }
    copy_with_xid(replacement, message, alias->switch_xid);
    return XID_REPLACED;
}

/* Gives a request that 'error' quotes the controller's xid back. */
static void
restore_quote(struct buffer *error, struct error_quote quote,
              const struct xid_alias *alias)
{
    if (framing_header(quote.bytes).xid == alias->switch_xid) {
        buffer_set_uint(error,
                        (size_t) (quote.bytes.data - error->data) + XID_OFFSET,
                        alias->controller_xid, sizeof alias->controller_xid);
    }
}

enum xid_verdict
xid_map_from_switch(struct xid_map *xids, struct bytes message,
                    struct buffer *replacement)
{
    struct message_class class = message_classify(message);
    uint32_t xid = framing_header(message).xid;
    bool is_answer = class.is_reply || class.type == MESSAGE_ERROR;

    if (is_answer && is_reserved(xids, xid)) {
        return XID_OURS;
    }

    uint32_t *awaited = is_answer ? find_awaited(xids, xid) : NULL;
    if (!awaited && class.type == MESSAGE_ERROR) {
        /* A careless switch has the request's xid in the quote alone. */
        awaited = find_awaited(
            xids, framing_header(error_quote_read(message).bytes).xid);
    }
    if (awaited) {
        if (!class.more) {
            *awaited = xids->awaited.items[--xids->awaited.count];
        }
        return XID_OURS;
    }

    /* A message that is not known may well be an answer. */
    const struct xid_alias *alias = find_alias(xids, xid, SENDER_SWITCH);
    if (!alias
        || !(is_answer || class.type == MESSAGE_EXPERIMENTER
             || class.type == MESSAGE_UNKNOWN)) {
        return XID_UNCHANGED;
    }
    copy_with_xid(replacement, message, alias->controller_xid);
    if (class.type == MESSAGE_ERROR) {
        struct error_quote quote = error_quote_read(buffer_bytes(replacement));

        restore_quote(replacement, quote, alias);
        restore_quote(replacement, error_quote_unwrap(quote), alias);
    }
    return XID_REPLACED;
}
