#include "oftrace/commands.h"

const struct cli_command import_command = {.name = "oftrace import"};
