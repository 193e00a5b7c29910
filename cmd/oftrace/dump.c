#include "oftrace/commands.h"

const struct cli_command dump_command = {.name = "oftrace dump"};
