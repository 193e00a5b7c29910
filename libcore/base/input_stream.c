#include "base/input_stream.h"

#include <archive.h>
#include <errno.h>
#include <poll.h>
#include <stdio_ext.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "base/memory.h"

enum { READ_SIZE = 128 * 1024, GZIP_WINDOW_BITS = MAX_WBITS + 16 };

struct compression_format {
    const char *name;
    const char *magic;
    int filter;
    int (*support)(struct archive *);
};

/* zlib reads gzip, because libarchive's filter does not check the CRC, and
 * drops up to 64 KB before a tear: the last frames of a killed capture. */
static const struct compression_format formats[] = {
    {"gzip", "\x1f\x8b", ARCHIVE_FILTER_NONE, NULL},
    {"bzip2", "BZh", ARCHIVE_FILTER_BZIP2, archive_read_support_filter_bzip2},
    {"xz", "\xfd\x37zX", ARCHIVE_FILTER_XZ, archive_read_support_filter_xz},
    {"zstd", "\x28\xb5\x2f\xfd", ARCHIVE_FILTER_ZSTD,
     archive_read_support_filter_zstd},
    {"lz4", "\x04\x22\x4d\x18", ARCHIVE_FILTER_LZ4,
     archive_read_support_filter_lz4},
};

struct input_stream {
    int fd;
    bool may_block;
    int read_errno;
    char *damage;

    struct buffer peeked; /* Plain bytes, to hand out before any others. */
    FILE *file;
    off64_t position; /* How many plain bytes were handed out. */

    const struct compression_format *format; /* NULL for plain input. */
    struct buffer compressed;                /* Not yet given to the library. */
    struct archive *archive;
    struct cursor block; /* What is left of libarchive's last block. */
    z_stream gzip;
    bool inside_gzip_member;

    char file_buffer[READ_SIZE];
};

static const struct compression_format *
find_format(struct bytes head)
{
    for (size_t i = 0; i < ARRAY_SIZE(formats); i++) {
        size_t size = strlen(formats[i].magic);

        if (head.size >= size && !memcmp(head.data, formats[i].magic, size)) {
            return &formats[i];
        }
    }
    return NULL;
}

bool
input_stream_is_compressed(struct bytes head)
{
    return find_format(head);
}

static size_t
read_raw(struct input_stream *stream, void *data, size_t room)
{
    for (;;) {
        ssize_t size = read(stream->fd, data, room);

        if (size >= 0) {
            return size;
        }
        if (errno == EAGAIN) {
            poll(&(struct pollfd){.fd = stream->fd, .events = POLLIN}, 1, -1);
        } else {
            /* EINTR too: a handler without SA_RESTART means to end the wait. */
            stream->read_errno = errno;
            return 0;
        }
    }
}

/* Gives a decompressor its next input, which lasts until the next call. */
static la_ssize_t
supply(struct archive *archive UNUSED, void *context, const void **data)
{
    struct input_stream *stream = context;
    struct buffer *input = &stream->compressed;
    size_t size = input->size;

    if (!size) {
        size = read_raw(stream, buffer_reserve(input, READ_SIZE), READ_SIZE);
    }
    input->size = 0;
    *data = input->data;
    return (la_ssize_t) size;
}

static void
note_damage(struct input_stream *stream, const char *how)
{
    stream->damage = xasprintf("the %s data is %s", stream->format->name, how);
}

static size_t
read_gzip(struct input_stream *stream, void *data, size_t room)
{
    z_stream *gzip = &stream->gzip;

    gzip->next_out = data;
    gzip->avail_out = room;
    while (gzip->avail_out == room && !stream->damage) {
        stream->inside_gzip_member |= gzip->avail_in > 0;

        int status = inflate(gzip, Z_SYNC_FLUSH);
        if (status == Z_STREAM_END) {
            /* Files that were joined with cat have several members. */
            stream->inside_gzip_member = false;
            inflateReset(gzip);
        } else if (status != Z_OK && status != Z_BUF_ERROR) {
            note_damage(stream, "damaged");
        } else if (gzip->avail_out == room && !gzip->avail_in) {
            const void *input;

            gzip->avail_in = supply(NULL, stream, &input);
            gzip->next_in = (Bytef *) input;
            if (!gzip->avail_in) {
                if (stream->inside_gzip_member) {
                    note_damage(stream, "cut short");
                }
                break;
            }
        }
    }
    return room - gzip->avail_out;
}

static void
open_archive(struct input_stream *stream)
{
    struct archive *archive = stream->archive = archive_read_new();
    struct archive_entry *entry;

    if (!archive) {
        memory_run_out();
    }
    archive_read_support_format_raw(archive);

    /* With ARCHIVE_WARN, libarchive would run an outside program.  Left to
     * choose its filters, it would also unpack the zstd frames of a trace. */
    if (stream->format->support(archive) != ARCHIVE_OK) {
        note_damage(stream, "more than this libarchive can read; unpack it");
    } else if (archive_read_append_filter(archive, stream->format->filter)
               || archive_read_open(archive, stream, NULL, supply, NULL)
               || archive_read_next_header(archive, &entry)) {
        note_damage(stream, "empty, damaged or cut short");
    }
}

/* archive_read_data() would drop the good blocks before a damaged one. */
static size_t
read_archive(struct input_stream *stream, void *data, size_t room)
{
    int status = ARCHIVE_OK;

    while (!stream->block.left && !stream->damage && status != ARCHIVE_EOF) {
        const void *block;
        la_int64_t offset;
        size_t size;

        status =
            archive_read_data_block(stream->archive, &block, &size, &offset);
        if (status == ARCHIVE_OK) {
            stream->block = cursor_open(block, size);
        } else if (status != ARCHIVE_EOF) {
            note_damage(stream, "damaged or cut short");
        }
    }
    room = MIN(room, stream->block.left);
    if (room) {
        cursor_copy(&stream->block, data, room);
    }
    return room;
}

static size_t
read_plain(struct input_stream *stream, void *data, size_t room)
{
    return !stream->format   ? read_raw(stream, data, room)
           : stream->archive ? read_archive(stream, data, room)
                             : read_gzip(stream, data, room);
}

struct buffer *
input_stream_peek(struct input_stream *stream, size_t size)
{
    struct buffer *peeked = &stream->peeked;
    size_t got = 1;

    while (got && peeked->size < size) {
        size_t room = size - peeked->size;

        got = read_plain(stream, buffer_reserve(peeked, room), room);
        peeked->size += got;
    }
    return peeked;
}

struct input_stream *
input_stream_create(int fd, struct bytes head)
{
    struct input_stream *stream = xcalloc(1, sizeof *stream);
    struct stat status;

    stream->fd = fd;
    stream->may_block = fstat(fd, &status) || !S_ISREG(status.st_mode);
    buffer_put(&stream->peeked, head.data, head.size);
    stream->format = find_format(
        buffer_bytes(input_stream_peek(stream, INPUT_STREAM_MAGIC_SIZE)));
    if (stream->format) {
        stream->compressed = stream->peeked;
        stream->peeked = (struct buffer){0};
        if (stream->format->support) {
            open_archive(stream);
        } else if (inflateInit2(&stream->gzip, GZIP_WINDOW_BITS) != Z_OK) {
            memory_run_out();
        }
    }
    return stream;
}

void
input_stream_destroy(struct input_stream *stream)
{
    if (stream) {
        archive_read_free(stream->archive);
        inflateEnd(&stream->gzip);
        buffer_destroy(&stream->peeked);
        buffer_destroy(&stream->compressed);
        free(stream->damage);
        free(stream);
    }
}

size_t
input_stream_read(struct input_stream *stream, void *data, size_t room)
{
    size_t size = MIN(stream->peeked.size, room);

    if (size) {
        memcpy(data, stream->peeked.data, size);
        buffer_consume(&stream->peeked, size);
    } else {
        size = read_plain(stream, data, room);
    }
    stream->position += (off64_t) size;
    return size;
}

static ssize_t
read_for_stdio(void *stream, char *data, size_t room)
{
    return (ssize_t) input_stream_read(stream, data, room);
}

/* Serves ftello() alone. */
static int
seek_for_stdio(void *cookie, off64_t *offset, int whence)
{
    const struct input_stream *stream = cookie;

    if (*offset || whence != SEEK_CUR) {
        errno = ESPIPE;
        return -1;
    }
    *offset = stream->position;
    return 0;
}

FILE *
input_stream_open_file(struct input_stream *stream)
{
    stream->file = fopencookie(stream, "r",
                               (cookie_io_functions_t){.read = read_for_stdio,
                                                       .seek = seek_for_stdio});
    if (!stream->file) {
        memory_run_out();
    }
    setvbuf(stream->file, stream->file_buffer, _IOFBF, READ_SIZE);
    __fsetlocking(stream->file, FSETLOCKING_BYCALLER);
    return stream->file;
}

bool
input_stream_wait(struct input_stream *stream, int milliseconds)
{
    struct pollfd input = {.fd = stream->fd, .events = POLLIN};

    return !stream->may_block || stream->peeked.size || stream->block.left
           || stream->gzip.avail_in
           || (stream->file && ftello(stream->file) < stream->position)
           || poll(&input, 1, milliseconds);
}

int
input_stream_errno(const struct input_stream *stream)
{
    return stream->read_errno;
}

const char *
input_stream_damage(const struct input_stream *stream)
{
    return stream->damage;
}
