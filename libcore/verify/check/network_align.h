/* Makes two accounts of one network comparable.  Comparisons pair hosts by
 * name, but a dump's are named after its file, and it has only the ports that
 * its rules mention. */

#ifndef VERIFY_CHECK_NETWORK_ALIGN_H
#define VERIFY_CHECK_NETWORK_ALIGN_H

#include "model/network/network.h"

/* Whether the network is a lone dump: tables with no topology. */
bool network_align_is_dump(const struct network *);

/* Gives a dump the other network's ports and settings, and gives the switches
 * and hosts of 'renamed' the names of their counterparts.  Where there is no
 * telling which port is which, 'renamed' gets an uncertainty.  Each network may
 * then point into the other. */
void network_align(struct network *renamed, struct network *other);

#endif
