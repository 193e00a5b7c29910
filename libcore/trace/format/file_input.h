/* Buffered reading from a file or a pipe, which never blocks but within a
 * block of compressed data. */

#ifndef TRACE_FORMAT_FILE_INPUT_H
#define TRACE_FORMAT_FILE_INPUT_H

#include "base/buffer.h"
#include "base/input_stream.h"

enum file_input_status {
    FILE_INPUT_READY,
    FILE_INPUT_WAIT, /* The pipe has no more yet. */
    FILE_INPUT_END,  /* A file may still grow, so asking again is allowed. */
    FILE_INPUT_ERROR,
};

struct file_input {
    int fd; /* The caller's. */
    bool seekable;
    uint64_t position; /* Of the next byte. */
    int error;         /* The errno behind FILE_INPUT_ERROR. */

    struct input_stream *decompressed; /* If set, the source of the bytes. */
    struct buffer buffer;
    size_t used;
};

/* A file is read from its current offset, which does not change. */
void file_input_init(struct file_input *, int fd);
void file_input_destroy(struct file_input *);

/* Ends an input from which nothing was consumed, and returns a stream of all
 * its bytes. */
struct input_stream *file_input_to_stream(struct file_input *);

/* Makes such an input, whose bytes are compressed, a pipe of the plain ones. */
void file_input_decompress(struct file_input *);

/* Tries to make 'size' bytes available.  Memory grows with the bytes that
 * arrive, not with 'size'. */
enum file_input_status file_input_need(struct file_input *, size_t size);

/* Returns all that is available.  It lasts until the next file_input_need(). */
struct bytes file_input_bytes(const struct file_input *);

/* In a pipe, only past bytes that are available. */
void file_input_seek(struct file_input *, uint64_t position);

/* Of a seekable input, as of now. */
uint64_t file_input_size(const struct file_input *);

#endif
