/* Text, numbers and names in a page. */

#ifndef INSPECT_HTML_HTML_H
#define INSPECT_HTML_HTML_H

#include "base/buffer.h"

/* Appends text that is safe between tags and in a quoted attribute.  It is cut,
 * with an ellipsis, past about 'max_size' bytes of the page. */
void html_put_text(struct buffer *, const char *text, size_t max_size);

/* "12,345" */
void html_put_count(struct buffer *, uint64_t);

/* "1 gap", "12,345 gaps" */
void html_put_counted(struct buffer *, uint64_t, const char *one,
                      const char *many);

/* "250 µs", "1.5 s", "3 h" */
void html_put_duration(struct buffer *, double nanoseconds);

/* A switch's name, without the leading zeros of a dpid. */
void html_put_switch(struct buffer *, const char *name);

/* "clock 7", as a link to its row. */
void html_put_clock(struct buffer *, uint64_t clock);

#endif
