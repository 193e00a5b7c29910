#include "base/child.h"

#include <errno.h>
#include <event2/event.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/timestamp.h"

#define GRACE_PERIOD SECOND
#define MIN_EXIT_CHECK_DELAY (250 * MICROSECOND)
#define MAX_EXIT_CHECK_DELAY (5 * MILLISECOND)

enum {
    READ_SIZE = 4096,
    READS_AT_ONCE = 64, /* More than a pipe holds, yet not without end. */
    EXIT_CHECK_MILLISECONDS = 2,
};

enum { READ_END, WRITE_END };

/* The guardian leads the process group and reads a pipe that only this process
 * can write.  The kernel closes that pipe however this process ends.  Until it
 * is reaped the guardian also keeps the group's number from being reused. */
static const char guardian_script[] =
    "trap '' HUP INT QUIT TERM; read -r line; kill -s KILL 0";

struct child {
    struct child_options options;
    pid_t guardian; /* 0 once the group is gone. */
    pid_t shell;
    int lifeline;
    int output_descriptor;
    bool output_ended;
    struct buffer output;
    struct buffer line;
    struct child_exit exit;

    /* Of child_watch(). */
    struct event *output_watch, *exit_watch;
    void (*on_exit)(void *context);
    void *exit_context;
    int64_t exit_check_delay;
};

int
child_spawn_shell(const char *script, pid_t group, int input, int output,
                  pid_t *pid)
{
    const int streams[] = {input, output, output};
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    sigset_t signals;

    posix_spawn_file_actions_init(&actions);
    for (int i = 0; i < (int) ARRAY_SIZE(streams); i++) {
        if (streams[i] < 0) {
            posix_spawn_file_actions_addopen(&actions, i, "/dev/null", O_RDWR,
                                             0);
        } else {
            posix_spawn_file_actions_adddup2(&actions, streams[i], i);
        }
    }

    /* What this process ignores or blocks, the command should not. */
    posix_spawnattr_init(&attributes);
    sigfillset(&signals);
    posix_spawnattr_setsigdefault(&attributes, &signals);
    sigemptyset(&signals);
    posix_spawnattr_setsigmask(&attributes, &signals);
    posix_spawnattr_setpgroup(&attributes, group);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF
                                              | POSIX_SPAWN_SETSIGMASK
                                              | POSIX_SPAWN_SETPGROUP);

    char *const argv[] = {(char *) "sh", (char *) (script ? "-c" : "-s"),
                          (char *) script, NULL};
    int number =
        posix_spawn(pid, "/bin/sh", &actions, &attributes, argv, environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    return number;
}

static int
start_guardian(struct child *child)
{
    int ends[2];

    if (pipe2(ends, O_CLOEXEC)) {
        return errno;
    }
    child->lifeline = ends[WRITE_END];

    int number = child_spawn_shell(guardian_script, 0, ends[READ_END], -1,
                                   &child->guardian);
    close(ends[READ_END]);
    return number;
}

static int
start_shell(struct child *child)
{
    int ends[2];

    if (pipe2(ends, O_CLOEXEC)) {
        return errno;
    }
    child->output_descriptor = ends[READ_END];
    fcntl(child->output_descriptor, F_SETFL, O_NONBLOCK);

    int number = child_spawn_shell(child->options.command, child->guardian, -1,
                                   ends[WRITE_END], &child->shell);
    close(ends[WRITE_END]);
    return number;
}

/* A timer finds the exit, since a descendant may keep the output open. */
static void
check_exit_after(struct child *child, int64_t delay)
{
    struct timeval interval = timestamp_to_timeval(delay);

    child->exit_check_delay = delay;
    evtimer_add(child->exit_watch, &interval);
}

static void
on_output(evutil_socket_t fd UNUSED, short what UNUSED, void *child_)
{
    struct child *child = child_;

    child_poll(child);
    if (child->output_ended) {
        event_del(child->output_watch);
        if (evtimer_pending(child->exit_watch, NULL)) {
            check_exit_after(child, MIN_EXIT_CHECK_DELAY);
        }
    }
}

static void
check_exit(evutil_socket_t fd UNUSED, short what UNUSED, void *child_)
{
    struct child *child = child_;

    if (child_poll(child)) {
        check_exit_after(
            child, MIN(2 * child->exit_check_delay, MAX_EXIT_CHECK_DELAY));
    } else if (child->on_exit) {
        child->on_exit(child->exit_context);
    }
}

void
child_watch(struct child *child, struct event_base *base,
            void (*on_exit)(void *context), void *context)
{
    child->on_exit = on_exit;
    child->exit_context = context;
    child->output_watch = event_new(base, child->output_descriptor,
                                    EV_READ | EV_PERSIST, on_output, child);
    child->exit_watch = evtimer_new(base, check_exit, child);
    event_add(child->output_watch, NULL);
    check_exit_after(child, MAX_EXIT_CHECK_DELAY);
}

struct child *
child_start(const struct child_options *options, struct error *error)
{
    struct child *child = xmalloc(sizeof *child);

    *child = (struct child){
        .options = *options, .lifeline = -1, .output_descriptor = -1};

    int number = start_guardian(child);
    if (!number) {
        number = start_shell(child);
    }
    if (number) {
        child->exit.ended = child->output_ended = true;
        child_destroy(child);
        error_format(error, number, "cannot run '%s'", options->command);
        return NULL;
    }
    return child;
}

void
child_destroy(struct child *child)
{
    if (!child) {
        return;
    }
    if (child->output_watch) {
        event_free(child->output_watch);
        event_free(child->exit_watch);
    }
    child_stop(child);
    if (child->lifeline >= 0) {
        close(child->lifeline);
    }
    if (child->output_descriptor >= 0) {
        close(child->output_descriptor);
    }
    buffer_destroy(&child->output);
    buffer_destroy(&child->line);
    free(child);
}

static void
end_line(struct child *child)
{
    child->options.on_line(child->options.context, buffer_string(&child->line));
    buffer_clear(&child->line);
}

static void
take_output(struct child *child, const char *text, size_t length)
{
    buffer_put(&child->output, text, length);
    if (child->output.size > 2 * CHILD_OUTPUT_KEPT) {
        buffer_consume(&child->output,
                       child->output.size - CHILD_OUTPUT_KEPT - 1);
    }

    for (size_t i = 0; child->options.on_line && i < length; i++) {
        if (text[i] != '\n') {
            buffer_put_char(&child->line, text[i]);
        }
        if (text[i] == '\n' || child->line.size == CHILD_OUTPUT_KEPT) {
            end_line(child);
        }
    }
}

static void
read_output(struct child *child)
{
    for (int i = 0; i < READS_AT_ONCE && !child->output_ended; i++) {
        char text[READ_SIZE];
        ssize_t length = read(child->output_descriptor, text, sizeof text);

        if (length > 0) {
            take_output(child, text, length);
        } else if (length < 0 && (errno == EAGAIN || errno == EINTR)) {
            return;
        } else {
            child->output_ended = true;
            if (child->line.size) {
                end_line(child);
            }
        }
    }
}

/* Returns whether the process has ended. */
static bool
reap(pid_t pid, int flags, int *status)
{
    pid_t result;

    do {
        result = waitpid(pid, status, flags);
    } while (result < 0 && errno == EINTR);
    return result != 0;
}

static void
reap_shell(struct child *child, int flags)
{
    int status = 0;

    if (!child->exit.ended && reap(child->shell, flags, &status)) {
        child->exit.ended = true;
        child->exit.status = WIFEXITED(status) ? WEXITSTATUS(status) : 0;
        child->exit.signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
    }
}

bool
child_poll(struct child *child)
{
    /* In this order, all that an ended shell wrote has been read. */
    reap_shell(child, WNOHANG);
    read_output(child);
    return !child->exit.ended;
}

static void
nap(const struct child *child)
{
    struct pollfd output = {child->output_descriptor, POLLIN, 0};

    poll(&output, !child->output_ended, EXIT_CHECK_MILLISECONDS);
}

bool
child_wait(struct child *child, int64_t deadline)
{
    while (child_poll(child) && timestamp_monotonic() < deadline) {
        nap(child);
    }
    return child->exit.ended;
}

/* The shell's descendants cannot be waited for, but they share its output, so
 * the end of that shows that they are gone. */
static void
signal_group(struct child *child, int signal_number)
{
    int64_t deadline = timestamp_monotonic() + GRACE_PERIOD;

    kill(-child->guardian, signal_number);
    while ((child_poll(child) || !child->output_ended)
           && timestamp_monotonic() < deadline) {
        nap(child);
    }
}

static void
end_group(struct child *child, bool warn)
{
    if (!child->guardian) {
        return;
    }
    child->exit.stopped = child_poll(child);
    if (warn) {
        signal_group(child, SIGTERM);
    }
    signal_group(child, SIGKILL);
    if (!child->exit.ended) {
        kill(child->shell, SIGKILL); /* It has left the group. */
        reap_shell(child, 0);
    }
    reap(child->guardian, 0, NULL);
    child->guardian = 0;
}

void
child_stop(struct child *child)
{
    end_group(child, true);
}

void
child_kill(struct child *child)
{
    end_group(child, false);
}

pid_t
child_pid(const struct child *child)
{
    return child->shell;
}

struct child_exit
child_exit(const struct child *child)
{
    return child->exit;
}

void
child_exit_format(struct buffer *out, const struct child_exit *exit)
{
    if (exit->signal) {
        buffer_printf(out, "was killed by signal %d (%s)", exit->signal,
                      strsignal(exit->signal));
    } else {
        buffer_printf(out, "exited with status %d", exit->status);
    }
}

struct bytes
child_output(const struct child *child)
{
    struct bytes all = buffer_bytes(&child->output);

    if (all.size <= CHILD_OUTPUT_KEPT) {
        return all;
    }

    const uint8_t *end = all.data + all.size;
    const uint8_t *start = end - CHILD_OUTPUT_KEPT;
    const uint8_t *newline = memchr(start - 1, '\n', CHILD_OUTPUT_KEPT);
    start = newline ? newline + 1 : start;
    return (struct bytes){start, end - start};
}

bool
child_find_port(uint16_t *port, struct error *error)
{
    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t length = sizeof address;
    int probe = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    bool found = probe >= 0
                 && !bind(probe, (struct sockaddr *) &address, length)
                 && !getsockname(probe, (struct sockaddr *) &address, &length);

    if (!found) {
        error_format(error, errno, "cannot find a free loopback port");
    }
    if (probe >= 0) {
        close(probe);
    }
    *port = ntohs(address.sin_port);
    return found;
}

char *
child_substitute(const char *text, const char *placeholder, const char *value)
{
    struct buffer result = {0};

    for (const char *found; (found = strstr(text, placeholder));
         text = found + strlen(placeholder)) {
        buffer_put(&result, text, found - text);
        buffer_put_string(&result, value);
    }
    buffer_put_string(&result, text);
    return buffer_string(&result);
}
