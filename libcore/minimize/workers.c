#include "minimize/workers.h"

#include "base/escape.h"
#include "base/parse.h"
#include "minimize/minimize.h"

/* Never asks for a password, and notices a machine that has gone silent. */
#define SSH                                      \
    "ssh -o BatchMode=yes -o ConnectTimeout=10 " \
    "-o ServerAliveInterval=5 -o ServerAliveCountMax=3"

static bool
add_worker(worker_list *workers, char *login, struct error *error)
{
    size_t digits = strspn(login, "0123456789");
    uint64_t jobs = 0;

    if (digits && login[digits] == '/') {
        login[digits] = '\0';
        if (!parse_uint(login, MINIMIZE_MAX_JOBS, &jobs, error)) {
            return false;
        }
        if (!jobs) {
            return error_set(error, "a machine must take at least one job");
        }
        login += digits + 1;
    }
    if (!*login || *login == '-' || *login == '@' || !strcmp(login, "..")) {
        return error_set(error, "'%.80s' is not of the form [JOBS/][USER@]HOST",
                         login);
    }
    VECTOR_PUSH(workers, (struct worker){xstrdup(login), jobs});
    return true;
}

bool
workers_add(worker_list *workers, const char *logins, struct error *error)
{
    char *copy = xstrdup(logins);
    bool ok = true;

    for (char *rest = copy; ok && rest;) {
        char *login = strsep(&rest, ",\n");

        ok = add_worker(workers, login + strspn(login, " \t"), error);
    }
    free(copy);
    return ok;
}

void
workers_destroy(worker_list *workers)
{
    for (size_t i = 0; i < workers->count; i++) {
        free(workers->items[i].login);
    }
    free(workers->items);
}

static size_t
jobs_of(const struct worker *worker, size_t fallback)
{
    return worker->jobs ? worker->jobs : fallback;
}

size_t
workers_capacity(const worker_list *workers, size_t jobs)
{
    size_t total = 0;

    for (size_t i = 0; i < workers->count; i++) {
        total += jobs_of(&workers->items[i], jobs);
    }
    return total;
}

/* The scripts travel as input, where parallel replaces no braces.  It tries a
 * job on every machine before it tries one again. */
void
workers_put_command(struct buffer *out, const worker_list *workers, size_t jobs)
{
    buffer_printf(out,
                  "PARALLEL_SSH=\"${PARALLEL_SSH:-" SSH "}\" parallel --pipe "
                  "--recend '\\0' --remove-rec-sep -N 1 --jobs 100%% "
                  "--retries %zu",
                  workers->count);
    for (size_t i = 0; i < workers->count; i++) {
        const struct worker *worker = &workers->items[i];

        buffer_printf(out, " --sshlogin %zu/", jobs_of(worker, jobs));
        escape_for_shell(out, worker->login);
    }
    buffer_put_string(out, " sh");
}
