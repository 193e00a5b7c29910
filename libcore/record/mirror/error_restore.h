/* Remembers rewritten requests, so that an error that quotes one can be made to
 * quote what the controller sent. */

#ifndef RECORD_MIRROR_ERROR_RESTORE_H
#define RECORD_MIRROR_ERROR_RESTORE_H

#include <sys/queue.h>

#include "base/buffer.h"

/* More than the sockets between recorder and switch can hold. */
enum { QUOTES_MOST_BYTES = 32 << 20 };

struct quotes {
    TAILQ_HEAD(quote_list, quote) list; /* The oldest first. */
    struct quote *last_found;
    size_t size;
};

void quotes_init(struct quotes *);
void quotes_destroy(struct quotes *);

/* 'epoch' never falls. */
void quotes_add(struct quotes *, struct bytes original, struct bytes sent,
                uint64_t epoch);
void quotes_forget_before(struct quotes *, uint64_t epoch);

/* Moves what was added since one epoch to the present one. */
void quotes_renew(struct quotes *, uint64_t since, uint64_t present);

/* If the error is about a rewritten request, replaces the content of 'out'.
 * 'quotation' is the end of 'error'. */
bool quotes_restore(struct quotes *, struct bytes error, struct bytes quotation,
                    struct buffer *out);

#endif
