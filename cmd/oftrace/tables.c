#include "oftrace/commands.h"

const struct cli_command tables_command = {.name = "oftrace tables"};
