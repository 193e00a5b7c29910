/* The subcommands of w3-check, one a file. */

#ifndef W3_CHECK_COMMANDS_H
#define W3_CHECK_COMMANDS_H

#include "common/cli.h"

extern const struct cli_command verify_command;
extern const struct cli_command reach_command;
extern const struct cli_command trace_command;
extern const struct cli_command diff_command;
extern const struct cli_command history_command;
extern const struct cli_command snapshot_command;
extern const struct cli_command generate_command;
extern const struct cli_command sim_command;
extern const struct cli_command mcs_command;
extern const struct cli_command fuzz_command;
extern const struct cli_command shell_command;

#endif
