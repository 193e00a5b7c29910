/* Reads a text file line by line, however it was saved.
 *
 * It is decompressed; UTF-16 and UTF-32 with a byte-order mark become UTF-8;
 * LF, CRLF and CR all end a line; byte-order marks and zero-width spaces
 * vanish; a no-break space becomes a space.  Every text format is read through
 * here. */

#ifndef BASE_TEXT_FILE_H
#define BASE_TEXT_FILE_H

#include "base/error.h"

enum { TEXT_FILE_MAX_LINE_LENGTH = 1 << 20 };

struct text_file;

/* The path "-" is standard input. */
struct text_file *text_file_open(const char *path, struct error *);
void text_file_close(struct text_file *);

/* Has 'wait' called before each read, for a caller that must keep working while
 * a pipe is dry.  If it returns false, the file ends there. */
void text_file_set_wait(struct text_file *,
                        bool (*wait)(void *context, int descriptor),
                        void *context);

/* The line has no ending.  The caller may change it, until the next call. */
enum next text_file_next(struct text_file *, char **line, struct error *);

/* The name to show, and the number of the line last returned. */
const char *text_file_name(const struct text_file *);
size_t text_file_line_number(const struct text_file *);

/* Whether the line last returned had an ending.  Only a file's last may not. */
bool text_file_line_ended(const struct text_file *);

/* Puts "name:line: " before the message, and returns false. */
bool text_file_locate(const struct text_file *, struct error *);

#endif
