/* Recognizes a packet wherever it is seen: at another switch, in a packet-in,
 * cut to its headers, or given a dummy payload. */

#ifndef REPLAY_DATA_FINGERPRINT_H
#define REPLAY_DATA_FINGERPRINT_H

#include "base/cursor.h"

struct fingerprint {
    /* Of what switches and routers leave alone.  Packets of one flow may share
     * it, where the protocol numbers them nowhere in its headers. */
    uint64_t hash;

    uint64_t core; /* The same without what a NAT translates. */
    uint64_t flow; /* Of the addresses, the protocol and the ports. */

    uint64_t sender; /* The Ethernet source. */
    uint8_t ttl;     /* Or 0. */

    /* What follows is payload.  Of a frame that is not IP, all is headers. */
    size_t header_size;

    /* From here on, tags and routers change nothing. */
    size_t body;
};

/* Takes any bytes as an Ethernet frame. */
struct fingerprint fingerprint_of(struct bytes frame);

#endif
