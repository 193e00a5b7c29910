/* A copy of a network to try changes on.  It shares the original's rules and
 * names, keeps every index, and cannot be searched by name. */

#ifndef VERIFY_CHECK_NETWORK_OVERLAY_H
#define VERIFY_CHECK_NETWORK_OVERLAY_H

#include "verify/symbolic/path.h"

struct network *variant_create(const struct network *);
void variant_destroy(struct network *);

/* The port of another copy of the same network. */
struct network_port *variant_port(const struct network *,
                                  const struct network_port *);

/* Makes steps through a variant point into the original. */
void variant_restore_steps(const struct network *original, step_list *);

#endif
