/* Makes a network of the live switches that were dumped. */

#ifndef MODEL_NETWORK_FROM_SWITCHES_H
#define MODEL_NETWORK_FROM_SWITCHES_H

#include "model/network/network.h"

/* 'topology' is a file that names the switches and gives their links and hosts.
 * With NULL, a switch is called as its LOCAL port is, and each port has a host.
 */
struct network *network_from_switches(struct switch_model *const *,
                                      size_t count, const char *topology,
                                      struct error *);

#endif
