#include "oftrace/commands.h"

const struct cli_command cut_command = {.name = "oftrace cut"};
