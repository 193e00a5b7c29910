/* What a host can send.
 *
 * The levels of a header hold patterns that no packet has, such as a VLAN id
 * without a tag.  Each stands for the real packet that is nearest, so that sets
 * can be written as matches with no conditions on what they do not test. */

#ifndef HEADERSPACE_SENDER_H
#define HEADERSPACE_SENDER_H

#include "headerspace/layout.h"
#include "headerspace/space.h"
#include "network/network.h"

enum { SENDER_CORRECTIONS = 2 };

struct sender {
    struct space *space;
    uint32_t zeros[2]; /* A rewrite for other hosts, and for tunnels. */

    /* Where a bit is 0, a rewrite clears what depends on it. */
    struct {
        unsigned int bit;
        uint32_t rewrite;
    } corrections[SENDER_CORRECTIONS];
};

void sender_init(struct sender *, struct space *);

/* Turns a function of what arrives from a host into one of what it sends. */
diagram sender_view(const struct sender *, const struct network_host *,
                    diagram);

/* Gives a packet of such a set, an ordinary one if possible: untagged IPv4
 * with the host's own addresses. */
void sender_example(const struct sender *, const struct network_host *,
                    diagram set, struct point *);

/* The headers that carry all of a host's stated addresses as destination. */
diagram sender_destination(struct diagram_store *, const struct network_host *);

#endif
