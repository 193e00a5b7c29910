/* A shell command that runs beside this process, with its output captured.
 *
 * The command gets a process group of its own.  The group is killed when the
 * child is stopped, and also when this process ends in any way, SIGKILL
 * included.  Only a descendant that leaves the group, as a daemon does, can
 * outlive it. */

#ifndef BASE_CHILD_H
#define BASE_CHILD_H

#include <stdint.h>
#include <sys/types.h>

#include "base/buffer.h"
#include "base/error.h"

/* How much of the end of the output is kept, and the longest line. */
enum { CHILD_OUTPUT_KEPT = 16 << 10 };

struct event_base;

struct child_options {
    const char *command; /* For "sh -c". */

    /* If not NULL, gets each line of stdout and stderr, without its ending. */
    void (*on_line)(void *context, const char *line);
    void *context;
};

struct child_exit {
    bool ended;   /* If false, the rest is zeros. */
    bool stopped; /* It was still running at child_stop(). */
    int status;   /* Its exit status, unless a signal ended it. */
    int signal;   /* The signal that did, or 0. */
};

struct child;

struct child *child_start(const struct child_options *, struct error *);

/* Stops the child, if that is still to do, and frees it. */
void child_destroy(struct child *);

/* Has a loop take in the output from now on, and wake when the shell has ended.
 * It then calls 'on_exit', unless that is NULL.  A child that is not watched
 * blocks on its output unless child_poll() is called. */
void child_watch(struct child *, struct event_base *,
                 void (*on_exit)(void *context), void *context);

/* Takes in output and notices an exit, without blocking.  Returns whether the
 * shell still runs. */
bool child_poll(struct child *);

/* Returns whether the shell ended by 'deadline', a monotonic time.  The event
 * loop does not run meanwhile. */
bool child_wait(struct child *, int64_t deadline);

/* Sends the group SIGTERM, and SIGKILL if it lingers, and reaps the shell. */
void child_stop(struct child *);

/* The same with no warning, as if it had crashed. */
void child_kill(struct child *);

pid_t child_pid(const struct child *); /* The shell's. */

struct child_exit child_exit(const struct child *);

/* Appends "exited with status 1" or "was killed by signal 9 (Killed)". */
void child_exit_format(struct buffer *, const struct child_exit *);

/* The last whole lines of the output, until the next call on the child. */
struct bytes child_output(const struct child *);

/* Starts a bare shell in process group 'group', or a new one for 0.  It runs
 * 'script', or for NULL what comes from 'input'.  A descriptor of -1 stands for
 * /dev/null.  Returns 0 or an errno. */
int child_spawn_shell(const char *script, pid_t group, int input, int output,
                      pid_t *);

/* Placeholders in commands. */

#define CHILD_PORT "{port}"

/* Finds a TCP port that is free on the loopback address. */
bool child_find_port(uint16_t *port, struct error *);

/* Returns 'text' with 'value' for each 'placeholder'.  The caller frees it. */
char *child_substitute(const char *text, const char *placeholder,
                       const char *value);

#endif
