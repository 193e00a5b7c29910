#include "common/output.h"
#include "w3-check/commands.h"

int
main(int argc, char *argv[])
{
    static const struct cli_command program = {
        .name = "w3-check",
        .synopsis = "COMMAND [OPTION]... NETWORK | SCENARIO",
        .summary = "Find what is wrong in an OpenFlow network's tables.",
        .details = "A NETWORK is a trace, a snapshot folder or a flow dump.",
    };
    static const struct cli_command *const commands[] = {
        &verify_command,  &reach_command,    &trace_command,    &diff_command,
        &history_command, &snapshot_command, &generate_command, &sim_command,
        &mcs_command,     &fuzz_command,     &shell_command,    NULL,
    };

    memory_set_exit_status(STATUS_INCONCLUSIVE);
    return cli_dispatch(&program, commands, argc, argv);
}
