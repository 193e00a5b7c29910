#include "record/mirror/error_restore.h"

#include "base/memory.h"
#include "openflow/message/framing.h"
#include "openflow/message/message_type.h"

struct quoted_request {
    TAILQ_ENTRY(quoted_request) node;
    uint64_t epoch;
    struct bytes original;
    struct bytes sent;
    uint8_t storage[];
};

void
error_restore_init(struct error_restore *quotes)
{
    *quotes = (struct error_restore){0};
    TAILQ_INIT(&quotes->list);
}

/* Also forgets the oldest of what exceeds the limit. */
void
error_restore_forget_before(struct error_restore *quotes, uint64_t epoch)
{
    struct quoted_request *quote = TAILQ_FIRST(&quotes->list);

    while (
        quote
        && (quote->epoch < epoch || quotes->size > ERROR_RESTORE_MAX_BYTES)) {
        struct quoted_request *next = TAILQ_NEXT(quote, node);

        if (quotes->last_found == quote) {
            quotes->last_found = NULL;
        }
        quotes->size -= sizeof *quote + quote->original.size + quote->sent.size;
        TAILQ_REMOVE(&quotes->list, quote, node);
        free(quote);
        quote = next;
    }
}

void
error_restore_destroy(struct error_restore *quotes)
{
    error_restore_forget_before(quotes, UINT64_MAX);
}

void
error_restore_add(struct error_restore *quotes, struct bytes original,
                  struct bytes sent, uint64_t epoch)
{
    size_t size = sizeof(struct quoted_request) + original.size + sent.size;
    struct quoted_request *quote = xmalloc(size);

    quote->epoch = epoch;
    quote->original = (struct bytes){quote->storage, original.size};
    quote->sent = (struct bytes){quote->storage + original.size, sent.size};
    memcpy(quote->storage, original.data, original.size);
    memcpy(quote->storage + original.size, sent.data, sent.size);
    TAILQ_INSERT_TAIL(&quotes->list, quote, node);
    quotes->size += size;
    error_restore_forget_before(quotes, 0);
}

void
error_restore_renew(struct error_restore *quotes, uint64_t since,
                    uint64_t present)
{
    for (struct quoted_request *quote = TAILQ_LAST(&quotes->list, quote_list);
         since < present && quote && quote->epoch >= since;
         quote = TAILQ_PREV(quote, quote_list, node)) {
        quote->epoch = present;
    }
}

/* Some controllers give all requests one xid, so all bytes are compared. */
static bool
is_quoted(struct bytes request, struct bytes quotation)
{
    return request.size
           && !memcmp(request.data, quotation.data,
                      MIN(request.size, quotation.size));
}

/* Returns the original of what is quoted, or no bytes.  When a bundle is
 * committed, an error quotes the message within. */
static struct bytes
original_of(const struct quoted_request *quote, struct bytes quotation)
{
    if (is_quoted(quote->sent, quotation)) {
        return quote->original;
    }
    return is_quoted(message_inner(quote->sent), quotation)
               ? message_inner(quote->original)
               : (struct bytes){0};
}

/* Errors come in the order of their requests, so the search resumes. */
static struct bytes
find_original(struct error_restore *quotes, struct bytes quotation)
{
    struct quoted_request *first = TAILQ_FIRST(&quotes->list);
    struct quoted_request *quote = quotes->last_found;
    const struct quoted_request *start = NULL;

    while (first) {
        quote = quote ? TAILQ_NEXT(quote, node) : NULL;
        quote = quote ? quote : first;
        if (quote == start) {
            break;
        }
        start = start ? start : quote;

        struct bytes original = original_of(quote, quotation);
        if (original.size) {
            quotes->last_found = quote;
            return original;
        }
    }
    return (struct bytes){0};
}

bool
error_restore_restore(struct error_restore *quotes, struct bytes error,
                      struct bytes quotation, struct buffer *out)
{
    if (quotation.size < MESSAGE_HEADER_SIZE) {
        return false;
    }

    struct bytes original = find_original(quotes, quotation);
    if (!original.size) {
        return false;
    }
    buffer_clear(out);
    buffer_put(out, error.data, error.size - quotation.size);
    buffer_put(out, original.data, MIN(original.size, quotation.size));
    return framing_end(out, 0);
}
