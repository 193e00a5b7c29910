#include "oftrace/commands.h"

const struct cli_command anonymize_command = {.name = "oftrace anonymize"};
