/* Carries a live controller's discovery probes across the recorded links.
 *
 * A probe may hold a secret or a time, so a recorded one proves nothing to
 * another run of the controller.  A link carries probes from when the replay
 * reaches one that crossed it, until a port at either end goes down or the
 * recorded probes stop arriving. */

#ifndef REPLAY_LLDP_RELAY_H
#define REPLAY_LLDP_RELAY_H

#include "replay/replay_engine.h"

struct lldp_relay;

struct lldp_relay *lldp_relay_create(struct replay *);
void lldp_relay_destroy(struct lldp_relay *);

/* Whether the message is a packet-in or packet-out of a probe. */
bool lldp_relay_is_probe(struct bytes, const struct message_class *,
                         struct arena *);

/* Takes each recorded message, in order. */
void lldp_relay_observe(struct lldp_relay *, const struct replay_step *,
                        bool is_probe);

/* Stands in for a recorded probe's packet-in, after a bounded wait for the live
 * probe.  Returns false if the recorded one should be sent after all, because
 * it crossed no known link or the controller sends no probes. */
bool lldp_relay_play(struct lldp_relay *, const struct replay_step *);

/* Takes a live packet-out of a probe. */
void lldp_relay_receive(struct lldp_relay *, const struct live_connection *,
                        struct bytes);

#endif
