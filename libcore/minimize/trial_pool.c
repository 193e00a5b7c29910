#include "minimize/trial_pool.h"

#include <errno.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/child.h"
#include "base/escape.h"
#include "base/event_loop.h"

enum {
    MAX_ATTEMPTS = 3,
    EXIT_NOT_FOUND = 127,
};

/* One attempt at the trials that have not ended. */
struct trial_pool_round {
    struct trial_pool *pool;
    const struct trial_request *requests;
    struct trial_result *results;
    size_t count;

    VECTOR(struct child *) children; /* Those that still run. */
    struct child_exit exit;          /* Of the child whose output is kept. */
};

/* Another machine has the same folder, and the program there or on its PATH. */
static bool
put_script(struct buffer *out, const struct trial_pool *pool,
           const struct trial_request *request, struct error *error)
{
    if (pool->workers->count) {
        char *folder = getcwd(NULL, 0);

        if (!folder) {
            return error_set_errno(error, errno, "the current folder");
        }
        buffer_put_string(out, "cd ");
        escape_for_shell(out, folder);
        buffer_put_string(out, " || exit\n");
        free(folder);
    }
    buffer_put_string(out, "program=");
    escape_for_shell(out, pool->program);
    buffer_printf(out,
                  "\ntest -x \"$program\" || program=${program##*/}\n"
                  "exec \"$program\" %s 2>&1 <<END\n",
                  pool->arguments);
    trial_request_format(out, request);
    buffer_put_string(out, "END\n");
    return true;
}

static void
take_line(void *round_, const char *line)
{
    struct trial_pool_round *round = round_;
    struct trial_pool *pool = round->pool;

    if (!trial_result_parse(line, round->results, round->count)
        && pool->on_line) {
        pool->on_line(pool->context, line);
    }
}

/* The input may be too long for a command line, so the child inherits it. */
static bool
start(struct trial_pool_round *round, const char *reader,
      const struct buffer *input, struct error *error)
{
    int file = memfd_create("trials", 0);
    struct child *child = NULL;

    if (file < 0
        || write(file, input->data, input->size) != (ssize_t) input->size) {
        error_format(error, errno, "cannot store a trial's request");
    } else {
        char *command = xasprintf("%s </dev/fd/%d", reader, file);

        child = child_start(&(struct child_options){command, take_line, round},
                            error);
        free(command);
    }
    if (file >= 0) {
        close(file);
    }
    if (child) {
        child_watch(child, round->pool->base, NULL, NULL);
        VECTOR_PUSH(&round->children, child);
    }
    return child != NULL;
}

static bool
start_all(struct trial_pool_round *round, struct error *error)
{
    const struct trial_pool *pool = round->pool;
    struct buffer scripts = {0}, parallel = {0};
    bool ok = true;

    for (size_t i = 0; ok && i < round->count; i++) {
        if (round->results[i].has_ended) {
            continue;
        }
        ok = put_script(&scripts, pool, &round->requests[i], error);
        if (pool->workers->count) {
            buffer_put_char(&scripts, '\0');
        } else {
            ok = ok && start(round, "exec sh", &scripts, error);
            buffer_clear(&scripts);
        }
    }
    if (ok && pool->workers->count) {
        workers_put_command(&parallel, pool->workers, pool->jobs);
        ok = start(round, buffer_string(&parallel), &scripts, error);
    }
    buffer_destroy(&scripts);
    buffer_destroy(&parallel);
    return ok;
}

/* The output that stays is that of a command which failed, if any did. */
static void
reap(struct trial_pool_round *round)
{
    for (size_t i = round->children.count; i--;) {
        struct child *child = round->children.items[i];

        if (!child_exit(child).ended) {
            continue;
        }
        if (!round->exit.status && !round->exit.signal) {
            struct bytes output = child_output(child);

            round->exit = child_exit(child);
            buffer_clear(&round->pool->output);
            buffer_put(&round->pool->output, output.data, output.size);
        }
        child_destroy(child);
        round->children.items[i] =
            round->children.items[--round->children.count];
    }
}

static bool
run_round(struct trial_pool_round *round, struct error *error)
{
    struct trial_pool *pool = round->pool;
    bool ok = start_all(round, error);

    while (ok && round->children.count) {
        event_loop_turn(pool->base, EVENT_LOOP_FOREVER);
        reap(round);
        ok = !pool->is_stopped
             || error_set_errno(error, EINTR, "the trials were stopped");
    }
    for (size_t i = 0; i < round->children.count; i++) {
        child_destroy(round->children.items[i]);
    }
    free(round->children.items);
    return ok;
}

static bool
give_up(const struct trial_pool_round *round, struct error *error)
{
    struct buffer how = {0};

    child_exit_format(&how, &round->exit);
    if (!round->pool->workers->count) {
        error_format(error, 0, "a trial gave no result: it %s",
                     buffer_string(&how));
    } else if (round->exit.status == EXIT_NOT_FOUND) {
        error_format(error, 0, "--sshlogin needs GNU parallel; install it");
    } else {
        error_format(error, 0,
                     "no machine of --sshlogin gave a trial's result; each "
                     "needs ssh without a password, this program, and the "
                     "same files in the same folder");
    }
    buffer_destroy(&how);
    return false;
}

bool
trial_pool_run(struct trial_pool *pool, const struct trial_request requests[],
               struct trial_result results[], size_t count, struct error *error)
{
    for (int attempts = 1;; attempts++) {
        struct trial_pool_round round = {.pool = pool,
                                         .requests = requests,
                                         .results = results,
                                         .count = count};
        size_t missing = 0;

        if (!run_round(&round, error)) {
            return false;
        }
        for (size_t i = 0; i < count; i++) {
            missing += !results[i].has_ended;
        }
        pool->has_worked |= missing < count;
        if (!missing) {
            return true;
        }

        /* Until one trial has worked, another would only repeat a mistake. */
        if (!pool->has_worked || attempts == MAX_ATTEMPTS) {
            return give_up(&round, error);
        }
        pool->lost += missing;
    }
}
