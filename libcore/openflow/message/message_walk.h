/* A walk over every port, address and frame in a message, for changing them.
 *
 * The message is changed in place.  What it points to is copied into the arena
 * first if it is const, so wire bytes are never written. */

#ifndef OPENFLOW_MESSAGE_MESSAGE_WALK_H
#define OPENFLOW_MESSAGE_MESSAGE_WALK_H

#include "openflow/message/message.h"

enum constants_use {
    CONSTANTS_MATCHED,
    CONSTANTS_WRITTEN,
    CONSTANTS_CARRIED, /* By one packet. */
};

/* The constants of a match or a list of actions, each in its place.  A value
 * that several loads put together is whole here. */
struct constants {
    struct header value;
    struct header mask;
    struct header ends; /* The lowest bit of each piece, within the mask. */
    enum constants_use use;
    uint16_t eth_type; /* Of the packets concerned, or 0 for any. */
};

/* Stands for the top of the stack where a subfield's 'field' is expected. */
enum { WALK_STACK = FIELD_COUNT };

/* Any function may be NULL. */
struct message_visitor {
    void *context;

    /* Also called for the reserved ports. */
    void (*port)(void *context, uint32_t *port);

    /* 'size' tells an Ethernet (6), IPv4 (4) and IPv6 (16) address apart.
     * 'mask' is NULL for a whole address.  Otherwise the bits outside it are
     * zero, and are cleared again afterwards. */
    void (*address)(void *context, uint8_t *address, const uint8_t *mask,
                    size_t size);

    /* The frame of a packet-in or packet-out, if it has one.  'eth_type' is 0
     * for an Ethernet frame, and otherwise the type of a bare packet. */
    void (*frame)(void *context, uint8_t *frame, size_t size,
                  uint16_t eth_type);

    /* Bytes in a match, an action or a packet-in that could hold anything:
     * notes, user data, and what unknown fields and actions hold after their
     * type and length.  An unknown action stays unknown whatever is put there,
     * and may get another type to that end. */
    void (*opaque)(void *context, uint8_t *bytes, size_t size);

    /* For what is not an address by its type: registers, marks and the like.
     * It may change 'value' within the mask. */
    void (*constants)(void *context, struct constants *);

    /* A cookie, or the id of a group, meter, queue, conjunction or sample. */
    void (*identifier)(void *context, uint8_t *value, size_t size);

    /* An action copies bits: a move, a learn, or a push and a pop. */
    void (*copy)(void *context, struct subfield from, struct subfield to);
};

/* Returns what a frame callback would get as 'eth_type', given the 'fields' of
 * a packet-in or a packet-out. */
uint16_t walk_packet_type(const struct match *fields);

/* Also walks the message within a bundle.  An opaque message is left alone,
 * as are a dpid and the request that an error quotes. */
void message_walk(struct message *, const struct message_visitor *,
                  struct arena *);

#endif
