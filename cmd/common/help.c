#include "common/help.h"

#include <stdio.h>
#include <string.h>

enum { HELP_COLUMN = 28, LINE_WIDTH = 79 };

/* Ends a line that is filled up to 'column', wrapping 'text' between words. */
static void
print_description(int column, const char *text)
{
    if (column > HELP_COLUMN - 2) {
        putchar('\n');
        column = 0;
    }
    while (*text) {
        int length = (int) strcspn(text, " ");

        if (column > HELP_COLUMN && column + 1 + length > LINE_WIDTH) {
            putchar('\n');
            column = 0;
        }
        column +=
            printf("%*s%.*s", MAX(HELP_COLUMN - column, 1), "", length, text);
        text += length;
        text += strspn(text, " ");
    }
    putchar('\n');
}

static void
print_option(const struct option_spec *option)
{
    int column = option->letter
                     ? printf("  -%c, --%s", option->letter, option->name)
                     : printf("      --%s", option->name);

    if (option->argument) {
        column += printf(" %s", option->argument);
    }
    print_description(column, option->help);
}

static void
print_opening(const struct cli_command *command)
{
    printf("usage: %s %s\n%s\n", command->name, command->synopsis,
           command->summary);
}

static void
print_closing(const struct cli_command *command)
{
    putchar('\n');
    print_description(printf("  -h, --help"), "print this help");
    print_description(printf("  -V, --version"), "print the version");
    if (command->details) {
        printf("\n%s\n", command->details);
    }
    printf("\nThe manual is %.*s(1).\n", (int) strcspn(command->name, " "),
           command->name);
}

void
help_print_command(const struct cli_command *command,
                   const struct option_group *groups)
{
    print_opening(command);
    for (const struct option_group *group = groups; group->title; group++) {
        /* Neighbours with one title read as one group. */
        if (group == groups || strcmp(group->title, group[-1].title) != 0) {
            printf("\n%s:\n", group->title);
        }
        for (size_t i = 0; group->options[i].name; i++) {
            print_option(&group->options[i]);
        }
    }
    print_closing(command);
}

void
help_print_program(const struct cli_command *program,
                   const struct cli_command *const subcommands[])
{
    print_opening(program);
    puts("\nCommands, each with its own --help:");
    for (size_t i = 0; subcommands[i]; i++) {
        const char *name = subcommands[i]->name + strlen(program->name) + 1;

        printf("  %-10s %s\n", name, subcommands[i]->summary);
    }
    print_closing(program);
}
