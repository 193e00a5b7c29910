#include "oftrace/commands.h"

const struct cli_command export_command = {.name = "oftrace export"};
