#include "channel/error_quote.h"

#include "openflow/match/version.h"
#include "openflow/message/framing.h"

static struct error_quote
quote_of(uint32_t xid, struct bytes bytes)
{
    return (struct error_quote){xid, bytes,
                                bytes.size >= MESSAGE_HEADER_SIZE
                                        && framing_plausible(bytes)
                                    ? message_classify(bytes).type
                                    : MESSAGE_UNKNOWN};
}

/* A vendor's error has its id before the quote, and in 1.0 also a second type
 * and code. */
struct error_quote
error_quote_read(struct bytes error)
{
    enum { TYPE_NICIRA_1_0 = 0xb0c2, TYPE_EXPERIMENTER = 0xffff };
    struct message_header header = framing_header(error);
    struct cursor cursor = cursor_open(error.data, error.size);
    bool is_1_0 = header.version == OPENFLOW_1_0;

    cursor_skip(&cursor, MESSAGE_HEADER_SIZE);

    uint16_t type = cursor_u16(&cursor);
    cursor_skip(&cursor, sizeof(uint16_t));
    if (type == (is_1_0 ? TYPE_NICIRA_1_0 : TYPE_EXPERIMENTER)) {
        cursor_skip(&cursor, (is_1_0 ? 2 : 1) * sizeof(uint32_t));
    }
    return quote_of(header.xid, cursor_rest(&cursor));
}

struct error_quote
error_quote_unwrap(struct error_quote quote)
{
    enum { BUNDLE_ID_AND_FLAGS_SIZE = 8 };
    struct cursor cursor = cursor_open(quote.bytes.data, quote.bytes.size);

    if (quote.type != MESSAGE_BUNDLE_ADD_MESSAGE) {
        return quote;
    }
    cursor_skip(&cursor, message_bundle_id_offset(quote.bytes)
                             + BUNDLE_ID_AND_FLAGS_SIZE);
    return quote_of(quote.xid, cursor_rest(&cursor));
}

bool
error_quote_has_xid(const struct error_quote *quote, uint32_t xid)
{
    return xid == quote->xid
           || (!quote->xid && quote->type != MESSAGE_UNKNOWN
               && xid == framing_header(quote->bytes).xid);
}

enum error_quote_fit
error_quote_fit(const struct error_quote *quote, struct bytes request)
{
    struct message_header header = framing_header(request);

    if (!error_quote_has_xid(quote, header.xid)) {
        return ERROR_QUOTE_FITS_NOT;
    }
    if (quote->type == MESSAGE_UNKNOWN) {
        return ERROR_QUOTE_FITS_FULLY;
    }
    if (quote->type != message_classify(request).type) {
        return ERROR_QUOTE_FITS_NOT;
    }
    return header.length == framing_header(quote->bytes).length
                   && !memcmp(request.data + MESSAGE_HEADER_SIZE,
                              quote->bytes.data + MESSAGE_HEADER_SIZE,
                              MIN(request.size, quote->bytes.size)
                                  - MESSAGE_HEADER_SIZE)
               ? ERROR_QUOTE_FITS_FULLY
               : ERROR_QUOTE_FITS_XID;
}

enum message_type
error_quote_answer_type(struct bytes message, enum message_type type)
{
    if (type != MESSAGE_ERROR) {
        return type;
    }

    struct message_class request =
        message_classify(error_quote_read(message).bytes);
    return request.is_request && request.type != MESSAGE_ECHO_REQUEST
               ? message_type_reply(request.type)
               : type;
}
