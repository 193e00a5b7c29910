/* The bytes of a capture file as a stdio stream, which is what libpcap reads:
 * first those that were taken to recognize the file, and gunzipped if need be.
 *
 * A read returns what has arrived, so a running capture can be piped in. */

#ifndef TRACE_CAPTURE_CAPTURE_STREAM_H
#define TRACE_CAPTURE_CAPTURE_STREAM_H

#include <stdio.h>

#include "base/buffer.h"

bool capture_stream_is_gzip(struct bytes head);

/* Does not own 'fd'. */
struct capture_stream *capture_stream_create(int fd, struct bytes head);
void capture_stream_destroy(struct capture_stream *);

/* Returns the first 'size' bytes, or all there are, which the caller may
 * change before it opens the stream. */
struct buffer *capture_stream_head(struct capture_stream *, size_t size);

/* The caller closes the stream before it destroys the source. */
FILE *capture_stream_open_stream(struct capture_stream *);

/* Returns false if reading 'stream' would still block after that long. */
bool capture_stream_wait(struct capture_stream *, FILE *stream,
                         int milliseconds);

/* Why the stream ended: the errno of a failed read, or 0; and what is wrong
 * with the compressed data, or NULL. */
int capture_stream_errno(const struct capture_stream *);
const char *capture_stream_damage(const struct capture_stream *);

#endif
