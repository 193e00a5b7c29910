/* Command lines.  Tables of options (base/option.h) drive parsing and --help.
 *
 * A table also says which files a command reads and writes, so that no output
 * destroys an input.  It writes the value of -w, and of an option whose setter
 * is option_set_output.  It reads its operands, and the value of any other
 * option whose argument is called FILE, DIR or TRACE. */

#ifndef COMMON_CLI_H
#define COMMON_CLI_H

#include <limits.h>

#include "base/buffer.h"
#include "base/option.h"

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
char **cli_parse(const struct cli_command *, const struct option_group *,
                 int argc, char *argv[]);

/* The same, and lists the options as they were given, for a command that starts
 * another.  The caller frees 'items'. */
char **cli_parse_uses(const struct cli_command *, const struct option_group *,
                      int argc, char *argv[], option_uses *);

/* Appends " --name value", for a shell. */
void cli_put_use(struct buffer *, const struct option_use *);

/* Runs the subcommand that argv[1] names.  The list ends with NULL. */
int cli_dispatch(const struct cli_command *program,
                 const struct cli_command *const subcommands[], int argc,
                 char *argv[]);

/* Reports a mistake on the command line, points to --help and exits. */
_Noreturn void cli_usage_error(const struct cli_command *, const char *format,
                               ...) PRINTF_FORMAT(2, 3);

#endif
