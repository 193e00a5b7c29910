/* Version negotiation. */

#ifndef OPENFLOW_MESSAGE_HELLO_H
#define OPENFLOW_MESSAGE_HELLO_H

#include "base/buffer.h"

/* What a HELLO offers. */
struct hello {
    uint8_t version; /* Of its header. */
    uint32_t bitmap; /* Bit N for wire version N, or 0 if it has no bitmap. */
};

/* Reads a whole HELLO of any version.  As the specification asks, a body that
 * makes no sense is ignored. */
struct hello hello_read(struct bytes message);

/* Appends a HELLO that offers the versions in 'bitmap', which is not 0. */
void hello_put(struct buffer *, uint32_t bitmap, uint32_t xid);

/* Appends only the element that holds a bitmap. */
void hello_put_bitmap(struct buffer *, uint32_t bitmap);

/* Returns the version that the two sides will speak, or 0 if they cannot
 * agree: the highest common one of the bitmaps, else the lower header's. */
uint8_t hello_negotiate(struct hello, struct hello);

#endif
