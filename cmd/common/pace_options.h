/* The flags that set the pace of a replay, as in tcpreplay.  The target of
 * each table is a struct pace_options that starts as zeros. */

#ifndef COMMON_PACE_OPTIONS_H
#define COMMON_PACE_OPTIONS_H

#include "common/cli.h"
#include "trace/pace.h"

extern const struct option_spec pace_message_options[];

/* The same, and --mbps. */
extern const struct option_spec pace_frame_options[];

#endif
