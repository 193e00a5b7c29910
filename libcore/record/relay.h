/* Listens on one address, and relays whoever connects to another.
 *
 * Each peer gets a connection of its own to the target, and each side sees the
 * other's bytes, its close and its reset.  Messages are framed by their length
 * alone, forwarded, and then stored.  A side that does not read holds up only
 * its own partner. */

#ifndef RECORD_RELAY_H
#define RECORD_RELAY_H

#include "record/record_source.h"

/* Both arguments must outlive the relay. */
struct relay *relay_open(struct record_source_context *,
                         const struct record_route *, struct error *);
void relay_close(struct relay *);

const char *relay_name(const struct relay *); /* Of its listener. */

#endif
