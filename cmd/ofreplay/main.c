#include "ofreplay/commands.h"

int
main(int argc, char *argv[])
{
    static const struct cli_command program = {
        .name = "ofreplay",
        .synopsis = "COMMAND [OPTION]... TRACE",
        .summary = "Play a trace against a live controller or live switches.",
        .details = "A TRACE is a .oft file, a ring directory, a pcap or pcapng "
                   "file, or - for a pipe.",
    };
    /* clang-format off */
    static const struct cli_command *const commands[] = {
        &ctrl_command,
        &switch_command,
        &datahdr_command,
        &datafull_command,
        &bisect_command,
        &shell_command,
        NULL,
    };
    /* clang-format on */

    return cli_dispatch(&program, commands, argc, argv);
}
