/* Sends Ethernet frames out of an interface, exactly as they are given. */

#ifndef AGENT_INJECTOR_H
#define AGENT_INJECTOR_H

#include "base/cursor.h"
#include "base/error.h"

/* Fails unless the interface takes Ethernet frames, is up and has a carrier. */
struct injector *injector_open(const char *interface, struct error *);
void injector_close(struct injector *);

size_t injector_mtu(const struct injector *);

/* Waits, within limits, while the interface's queue is full. */
bool injector_send(struct injector *, struct bytes frame, struct error *);

#endif
