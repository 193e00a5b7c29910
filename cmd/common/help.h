/* The text of --help. */

#ifndef COMMON_HELP_H
#define COMMON_HELP_H

#include "common/cli.h"

void help_print_command(const struct cli_command *,
                        const struct option_group *);
void help_print_program(const struct cli_command *program,
                        const struct cli_command *const subcommands[]);

#endif
