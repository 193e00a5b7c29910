#include "trace/format/file_input.h"

#include <errno.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    SMALLEST_READ = 16 << 10,
    LARGEST_READ = 1 << 20,
};

void
file_input_init(struct file_input *input, int fd)
{
    struct stat status;
    off_t offset = lseek(fd, 0, SEEK_CUR);

    *input = (struct file_input){.fd = fd};
    if (offset >= 0 && !fstat(fd, &status) && S_ISREG(status.st_mode)) {
        input->seekable = true;
        input->position = offset;
    }
}

void
file_input_destroy(struct file_input *input)
{
    input_stream_destroy(input->decompressed);
    input->decompressed = NULL;
    buffer_destroy(&input->buffer);
}

struct input_stream *
file_input_to_stream(struct file_input *input)
{
    /* Looking into a file has not moved its offset. */
    struct input_stream *stream =
        input->decompressed
            ? input->decompressed
            : input_stream_create(input->fd, input->seekable
                                                 ? (struct bytes){0}
                                                 : file_input_bytes(input));

    buffer_destroy(&input->buffer);
    return stream;
}

void
file_input_decompress(struct file_input *input)
{
    struct input_stream *stream = file_input_to_stream(input);

    *input = (struct file_input){.fd = input->fd, .decompressed = stream};
}

static ssize_t
read_source(struct file_input *input, void *place, size_t room)
{
    if (input->decompressed) {
        size_t got = input_stream_read(input->decompressed, place, room);

        errno = input_stream_errno(input->decompressed);
        return got || !errno ? (ssize_t) got : -1;
    }
    return input->seekable ? pread(input->fd, place, room,
                                   input->position + input->buffer.size)
                           : read(input->fd, place, room);
}

static enum file_input_status
read_more(struct file_input *input, size_t wanted)
{
    struct pollfd readable = {.fd = input->fd, .events = POLLIN};
    struct buffer *buffer = &input->buffer;

    if (input->decompressed ? !input_stream_wait(input->decompressed, 0)
                            : !input->seekable && poll(&readable, 1, 0) <= 0) {
        return FILE_INPUT_WAIT;
    }
    buffer_consume(buffer, input->used);
    input->used = 0;

    size_t room = MIN(wanted + SMALLEST_READ, LARGEST_READ);
    ssize_t got = read_source(input, buffer_reserve(buffer, room), room);
    if (got < 0) {
        input->error = errno;
        return errno == EINTR || errno == EAGAIN ? FILE_INPUT_WAIT
                                                 : FILE_INPUT_ERROR;
    }
    buffer->size += got;
    return got ? FILE_INPUT_READY : FILE_INPUT_END;
}

enum file_input_status
file_input_need(struct file_input *input, size_t size)
{
    enum file_input_status status = FILE_INPUT_READY;

    while (status == FILE_INPUT_READY && file_input_bytes(input).size < size) {
        status = read_more(input, size - file_input_bytes(input).size);
    }
    return status;
}

struct bytes
file_input_bytes(const struct file_input *input)
{
    size_t size = input->buffer.size - input->used;

    return (struct bytes){size ? input->buffer.data + input->used : NULL, size};
}

void
file_input_seek(struct file_input *input, uint64_t position)
{
    if (position >= input->position
        && position - input->position <= file_input_bytes(input).size) {
        input->used += position - input->position;
    } else {
        input->used = input->buffer.size;
    }
    input->position = position;
}

uint64_t
file_input_size(const struct file_input *input)
{
    struct stat status;

    return fstat(input->fd, &status) ? 0 : status.st_size;
}
