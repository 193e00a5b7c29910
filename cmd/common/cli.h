/* Command lines.  One table of options drives both parsing and --help.
 *
 * The table also says which files a command reads and writes, so that no output
 * destroys an input.  It writes the value of -w, and of an option whose setter
 * is cli_set_output.  It reads its operands, and the value of any other option
 * whose argument is called FILE, DIR or TRACE. */

#ifndef COMMON_CLI_H
#define COMMON_CLI_H

#include <limits.h>
#include <stddef.h>

#include "base/buffer.h"
#include "base/error.h"
#include "base/memory.h"

/* Stores an option's value, which is NULL for a flag, in 'field'. */
typedef bool cli_setter(void *field, const char *value, struct error *);

struct cli_option {
    const char *name;     /* Without the dashes.  NULL ends a table. */
    char letter;          /* Or 0. */
    const char *argument; /* Its name in --help, or NULL for a flag. */
    const char *help;
    cli_setter *set;
    size_t offset; /* Of the field, in the group's target. */
};

/* A table of options and the struct that they fill in.  Commands share a
 * table, such as the selection flags, by listing it as a group. */
struct cli_group {
    const char *title; /* NULL ends a list. */
    const struct cli_option *options;
    void *target;
};

struct cli_command {
    const char *name;     /* "oftrace dump" */
    const char *synopsis; /* "[OPTION]... TRACE" */
    const char *summary;  /* One line. */
    const char *details;  /* Ends --help, if not NULL: examples, statuses. */
    int min_operands;
    int max_operands;  /* INT_MAX for any number. */
    int word_operands; /* How many of the first are no files. */

    /* For cli_dispatch().  Returns the exit status. */
    int (*run)(const struct cli_command *, int argc, char *argv[]);
};

/* Applies the options and returns the operands, which end with NULL.  Exits
 * after --help, --version or a mistake. */
char **cli_parse(const struct cli_command *, const struct cli_group *, int argc,
                 char *argv[]);

/* The same, and lists the options as they were given, for a command that starts
 * another.  The caller frees 'items'. */
struct cli_use {
    const struct cli_option *table; /* That the option is in. */
    const struct cli_option *option;
    const char *value;
};

typedef VECTOR(struct cli_use) cli_uses;

char **cli_parse_uses(const struct cli_command *, const struct cli_group *,
                      int argc, char *argv[], cli_uses *);

/* Appends " --name value", for a shell. */
void cli_put_use(struct buffer *, const struct cli_use *);

/* Runs the subcommand that argv[1] names.  The list ends with NULL. */
int cli_dispatch(const struct cli_command *program,
                 const struct cli_command *const subcommands[], int argc,
                 char *argv[]);

/* Reports a mistake on the command line, points to --help and exits. */
_Noreturn void cli_usage_error(const struct cli_command *, const char *format,
                               ...) PRINTF_FORMAT(2, 3);

/* The values of an option that may be repeated.  The caller frees 'items'. */
typedef VECTOR(const char *) cli_strings;

/* Setters, each with the type of its field. */
cli_setter cli_set_flag;    /* bool */
cli_setter cli_set_string;  /* const char *, which may be given once */
cli_setter cli_set_output;  /* The same, for a file that is written */
cli_setter cli_add_string;  /* cli_strings */
cli_setter cli_set_uint;    /* uint64_t */
cli_setter cli_set_seconds; /* int64_t nanoseconds; a unit may follow */

#endif
