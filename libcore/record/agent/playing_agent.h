/* "datareplay --listen": hands a driver the traces in its store, and sends the
 * frames that the driver releases out of an interface. */

#ifndef RECORD_AGENT_PLAYING_AGENT_H
#define RECORD_AGENT_PLAYING_AGENT_H

#include "record/agent/agent_server.h"

struct playing_agent *playing_agent_open(const char *interface,
                                         const struct agent_options *,
                                         struct event_base *, struct error *);
void playing_agent_close(struct playing_agent *); /* NULL is ignored. */

/* What follows "listening on ". */
const char *playing_agent_name(const struct playing_agent *);

/* What was sent for all drivers so far. */
struct agent_status playing_agent_status(const struct playing_agent *);

#endif
