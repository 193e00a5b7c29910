/* The bytes of a capture file as a stdio stream, which is what libpcap reads:
 * first those that were taken to recognize the file, and gunzipped if need be.
 *
 * A read returns what has arrived, so a running capture can be piped in. */

#ifndef TRACE_CAPTURE_CAPTURE_STREAM_H
#define TRACE_CAPTURE_CAPTURE_STREAM_H

#include <stdio.h>

#include "base/buffer.h"

bool source_is_gzip(struct bytes head);

/* Does not own 'fd'. */
struct source *source_create(int fd, struct bytes head);
void source_destroy(struct source *);

/* Returns the first 'size' bytes, or all there are, which the caller may
 * change before it opens the stream. */
struct buffer *source_head(struct source *, size_t size);

/* The caller closes the stream before it destroys the source. */
FILE *source_open_stream(struct source *);

/* Returns false if reading 'stream' would still block after that long. */
bool source_wait(struct source *, FILE *stream, int milliseconds);

/* Why the stream ended: the errno of a failed read, or 0; and what is wrong
 * with the compressed data, or NULL. */
int source_errno(const struct source *);
const char *source_damage(const struct source *);

#endif
