/* "datareplay --listen". */

#ifndef DATAREPLAY_SERVE_H
#define DATAREPLAY_SERVE_H

#include "record/agent/agent_server.h"

/* Runs an agent until a signal ends it, and returns the exit status. */
int serve(const char *interface, const struct agent_options *);

#endif
