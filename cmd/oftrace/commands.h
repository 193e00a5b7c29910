/* The commands of oftrace, each in the file of its name. */

#ifndef OFTRACE_COMMANDS_H
#define OFTRACE_COMMANDS_H

#include "common/cli.h"

extern const struct cli_command info_command;
extern const struct cli_command dump_command;
extern const struct cli_command verify_command;
extern const struct cli_command flows_command;
extern const struct cli_command tables_command;
extern const struct cli_command import_command;
extern const struct cli_command export_command;
extern const struct cli_command merge_command;
extern const struct cli_command cut_command;
extern const struct cli_command anonymize_command;
extern const struct cli_command report_command;

#endif
