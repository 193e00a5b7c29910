/* Works out where packets entered the network.
 *
 * A packet is seen at each switch on its way, by clocks that cannot tell
 * microseconds apart.  So the question is put for pairs of ports, and answered
 * from the links, or from what happened to packets that passed both.  The times
 * of two switches are never compared. */

#ifndef REPLAY_DATA_INGRESS_H
#define REPLAY_DATA_INGRESS_H

#include "model/network/network.h"
#include "trace/format/trace_event.h"

/* A port that packets come in by.  The number is 0 if it is not known. */
struct ingress_place {
    uint64_t dpid;
    uint32_t port;
};

static inline bool
place_equals(struct ingress_place a, struct ingress_place b)
{
    return a.dpid == b.dpid && a.port == b.port;
}

/* The topology may be NULL.  What it says of a port outranks all evidence. */
struct ingress *ingress_create(const struct network *topology);
void ingress_destroy(struct ingress *); /* NULL is ignored. */

/* Evidence. */

/* Takes each message, for the links that the controller's probes show. */
void ingress_observe(struct ingress *, const struct trace_event *);

/* Some packet certainly came to 'first' before it came to 'second'. */
void ingress_note_order(struct ingress *, struct ingress_place first,
                        struct ingress_place second);

/* A packet came to 'b' this long after it came to 'a', a port of the same
 * switch. */
void ingress_note_delay(struct ingress *, struct ingress_place a,
                        struct ingress_place b, int64_t delay);

/* What another switch sent has arrived here. */
void ingress_note_link(struct ingress *, struct ingress_place);

/* A frame from this Ethernet address has arrived here. */
void ingress_note_sender(struct ingress *, uint64_t sender,
                         struct ingress_place);

/* Conclusions. */

/* Which of two places a packet that was seen at both came to first. */
enum ingress_order {
    INGRESS_UNKNOWN,
    INGRESS_BEFORE,
    INGRESS_AFTER,
    INGRESS_APART, /* It came to them on separate branches. */
};

enum ingress_order ingress_compare(struct ingress *, struct ingress_place a,
                                   struct ingress_place b);

/* Gives the switch at the far end of a port's link, if that is known. */
bool ingress_find_neighbor(struct ingress *, struct ingress_place,
                           uint64_t *dpid);

/* Returns the port by which a sender's frames reach a switch, or 0. */
uint32_t ingress_port_of(const struct ingress *, uint64_t sender,
                         uint64_t dpid);

#endif
