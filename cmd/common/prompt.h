/* Reads lines from a terminal with readline, without blocking.  Readline's
 * state is global, so there is one prompt at a time. */

#ifndef COMMON_PROMPT_H
#define COMMON_PROMPT_H

#include <stdbool.h>
#include <stddef.h>

/* Returns each word that may follow 'before', and then NULL. */
typedef const char *prompt_completer(void *context, const char *before,
                                     size_t index);

/* The history is kept in $XDG_STATE_HOME/ofrewind/NAME-history. */
void prompt_open(const char *name, prompt_completer *, void *context);
void prompt_close(void);

/* Shows the prompt, for one line. */
void prompt_begin(const char *text);

/* Call it when standard input is readable.  Returns whether the line is whole.
 * The caller frees it; it is NULL at the end of the input. */
bool prompt_read(char **line);

/* Gives up the line. */
void prompt_cancel(void);

/* Around other output.  They do nothing unless a line is being read. */
void prompt_hide(void);
void prompt_show(void);

#endif
