/* Remembers rewritten requests, so that an error that quotes one can be made to
 * quote what the controller sent. */

#ifndef RECORD_MIRROR_ERROR_RESTORE_H
#define RECORD_MIRROR_ERROR_RESTORE_H

#include <sys/queue.h>

#include "base/buffer.h"

/* More than the sockets between recorder and switch can hold. */
enum { ERROR_RESTORE_MAX_BYTES = 32 << 20 };

struct error_restore {
    TAILQ_HEAD(rewritten_requests,
               rewritten_request) list; /* The oldest first. */
    struct rewritten_request *last_found;
    size_t size;
};

void error_restore_init(struct error_restore *);
void error_restore_destroy(struct error_restore *);

/* An epoch counts the barriers that were sent, and never falls. */
void error_restore_add(struct error_restore *, struct bytes original,
                       struct bytes sent, uint64_t epoch);
void error_restore_forget_before(struct error_restore *, uint64_t epoch);

/* Moves what was added since one epoch to the present one. */
void error_restore_renew(struct error_restore *, uint64_t since,
                         uint64_t present);

/* If the error is about a rewritten request, replaces the content of 'out' by
 * the error that the controller's own request would have drawn. */
bool error_restore_apply(struct error_restore *, struct bytes error,
                         struct buffer *out);

#endif
