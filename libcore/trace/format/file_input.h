/* Buffered reading from a file or a pipe, which never blocks. */

#ifndef TRACE_FORMAT_FILE_INPUT_H
#define TRACE_FORMAT_FILE_INPUT_H

#include "base/buffer.h"

enum input_status {
    INPUT_READY,
    INPUT_WAIT, /* The pipe has no more yet. */
    INPUT_END,  /* A file may still grow, so asking again is allowed. */
    INPUT_ERROR,
};

struct input {
    int fd; /* The caller's. */
    bool seekable;
    uint64_t position; /* Of the next byte. */
    int error;         /* The errno behind INPUT_ERROR. */

    struct buffer buffer;
    size_t used;
};

/* A file is read from its current offset, which does not change. */
void input_init(struct input *, int fd);
void input_destroy(struct input *);

/* Tries to make 'size' bytes available.  Memory grows with the bytes that
 * arrive, not with 'size'. */
enum input_status input_need(struct input *, size_t size);

/* Returns all that is available.  It lasts until the next input_need(). */
struct bytes input_bytes(const struct input *);

/* In a pipe, only past bytes that are available. */
void input_seek(struct input *, uint64_t position);

/* Of a seekable input, as of now. */
uint64_t input_size(const struct input *);

#endif
