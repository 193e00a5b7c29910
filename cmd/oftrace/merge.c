#include "oftrace/commands.h"

const struct cli_command merge_command = {.name = "oftrace merge"};
