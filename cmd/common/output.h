/* What commands print: results on stdout, diagnostics on stderr. */

#ifndef COMMON_OUTPUT_H
#define COMMON_OUTPUT_H

#include <stdio.h>

#include "base/buffer.h"
#include "base/error.h"

/* Exit statuses.  An error outranks a finding, which outranks an unknown. */
enum status {
    STATUS_CLEAN = 0,
    STATUS_FINDING = 1,
    STATUS_ERROR = 2,
    STATUS_INCONCLUSIVE = 3,
};

/* Writes results to stdout and clears the buffer.  A closed pipe ends the
 * command by SIGPIPE, and any other failure with a message. */
void output_write(struct buffer *);
void output_flush(void);

/* Flushes stdout and returns 'status', for main() to return. */
int output_finish(int status);

/* Each prints one line on stderr, escaped for a terminal.  A note is bare;
 * the others start with the program's name. */
void output_note(const char *format, ...) PRINTF_FORMAT(1, 2);
void output_diagnostic(const char *format, ...) PRINTF_FORMAT(1, 2);

/* From now on a thread writes those lines, so that printing never waits.  What
 * stderr does not take is dropped. */
void output_never_block(void);

/* Prints the end of what a command wrote as notes, each after the prefix. */
void output_last_lines(struct bytes output, const char *prefix, int most);

/* Prints a diagnostic and exits with STATUS_ERROR. */
_Noreturn void output_fatal(const char *format, ...) PRINTF_FORMAT(1, 2);

/* Prints the error and returns STATUS_ERROR. */
int output_error(const struct error *);

/* Prints the library's warnings as diagnostics. */
extern const struct warnings output_warnings;

#endif
