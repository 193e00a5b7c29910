/* Keeps text from users and the network from acting on whatever shows it. */

#ifndef BASE_ESCAPE_H
#define BASE_ESCAPE_H

#include "base/buffer.h"

/* Appends 'text' with \xNN for each byte of a control character, a change of
 * writing direction or invalid UTF-8. */
void escape_for_terminal(struct buffer *, const char *text, size_t length);

/* The same within double quotes, with \" and \\. */
void escape_quoted(struct buffer *, const char *text, size_t length);

/* Appends a JSON string, quotes included.  Invalid UTF-8 becomes U+FFFD. */
void escape_for_json(struct buffer *, const char *text, size_t length);

/* Appends 'text' as one word of a shell command, quoted only if need be. */
void escape_for_shell(struct buffer *, const char *text);

#endif
