/* The commands of ofreplay. */

#ifndef OFREPLAY_COMMANDS_H
#define OFREPLAY_COMMANDS_H

#include "common/cli.h"

extern const struct cli_command ctrl_command;
extern const struct cli_command switch_command;
extern const struct cli_command datahdr_command;
extern const struct cli_command datafull_command;
extern const struct cli_command bisect_command;
extern const struct cli_command shell_command;

#endif
