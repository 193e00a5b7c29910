/* Keeps the start of a message from one read to the next:
 *
 *     struct bytes rest = framer_begin(framer, received);
 *     while (framing_next(&rest, &message) == FRAMING_WHOLE) ...
 *     framer_end(framer, rest);
 *
 * Between whole messages a framer holds no memory.  All zeros is a new one. */

#ifndef CHANNEL_FRAMER_H
#define CHANNEL_FRAMER_H

#include "base/buffer.h"
#include "base/error.h"

struct framer {
    struct buffer partial;
};

/* Returns what was kept and then 'received', which last until framer_end(). */
struct bytes framer_begin(struct framer *, struct bytes received);
void framer_end(struct framer *, struct bytes rest);
void framer_destroy(struct framer *);

/* Fails if 'bytes', the first that a peer sent, are plainly another protocol.
 * Framing alone would wait for the thousands of bytes that they seem to
 * announce.  A HELLO of any version passes. */
bool framer_check_opening(struct bytes, struct error *);

#endif
