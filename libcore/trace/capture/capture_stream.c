#include "trace/capture/capture_stream.h"

#include <errno.h>
#include <poll.h>
#include <stdio_ext.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "base/memory.h"

enum {
    READ_SIZE = 128 * 1024,
    GZIP_MAGIC = 0x1f8b,
    GZIP_WINDOW_BITS = MAX_WBITS + 16,
};

struct capture_stream {
    int fd;
    bool may_block;
    int read_errno;
    const char *damage;

    struct buffer head; /* Plain bytes, to hand out before any others. */
    off64_t position;   /* How many plain bytes were handed out. */

    bool compressed;
    bool inside_member;
    z_stream inflater;
    struct buffer input;

    char stream_buffer[READ_SIZE];
};

bool
capture_stream_is_gzip(struct bytes head)
{
    struct cursor cursor = cursor_open(head.data, head.size);

    return cursor_u16(&cursor) == GZIP_MAGIC;
}

static size_t
read_raw(struct capture_stream *source, void *data, size_t room)
{
    for (;;) {
        ssize_t size = read(source->fd, data, room);

        if (size >= 0) {
            return size;
        }
        if (errno == EAGAIN) {
            poll(&(struct pollfd){.fd = source->fd, .events = POLLIN}, 1, -1);
        } else {
            /* EINTR too: a handler without SA_RESTART means to end the wait. */
            source->read_errno = errno;
            return 0;
        }
    }
}

static bool
refill_inflater(struct capture_stream *source)
{
    buffer_clear(&source->input);
    source->inflater.next_in = buffer_reserve(&source->input, READ_SIZE);
    source->inflater.avail_in =
        read_raw(source, source->inflater.next_in, READ_SIZE);
    return source->inflater.avail_in;
}

static size_t
read_compressed(struct capture_stream *source, void *data, size_t room)
{
    z_stream *inflater = &source->inflater;

    inflater->next_out = data;
    inflater->avail_out = room;
    while (inflater->avail_out == room && !source->damage) {
        source->inside_member |= inflater->avail_in > 0;

        int status = inflate(inflater, Z_SYNC_FLUSH);
        if (status == Z_STREAM_END) {
            /* Files that were joined with cat have several members. */
            source->inside_member = false;
            inflateReset(inflater);
        } else if (status != Z_OK && status != Z_BUF_ERROR) {
            source->damage = "the gzip data is damaged";
        } else if (inflater->avail_out == room && !inflater->avail_in
                   && !refill_inflater(source)) {
            if (source->inside_member) {
                source->damage = "the gzip data is cut short";
            }
            break;
        }
    }
    return room - inflater->avail_out;
}

static size_t
read_plain(struct capture_stream *source, void *data, size_t room)
{
    return source->compressed ? read_compressed(source, data, room)
                              : read_raw(source, data, room);
}

struct buffer *
capture_stream_head(struct capture_stream *source, size_t size)
{
    struct buffer *head = &source->head;
    size_t got = 1;

    while (got && head->size < size) {
        size_t room = size - head->size;

        got = read_plain(source, buffer_reserve(head, room), room);
        head->size += got;
    }
    return head;
}

struct capture_stream *
capture_stream_create(int fd, struct bytes head)
{
    struct capture_stream *source = xcalloc(1, sizeof *source);
    struct stat status;

    source->fd = fd;
    source->may_block = fstat(fd, &status) || !S_ISREG(status.st_mode);
    buffer_put(&source->head, head.data, head.size);
    if (capture_stream_is_gzip(
            buffer_bytes(capture_stream_head(source, sizeof(uint16_t))))) {
        source->compressed = true;
        source->input = source->head;
        source->head = (struct buffer){0};
        source->inflater.next_in = source->input.data;
        source->inflater.avail_in = source->input.size;
        if (inflateInit2(&source->inflater, GZIP_WINDOW_BITS) != Z_OK) {
            source->damage = "zlib could not start";
        }
    }
    return source;
}

void
capture_stream_destroy(struct capture_stream *source)
{
    if (source->compressed) {
        inflateEnd(&source->inflater);
    }
    buffer_destroy(&source->head);
    buffer_destroy(&source->input);
    free(source);
}

static ssize_t
stream_read(void *cookie, char *data, size_t room)
{
    struct capture_stream *source = cookie;
    size_t size = MIN(source->head.size, room);

    if (size) {
        memcpy(data, source->head.data, size);
        buffer_consume(&source->head, size);
    } else {
        size = read_plain(source, data, room);
    }
    source->position += size;
    return size;
}

/* Serves ftello() alone. */
static int
stream_seek(void *cookie, off64_t *offset, int whence)
{
    const struct capture_stream *source = cookie;

    if (*offset || whence != SEEK_CUR) {
        errno = ESPIPE;
        return -1;
    }
    *offset = source->position;
    return 0;
}

FILE *
capture_stream_open_stream(struct capture_stream *source)
{
    cookie_io_functions_t calls = {.read = stream_read, .seek = stream_seek};
    FILE *stream = fopencookie(source, "r", calls);

    if (stream) {
        setvbuf(stream, source->stream_buffer, _IOFBF, READ_SIZE);
        __fsetlocking(stream, FSETLOCKING_BYCALLER);
    }
    return stream;
}

bool
capture_stream_wait(struct capture_stream *source, FILE *stream,
                    int milliseconds)
{
    struct pollfd input = {.fd = source->fd, .events = POLLIN};

    return !source->may_block || source->head.size || source->inflater.avail_in
           || ftello(stream) < source->position
           || poll(&input, 1, milliseconds);
}

int
capture_stream_errno(const struct capture_stream *source)
{
    return source->read_errno;
}

const char *
capture_stream_damage(const struct capture_stream *source)
{
    return source->damage;
}
