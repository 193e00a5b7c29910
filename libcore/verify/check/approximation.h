/* A first look for loops and black holes, in which a firewall's table may do
 * any of its actions to any packet: see classifier.h.  If even so there are
 * none, the table's exact relation need not be built. */

#ifndef VERIFY_CHECK_APPROXIMATION_H
#define VERIFY_CHECK_APPROXIMATION_H

#include "verify/check/verify_request.h"
#include "verify/symbolic/space.h"

/* Returns those of the request's checks that are sure to find nothing.  The
 * space only gives its limit and assumptions. */
unsigned int approximation_clears(const struct space *, const struct network *,
                                  const struct verify_request *);

#endif
