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
    buffer_destroy(&input->buffer);
}

static enum file_input_status
read_more(struct file_input *input, size_t wanted)
{
    struct pollfd readable = {.fd = input->fd, .events = POLLIN};
    struct buffer *buffer = &input->buffer;

    if (!input->seekable && poll(&readable, 1, 0) <= 0) {
        return FILE_INPUT_WAIT;
    }
    buffer_consume(buffer, input->used);
    input->used = 0;

    size_t room = MIN(wanted + SMALLEST_READ, LARGEST_READ);
    uint8_t *place = buffer_reserve(buffer, room);
    ssize_t got = input->seekable ? pread(input->fd, place, room,
                                          input->position + buffer->size)
                                  : read(input->fd, place, room);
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
