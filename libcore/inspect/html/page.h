/* Formats a report as one HTML page that needs no other file. */

#ifndef INSPECT_HTML_PAGE_H
#define INSPECT_HTML_PAGE_H

#include "inspect/html/report_data.h"

/* 'name' is what the page calls the trace. */
void page_format(struct buffer *, const struct report_data *, const char *name);

/* The parts, for this folder alone. */

extern const unsigned char page_css[]; /* The build makes these of the files. */
extern const unsigned char page_js[];

void page_put_map(struct buffer *, const struct report_data *);
void page_put_timeline(struct buffer *, const struct report_data *);
void page_put_responses(struct buffer *, const struct overview *);
void page_put_sequence(struct buffer *, const struct report_excerpt *,
                       const struct network *);

#endif
