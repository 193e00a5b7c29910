/* A copy of a network to try changes on.  It shares the original's rules and
 * names, keeps every index, and cannot be searched by name. */

#ifndef VERIFY_CHECK_NETWORK_OVERLAY_H
#define VERIFY_CHECK_NETWORK_OVERLAY_H

#include "verify/symbolic/path.h"

struct network *network_overlay_create(const struct network *);
void network_overlay_destroy(struct network *);

/* The port of another copy of the same network. */
struct network_port *network_overlay_port(const struct network *,
                                          const struct network_port *);

/* Makes steps through a network overlay point into the original. */
void network_overlay_restore_steps(const struct network *original, step_list *);

#endif
