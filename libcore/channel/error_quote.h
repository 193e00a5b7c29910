/* Which request an OpenFlow error is about.
 *
 * An error has its request's xid, and quotes the request's start.  Neither is
 * enough alone: some controllers give every request one xid, and some switches
 * quote nothing, or a request that they have worked on in place.  Errors come
 * in the order of their requests, so of those that fit equally well, take the
 * first after the previous error's. */

#ifndef CHANNEL_ERROR_QUOTE_H
#define CHANNEL_ERROR_QUOTE_H

#include "openflow/message/message_type.h"

struct error_quote {
    uint32_t xid;           /* The error's own. */
    struct bytes bytes;     /* The end of the error, after its codes. */
    enum message_type type; /* MESSAGE_UNKNOWN if the bytes are no request. */
};

/* The quote points into the error. */
struct error_quote error_quote_read(struct bytes error);

/* Looks through a quoted BUNDLE_ADD_MESSAGE to the request within. */
struct error_quote error_quote_unwrap(struct error_quote);

/* A careless switch has the request's xid in the quote alone. */
bool error_quote_has_xid(const struct error_quote *, uint32_t xid);

enum error_quote_fit {
    ERROR_QUOTE_FITS_NOT,
    ERROR_QUOTE_FITS_XID,   /* And the type, but the bytes differ. */
    ERROR_QUOTE_FITS_FULLY, /* Nothing in the error speaks against it. */
};

/* The quoted xid need not be the request's, since a proxy may have changed it.
 */
enum error_quote_fit error_quote_fit(const struct error_quote *,
                                     struct bytes request);

/* Returns a message's type, or for an error that answers a request, the type
 * of the reply that the error replaces. */
enum message_type error_quote_answer_type(struct bytes, enum message_type);

#endif
