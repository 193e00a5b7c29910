/* What a host can send.
 *
 * The levels of a header hold patterns that no packet has, such as a VLAN id
 * without a tag.  Each stands for the real packet that is nearest, so that sets
 * can be written as matches with no conditions on what they do not test. */

#ifndef VERIFY_SYMBOLIC_SENDER_H
#define VERIFY_SYMBOLIC_SENDER_H

#include "model/network/network.h"
#include "verify/symbolic/space.h"
#include "verify/symbolic/variable_order.h"

enum { SENDER_CORRECTIONS = 2 };

struct sender {
    struct space *space;
    const struct network *network; /* If set, examples go to its hosts. */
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

/* Narrows a set to a condition, unless nothing would be left. */
diagram sender_prefer(struct diagram_store *, diagram set, diagram condition);

/* Does so for each trait of a host's ordinary packets in turn. */
diagram sender_narrow(struct diagram_store *, const struct network_host *,
                      diagram set);

/* How good an example a packet makes, from the best down. */
enum sender_grade {
    GRADE_ORDINARY,
    GRADE_MADE_UP_PORT, /* Ordinary, but from a port that stands for others. */
    GRADE_ANY,
};

enum { GRADE_COUNT = GRADE_ANY + 1 };

/* The grade of the best packet in a set that a host sends. */
enum sender_grade sender_grade(struct diagram_store *,
                               const struct network_host *, diagram set);

/* Gives a packet of a set that a host sends: an ordinary one if there is any,
 * and if possible untagged and addressed to another host. */
void sender_example(const struct sender *, const struct network_host *,
                    diagram set, struct point *);

/* The same, preferring the hosts whose flag, by index, is set.  'receivers' may
 * be NULL. */
void sender_example_for(const struct sender *, const struct network_host *,
                        const bool *receivers, diagram set, struct point *);

/* The headers that carry all of a host's stated addresses as destination. */
diagram sender_destination(struct diagram_store *, const struct network_host *);

#endif
