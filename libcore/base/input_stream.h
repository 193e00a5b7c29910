/* The bytes of a file or a pipe, decompressed if they are gzip, bzip2, xz, zstd
 * or lz4.
 *
 * A read of plain or gzip input returns what has arrived, so a running capture
 * can be piped in.  The other formats come in blocks. */

#ifndef BASE_INPUT_STREAM_H
#define BASE_INPUT_STREAM_H

#include <stdio.h>

#include "base/buffer.h"

/* How many of a file's first bytes tell whether it is compressed. */
enum { INPUT_STREAM_MAGIC_SIZE = 4 };

bool input_stream_is_compressed(struct bytes head);

/* Reads on from 'fd', of which the caller has already read 'head' (any number
 * of bytes, or none).  Never seeks, and does not own 'fd'. */
struct input_stream *input_stream_create(int fd, struct bytes head);
void input_stream_destroy(struct input_stream *);

/* Returns the first 'size' bytes, or all there are.  They are still to be read,
 * and the caller may change them. */
struct buffer *input_stream_peek(struct input_stream *, size_t size);

/* Returns how many bytes it read: 0 at the end, or after a failure. */
size_t input_stream_read(struct input_stream *, void *data, size_t room);

/* The same bytes through stdio, for libpcap.  The caller closes the FILE before
 * it destroys the stream. */
FILE *input_stream_open_file(struct input_stream *);

/* Returns false if a read would still block after that long. */
bool input_stream_wait(struct input_stream *, int milliseconds);

/* Why the stream ended: the errno of a failed read, or 0; and what is wrong
 * with the compressed data, or NULL. */
int input_stream_errno(const struct input_stream *);
const char *input_stream_damage(const struct input_stream *);

#endif
