#include "common/output.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/escape.h"
#include "base/janitor.h"
#include "common/line_queue.h"

static struct line_queue *stderr_queue; /* NULL while printing may wait. */

static _Noreturn void
stdout_failed(void)
{
    /* Not status 0: the results that nobody read may have held a finding. */
    if (errno == EPIPE) {
        signal(SIGPIPE, SIG_DFL);
        raise(SIGPIPE);
    }
    output_fatal("cannot write to standard output: %s", strerror(errno));
}

void
output_write(struct buffer *results)
{
    if (results->size && fwrite(results->data, results->size, 1, stdout) != 1) {
        stdout_failed();
    }
    buffer_clear(results);
}

void
output_flush(void)
{
    if (fflush(stdout) != 0 || ferror(stdout)) {
        stdout_failed();
    }
}

int
output_finish(int status)
{
    output_flush();
    return status;
}

static void
drain_stderr(void)
{
    if (stderr_queue) {
        line_queue_drain(stderr_queue);
    }
}

void
output_never_block(void)
{
    /* Lines for a closed descriptor would end up in the next file opened. */
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
        if (fcntl(fd, F_GETFD) < 0) {
            open("/dev/null", O_RDONLY);
        }
    }
    stderr_queue = line_queue_create(STDERR_FILENO);
    if (!stderr_queue || atexit(drain_stderr)) {
        output_fatal("cannot start a thread");
    }
}

PRINTF_FORMAT(2, 0)
static void
print_line(bool named, const char *format, va_list arguments)
{
    struct buffer line = {0};
    char text[4096];

    vsnprintf(text, sizeof text, format, arguments);
    if (named) {
        buffer_printf(&line, "%s: ", program_invocation_short_name);
    }
    escape_for_terminal(&line, text, strlen(text));
    buffer_put_char(&line, '\n');

    /* One write, so that the lines of several threads do not mix. */
    if (stderr_queue) {
        line_queue_put(stderr_queue, buffer_bytes(&line));
    } else {
        fputs(buffer_string(&line), stderr);
    }
    buffer_destroy(&line);
}

void
output_note(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    print_line(false, format, arguments);
    va_end(arguments);
}

void
output_diagnostic(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    print_line(true, format, arguments);
    va_end(arguments);
}

void
output_fatal(const char *format, ...)
{
    va_list arguments;

    fflush(stdout);
    va_start(arguments, format);
    print_line(true, format, arguments);
    va_end(arguments);
    drain_stderr();
    janitor_sweep();

    /* Not exit(): other threads may still be using what it would tear down. */
    _exit(STATUS_ERROR);
}

int
output_error(const struct error *error)
{
    output_diagnostic("%s", error->message);
    return STATUS_ERROR;
}

static void
print_warning(void *context UNUSED, const char *message)
{
    output_diagnostic("warning: %s", message);
}

const struct warnings output_warnings = {.report = print_warning};

void
output_last_lines(struct bytes output, const char *prefix, int most)
{
    const char *text = (const char *) output.data;
    size_t end = output.size - (output.size && text[output.size - 1] == '\n');
    size_t start = end;

    for (int lines = 0; start; start--) {
        if (text[start - 1] == '\n' && ++lines == most) {
            break;
        }
    }
    while (start < end) {
        const char *newline = memchr(text + start, '\n', end - start);
        size_t length =
            newline ? (size_t) (newline - text) - start : end - start;

        output_note("%s%.*s", prefix, (int) length, text + start);
        start += length + 1;
    }
}
