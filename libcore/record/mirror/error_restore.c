#include "record/mirror/error_restore.h"

#include "base/memory.h"
#include "channel/error_quote.h"
#include "openflow/message/framing.h"

struct rewritten_request {
    TAILQ_ENTRY(rewritten_request) node;
    uint64_t epoch;
    struct bytes original;
    struct bytes sent;
    uint8_t storage[];
};

void
error_restore_init(struct error_restore *restore)
{
    *restore = (struct error_restore){0};
    TAILQ_INIT(&restore->list);
}

/* Also forgets the oldest requests while the size exceeds the limit. */
void
error_restore_forget_before(struct error_restore *restore, uint64_t epoch)
{
    struct rewritten_request *request = TAILQ_FIRST(&restore->list);

    while (request
           && (request->epoch < epoch
               || restore->size > ERROR_RESTORE_MAX_BYTES)) {
        struct rewritten_request *next = TAILQ_NEXT(request, node);

        if (restore->last_found == request) {
            restore->last_found = NULL;
        }
        restore->size -=
            sizeof *request + request->original.size + request->sent.size;
        TAILQ_REMOVE(&restore->list, request, node);
        free(request);
        request = next;
    }
}

void
error_restore_destroy(struct error_restore *restore)
{
    error_restore_forget_before(restore, UINT64_MAX);
}

void
error_restore_add(struct error_restore *restore, struct bytes original,
                  struct bytes sent, uint64_t epoch)
{
    size_t size = sizeof(struct rewritten_request) + original.size + sent.size;
    struct rewritten_request *request = xmalloc(size);

    request->epoch = epoch;
    request->original = (struct bytes){request->storage, original.size};
    request->sent = (struct bytes){request->storage + original.size, sent.size};
    memcpy(request->storage, original.data, original.size);
    memcpy(request->storage + original.size, sent.data, sent.size);
    TAILQ_INSERT_TAIL(&restore->list, request, node);
    restore->size += size;
    error_restore_forget_before(restore, 0);
}

void
error_restore_renew(struct error_restore *restore, uint64_t since,
                    uint64_t present)
{
    for (struct rewritten_request *request =
             TAILQ_LAST(&restore->list, rewritten_requests);
         since < present && request && request->epoch >= since;
         request = TAILQ_PREV(request, rewritten_requests, node)) {
        request->epoch = present;
    }
}

static bool
is_quoted(struct bytes request, const struct error_quote *quote)
{
    return request.size
           && error_quote_fit(quote, request) == ERROR_QUOTE_FITS_FULLY;
}

/* Returns the original of what is quoted, or no bytes.  When a bundle is
 * committed, an error quotes the message within. */
static struct bytes
original_of(const struct rewritten_request *request,
            const struct error_quote *quote)
{
    if (is_quoted(request->sent, quote)) {
        return request->original;
    }
    return is_quoted(message_inner(request->sent), quote)
               ? message_inner(request->original)
               : (struct bytes){0};
}

/* Errors come in the order of their requests, so the search resumes. */
static struct bytes
find_original(struct error_restore *restore, const struct error_quote *quote)
{
    struct rewritten_request *first = TAILQ_FIRST(&restore->list);
    struct rewritten_request *request = restore->last_found;
    const struct rewritten_request *start = NULL;

    while (first) {
        request = request ? TAILQ_NEXT(request, node) : NULL;
        request = request ? request : first;
        if (request == start) {
            break;
        }
        start = start ? start : request;

        struct bytes original = original_of(request, quote);
        if (original.size) {
            restore->last_found = request;
            return original;
        }
    }
    return (struct bytes){0};
}

bool
error_restore_apply(struct error_restore *restore, struct bytes error,
                    struct buffer *out)
{
    struct error_quote quote = error_quote_read(error);

    if (quote.type == MESSAGE_UNKNOWN) {
        return false;
    }

    struct bytes original = find_original(restore, &quote);
    if (!original.size) {
        return false;
    }
    buffer_clear(out);
    buffer_put(out, error.data, error.size - quote.bytes.size);
    buffer_put(out, original.data, MIN(original.size, quote.bytes.size));
    return framing_end(out, 0);
}
