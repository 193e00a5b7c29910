/* The command loop of a shell.  On a terminal it reads through readline, with
 * history and completion; otherwise standard input is a script, which ends at
 * its first failure.  The event loop runs while it waits for a line. */

#ifndef COMMON_CONSOLE_H
#define COMMON_CONSOLE_H

#include "common/signals.h"
#include "replay/bisect/hook.h"

/* Every console also has "help", "quit", "sleep" and "!". */
struct console_command {
    const char *name;     /* NULL ends a table. */
    char letter;          /* A short name, or 0. */
    const char *synopsis; /* Of the arguments, or NULL if it takes none. */
    const char *summary;

    /* 'arguments' is trimmed, and may be changed. */
    bool (*run)(void *context, char *arguments, struct error *);
    const char *details; /* For "help NAME", or NULL. */

    /* Returns each word that an argument may be, and then NULL.  Without it,
     * arguments complete as file names. */
    const char *(*word)(size_t index, struct buffer *scratch);
    bool repeats; /* On an empty line at the terminal. */
};

struct console_options {
    const char *name; /* Of the prompt and the history file. */
    const struct console_command *const *tables; /* Ends with NULL. */
    struct signal_loop *loop;

    /* Called from the loop when the running command must end at once: on the
     * second INT, or on TERM or HUP, which end the console too. */
    void (*abort)(void *context);
    void *context;
};

/* Takes over INT, TERM and HUP.  The options are copied. */
struct console *console_create(const struct console_options *);
void console_destroy(struct console *);

/* Returns false if a script failed. */
bool console_run(struct console *, struct error *);

/* Writes whole lines to stdout, above any prompt, and clears the buffer. */
void console_write(struct buffer *);

/* Runs the loop for this long, or at least once.  Returns false, early, if the
 * command is interrupted. */
bool console_sleep(struct console *, int64_t duration);

/* Runs a hook, which needs only its name and command, and shows its output.  It
 * must exit with 0.  What an earlier run left in the background is stopped. */
bool console_spawn(struct console *, struct hook *, struct error *);

/* Returns the first word, which is empty at the end, and moves past it. */
char *console_next_word(char **arguments);

#endif
