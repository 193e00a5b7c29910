#include "base/text_file.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/escape.h"
#include "base/input_stream.h"
#include "base/memory.h"

enum { READ_SIZE = 1 << 16, MAX_MARK_SIZE = 4 };

struct text_file {
    char *name;
    bool is_stdin;
    int fd;
    struct input_stream *decompressed; /* Or NULL. */
    bool ended;
    size_t line_number;
    bool (*wait)(void *context, int descriptor);
    void *wait_context;

    bool encoding_known;
    const char *encoding; /* NULL for UTF-8, which needs no converter. */
    iconv_t converter;
    struct buffer raw; /* Read, and not yet converted. */

    struct buffer text;
    size_t position;
    bool after_carriage_return;
    bool line_ended;
};

struct text_file *
text_file_open(const char *path, struct error *error)
{
    bool is_stdin = !strcmp(path, "-");
    int fd = is_stdin ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                      : open(path, O_RDONLY | O_CLOEXEC);

    if (fd < 0) {
        error_format(error, errno, "%s", path);
        return NULL;
    }

    struct text_file *file = xcalloc(1, sizeof *file);
    file->name = xstrdup(is_stdin ? "standard input" : path);
    file->is_stdin = is_stdin;
    file->fd = fd;
    return file;
}

void
text_file_close(struct text_file *file)
{
    if (!file) {
        return;
    }
    if (file->encoding) {
        iconv_close(file->converter);
    }
    input_stream_destroy(file->decompressed);
    close(file->fd);
    buffer_destroy(&file->raw);
    buffer_destroy(&file->text);
    free(file->name);
    free(file);
}

void
text_file_set_wait(struct text_file *file,
                   bool (*wait)(void *context, int descriptor), void *context)
{
    file->wait = wait;
    file->wait_context = context;
}

static bool
choose_encoding(struct text_file *file, struct error *error)
{
    /* UTF-32LE's mark starts with UTF-16LE's. */
    static const struct {
        const char *encoding;
        const char *bytes;
        size_t size;
    } marks[] = {
        {"UTF-32LE", "\xff\xfe\0\0", 4},
        {"UTF-32BE", "\0\0\xfe\xff", 4},
        {"UTF-16LE", "\xff\xfe", 2},
        {"UTF-16BE", "\xfe\xff", 2},
    };

    file->encoding_known = true;
    for (size_t i = 0; i < ARRAY_SIZE(marks) && !file->encoding; i++) {
        if (file->raw.size >= marks[i].size
            && !memcmp(file->raw.data, marks[i].bytes, marks[i].size)) {
            file->converter = iconv_open("UTF-8", marks[i].encoding);
            if ((intptr_t) file->converter == -1) {
                return error_set_errno(error, errno, "cannot convert %s",
                                       marks[i].encoding);
            }
            file->encoding = marks[i].encoding;
        }
    }
    return true;
}

static bool
convert(struct text_file *file, struct error *error)
{
    if (!file->encoding) {
        buffer_put(&file->text, file->raw.data, file->raw.size);
        buffer_clear(&file->raw);
        return true;
    }

    char *in = (char *) file->raw.data;
    size_t in_left = file->raw.size;
    size_t room = in_left * 2;
    char *out = (char *) buffer_reserve(&file->text, room);
    size_t out_left = room;

    /* EINVAL is half a character, whose rest the next read may bring. */
    if (iconv(file->converter, &in, &in_left, &out, &out_left) == (size_t) -1
        && (errno != EINVAL || file->ended)) {
        return error_set(error,
                         "the file starts as %s text and goes on as "
                         "something else; save it as UTF-8",
                         file->encoding);
    }
    file->text.size += room - out_left;
    buffer_consume(&file->raw, file->raw.size - in_left);
    return true;
}

static bool
read_raw(struct text_file *file, struct error *error)
{
    struct input_stream *stream = file->decompressed;
    uint8_t *place = buffer_reserve(&file->raw, READ_SIZE);
    ssize_t size = stream
                       ? (ssize_t) input_stream_read(stream, place, READ_SIZE)
                       : TEMP_FAILURE_RETRY(read(file->fd, place, READ_SIZE));

    if (size < 0 || (stream && input_stream_errno(stream))) {
        return error_set_errno(
            error, stream ? input_stream_errno(stream) : errno, "cannot read");
    }
    if (!size && stream && input_stream_damage(stream)) {
        return error_set(error, "%s", input_stream_damage(stream));
    }
    file->raw.size += (size_t) size;
    file->ended = !size;
    return true;
}

static bool
read_more(struct text_file *file, struct error *error)
{
    if (file->wait && !file->wait(file->wait_context, file->fd)) {
        file->ended = true;
        return true;
    }
    if (!read_raw(file, error)) {
        return false;
    }
    if (!file->encoding_known && !file->decompressed
        && input_stream_is_compressed(buffer_bytes(&file->raw))) {
        file->decompressed =
            input_stream_create(file->fd, buffer_bytes(&file->raw));
        buffer_clear(&file->raw);
    }
    buffer_consume(&file->text, file->position);
    file->position = 0;
    if (!file->encoding_known) {
        if (file->raw.size < MAX_MARK_SIZE && !file->ended) {
            return true;
        }
        if (!choose_encoding(file, error)) {
            return false;
        }
    }
    return convert(file, error);
}

static void
remove_invisible_characters(char *line)
{
    char *out = strpbrk(line, "\xef\xe2\xc2");

    if (!out) {
        return;
    }
    for (const char *in = out; *in;) {
        if (!strncmp(in, "\ufeff", 3) || !strncmp(in, "\u200b", 3)) {
            in += 3;
        } else if (!strncmp(in, "\u00a0", 2)) {
            *out++ = ' ';
            in += 2;
        } else {
            *out++ = *in++;
        }
    }
    *out = '\0';
}

/* ASCII in UTF-16 has a zero as the first byte of each pair, or the second. */
static bool
refuse_zero_byte(const struct text_file *file, size_t offset,
                 struct error *error)
{
    struct buffer path = {0};

    if (file->encoding || file->line_number > 1) {
        return error_set(error,
                         "this is not a text file: it holds a zero byte");
    }
    escape_for_shell(&path, file->is_stdin ? "-" : file->name);
    error_format(error, 0,
                 "this is not a text file: it holds a zero byte; if it is "
                 "UTF-16 without a byte-order mark, convert it with: iconv -f "
                 "UTF-16%s -t UTF-8 %s",
                 offset % 2 ? "LE" : "BE", buffer_string(&path));
    buffer_destroy(&path);
    return false;
}

/* Reads until the line at 'position' is whole, and measures it. */
static bool
complete_line(struct text_file *file, size_t *length, struct error *error)
{
    for (*length = 0;;) {
        const char *text = buffer_string(&file->text);

        if (file->after_carriage_return && file->position < file->text.size) {
            file->position += text[file->position] == '\n';
            file->after_carriage_return = false;
        }
        *length += strcspn(text + file->position + *length, "\r\n");

        size_t end = file->position + *length;
        if (*length > TEXT_FILE_MAX_LINE_LENGTH) {
            return error_set(error,
                             "the line is longer than the limit of "
                             "%d bytes",
                             TEXT_FILE_MAX_LINE_LENGTH);
        }
        if (end < file->text.size) {
            return text[end] || refuse_zero_byte(file, end, error);
        }
        if (file->ended) {
            return true;
        }
        if (!read_more(file, error)) {
            return false;
        }
    }
}

enum next
text_file_next(struct text_file *file, char **line, struct error *error)
{
    size_t length;

    if (!complete_line(file, &length, error)) {
        file->line_number++;
        text_file_locate(file, error);
        return NEXT_ERROR;
    }
    if (file->position == file->text.size) {
        return NEXT_END;
    }

    *line = (char *) file->text.data + file->position;
    file->after_carriage_return = (*line)[length] == '\r';
    file->line_ended = (*line)[length] != '\0';
    (*line)[length] = '\0';
    file->position = MIN(file->position + length + 1, file->text.size);
    file->line_number++;
    remove_invisible_characters(*line);
    return NEXT_ITEM;
}

const char *
text_file_name(const struct text_file *file)
{
    return file->name;
}

size_t
text_file_line_number(const struct text_file *file)
{
    return file->line_number;
}

bool
text_file_line_ended(const struct text_file *file)
{
    return file->line_ended;
}

bool
text_file_locate(const struct text_file *file, struct error *error)
{
    return error_prefix(error, "%s:%zu", file->name, file->line_number);
}
