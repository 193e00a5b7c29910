/* A policy: what the network should do, as the flows of one big switch whose
 * ports are host names.  It is kept as a network of that one switch. */

#ifndef VERIFY_CHECK_POLICY_H
#define VERIFY_CHECK_POLICY_H

#include "model/network/network.h"

/* Every name must be a host of 'network', unless that is NULL.  The caller ends
 * the policy with network_destroy(). */
struct network *policy_read(const char *path, const struct network *network,
                            const struct warnings *, struct error *);

/* Returns the policy's switch with the hosts of 'network', in their order, and
 * then the others of 'view', which may be NULL.  The port of a name that both
 * lack leads nowhere.  The result points into all three. */
struct network *policy_bind(const struct network *policy,
                            const struct network *network,
                            const struct network *view);

#endif
