#include "oftrace/commands.h"

const struct cli_command info_command = {.name = "oftrace info"};
