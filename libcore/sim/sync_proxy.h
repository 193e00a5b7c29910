/* A proxy on the controllers' connections to each other, so that those can be
 * cut and impaired.  Private to libcore/sim.
 *
 * A connection that cannot go through is held, silent, until it can.  That
 * makes its end independent of when a controller would try again. */

#ifndef SIM_SYNC_PROXY_H
#define SIM_SYNC_PROXY_H

#include "sim/sim_private.h"

struct sync *sync_create(struct sim *);
void sync_destroy(struct sync *);

/* Returns the port at which one controller reaches another. */
uint16_t sync_open_bridge(struct sync *, size_t from, size_t to);

/* These act on both directions. */
void sync_set_cut(struct sync *, size_t one, size_t other, bool is_cut);
struct medium *sync_medium(struct sync *, size_t one, size_t other);

/* Puts what has come in on the event queue, and returns whether there was any.
 */
bool sync_collect(struct sync *);

/* Whether bytes or a connection are on their way to a controller. */
bool sync_is_sending(const struct sync *);

/* Whether a connection waits for a controller that runs but does not listen. */
bool sync_is_stalled(const struct sync *);

#endif
