#include "base/janitor.h"

#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/child.h"
#include "base/escape.h"
#include "base/memory.h"

/* The shell reads its commands from a socket, and so ends when this process
 * does.  Its arguments are the folders. */
static const char script[] =
    "trap '' HUP INT QUIT TERM; "
    "trap '[ $# = 0 ] || command -p rm -rf -- \"$@\"' EXIT\n";

static const int fatal_signals[] = {SIGHUP,  SIGINT,  SIGQUIT, SIGPIPE, SIGALRM,
                                    SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU};

/* Global, since a signal handler needs them. */
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static VECTOR(const char *) folders;
static _Atomic int lifeline = -1;
static pid_t shell;

void
signals_block(sigset_t *before)
{
    sigset_t all;

    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, before);
}

void
signals_restore(const sigset_t *before)
{
    pthread_sigmask(SIG_SETMASK, before, NULL);
}

void
janitor_sweep(void)
{
    int descriptor = atomic_exchange(&lifeline, -1);

    if (descriptor >= 0) {
        close(descriptor);
        while (waitpid(shell, NULL, 0) < 0 && errno == EINTR) {
        }
    }
}

static void
sweep_and_die(int number)
{
    janitor_sweep();
    signal(number, SIG_DFL);
    raise(number);
}

static void
catch_endings(void)
{
    struct sigaction action = {.sa_handler = sweep_and_die}, old;

    sigfillset(&action.sa_mask);
    for (size_t i = 0; i < ARRAY_SIZE(fatal_signals); i++) {
        if (!sigaction(fatal_signals[i], NULL, &old)
            && old.sa_handler == SIG_DFL) {
            sigaction(fatal_signals[i], &action, NULL);
        }
    }
}

static void
catch_exit(void)
{
    atexit(janitor_sweep);
}

/* Without a shell the work goes on: only an abrupt end leaves a folder. */
static void
start_shell(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    int ends[2];

    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends)) {
        return;
    }
    if (child_spawn_shell(NULL, 0, ends[1], -1, &shell)) {
        close(ends[0]);
    } else {
        send(ends[0], script, strlen(script), MSG_NOSIGNAL);
        lifeline = ends[0];
        pthread_once(&once, catch_exit);
    }
    close(ends[1]);
}

/* The braces make a command that is cut short a syntax error, and not a list
 * of other paths. */
static void
send_folders(void)
{
    struct buffer command = {0};

    buffer_put_string(&command, "{ set --");
    for (size_t i = 0; i < folders.count; i++) {
        buffer_put_char(&command, ' ');
        escape_for_shell(&command, folders.items[i]);
    }
    buffer_put_string(&command, "; }\n");
    send(lifeline, command.data, command.size, MSG_NOSIGNAL);
    buffer_destroy(&command);
}

void
janitor_watch(const char *folder)
{
    pthread_mutex_lock(&mutex);
    VECTOR_PUSH(&folders, folder);
    if (lifeline < 0) {
        start_shell();
    }
    catch_endings();
    send_folders();
    pthread_mutex_unlock(&mutex);
}

void
janitor_forget(const char *folder)
{
    pthread_mutex_lock(&mutex);
    for (size_t i = 0; i < folders.count; i++) {
        if (folders.items[i] == folder) {
            folders.items[i] = folders.items[--folders.count];
            break;
        }
    }
    send_folders();
    if (!folders.count) {
        janitor_sweep();
    }
    pthread_mutex_unlock(&mutex);
}
