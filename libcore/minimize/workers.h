/* The machines that GNU parallel runs trials on.  It does all the scheduling,
 * and moves a job that fails to another machine. */

#ifndef MINIMIZE_WORKERS_H
#define MINIMIZE_WORKERS_H

#include "base/buffer.h"
#include "base/error.h"
#include "base/memory.h"

struct worker {
    char *login; /* As parallel's --sshlogin takes it, less "N/". */
    size_t jobs; /* Or 0 if it has no number of its own. */
};

/* All zeros is none. */
typedef VECTOR(struct worker) worker_list;

/* Adds a list with commas of "[N/]LOGIN". */
bool workers_add(worker_list *, const char *logins, struct error *);
void workers_destroy(worker_list *);

/* How many trials run at once, if a machine takes 'jobs' by default. */
size_t workers_capacity(const worker_list *, size_t jobs);

/* Appends a command that reads shell scripts, each ended by a null byte, and
 * runs them on the machines. */
void workers_put_command(struct buffer *, const worker_list *, size_t jobs);

#endif
