/* The flags that make an agent of datarecord or datareplay. */

#ifndef COMMON_AGENT_OPTIONS_H
#define COMMON_AGENT_OPTIONS_H

#include "channel/channel_options.h"
#include "common/cli.h"
#include "record/agent/agent_server.h"

/* --listen and --store, for a struct agent_options. */
extern const struct option_spec agent_listen_options[];

/* Whether --listen was given.  Exits if only flags that need it were. */
bool agent_options_listen(const struct cli_command *,
                          const struct agent_options *);

#endif
