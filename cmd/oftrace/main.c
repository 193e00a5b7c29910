#include "oftrace/commands.h"

int
main(int argc, char *argv[])
{
    static const struct cli_command program = {
        .name = "oftrace",
        .synopsis = "COMMAND [OPTION]... TRACE",
        .summary = "Read, convert and reshape OpenFlow traces.",
        .details = "A TRACE is a .oft file, a ring directory, a pcap or pcapng "
                   "file, or - for a pipe.",
    };
    static const struct cli_command *const commands[] = {
        &info_command,   &dump_command,      &verify_command, &flows_command,
        &tables_command, &import_command,    &export_command, &merge_command,
        &cut_command,    &anonymize_command, &report_command, NULL,
    };

    return cli_dispatch(&program, commands, argc, argv);
}
