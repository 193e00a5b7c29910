/* Follows the hosts of a topology file, which gives where they ended up, to the
 * ports at which a trace shows them earlier. */

#ifndef MODEL_NETWORK_MOVES_H
#define MODEL_NETWORK_MOVES_H

#include "model/network/network.h"
#include "trace/format/trace_event.h"

struct moves;

/* Takes over the network that the file states, whose switches have dpids. */
struct moves *moves_create(struct network *stated);
void moves_destroy(struct moves *);

/* Whether any host has an address by which it can be followed. */
bool moves_are_possible(const struct moves *);

/* Takes any event, in the order of the trace, and returns whether it shows a
 * host at another port than before. */
bool moves_observe(struct moves *, const struct trace_event *);

/* After a whole trace, and before it is given again: puts each host where it
 * was first heard.  A host is there before it speaks. */
void moves_rewind(struct moves *);

/* Puts each host where it ended up.  Returns whether any was elsewhere. */
bool moves_finish(struct moves *);

/* Moves the hosts of a network that was read from the same file.  A host stays
 * if its port is down or has another. */
void moves_apply(const struct moves *, struct network *);

#endif
