#include "oftrace/commands.h"

const struct cli_command verify_command = {.name = "oftrace verify"};
