#include "oftrace/commands.h"

const struct cli_command flows_command = {.name = "oftrace flows"};
