/* Carries a live controller's discovery probes across the recorded links.
 *
 * A probe may hold a secret or a time, so a recorded one proves nothing to
 * another run of the controller.  A link carries probes from when the replay
 * reaches one that crossed it, until a port at either end goes down or the
 * recorded probes stop arriving. */

#ifndef REPLAY_LLDP_RELAY_H
#define REPLAY_LLDP_RELAY_H

#include "replay/replay_engine.h"

struct reflector;

struct reflector *reflector_create(struct replay *);
void reflector_destroy(struct reflector *);

/* Whether the message is a packet-in or packet-out of a probe. */
bool reflector_is_probe(struct bytes, const struct message_class *,
                        struct arena *);

/* Takes each recorded message, in order. */
void reflector_observe(struct reflector *, const struct step *, bool is_probe);

/* Stands in for a recorded probe's packet-in, after a bounded wait for the live
 * probe.  Returns false if the recorded one should be sent after all, because
 * it crossed no known link or the controller sends no probes. */
bool reflector_play(struct reflector *, const struct step *);

/* Takes a live packet-out of a probe. */
void reflector_receive(struct reflector *, const struct peer *, struct bytes);

#endif
