/* Works out where packets entered the network.
 *
 * A packet is seen at each switch on its way, by clocks that cannot tell
 * microseconds apart.  So the question is put for pairs of ports, and answered
 * from all the packets that passed both. */

#ifndef DATAPLAY_INGRESS_H
#define DATAPLAY_INGRESS_H

#include "network/network.h"

/* A port that packets come in by.  The number is 0 if it is not known. */
struct place {
    uint64_t dpid;
    uint32_t port;
};

static inline bool
place_equals(struct place a, struct place b)
{
    return a.dpid == b.dpid && a.port == b.port;
}

/* The topology may be NULL.  The warnings are told of each guess. */
struct ingress *ingress_create(const struct network *topology, struct warnings);
void ingress_destroy(struct ingress *);

/* Evidence. */

/* Some packet certainly came to 'first' before it came to 'second'. */
void ingress_note_order(struct ingress *, struct place first,
                        struct place second);

/* Going by the clocks, one came to 'b' this long after it came to 'a'. */
void ingress_note_delay(struct ingress *, struct place a, struct place b,
                        int64_t delay);

/* What another switch sent has arrived here. */
void ingress_note_link(struct ingress *, struct place);

/* A frame from this Ethernet address has. */
void ingress_note_sender(struct ingress *, uint64_t sender, struct place);

/* Conclusions. */

/* Whether a packet that was seen at both places came to 'a' first. */
bool ingress_precedes(struct ingress *, struct place a, struct place b);

/* Returns the port by which a sender's frames reach a switch, or 0. */
uint32_t ingress_port_of(const struct ingress *, uint64_t sender,
                         uint64_t dpid);

#endif
