#include "record/metrics.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/timestamp.h"

#define PATIENCE (2 * SECOND)

/* The collector runs as another user, and counts are no secret. */
enum { FILE_MODE = 0644 };

struct metrics {
    char *path;
    struct warnings warnings;
    pthread_t thread;

    pthread_mutex_t mutex; /* Guards the rest. */
    pthread_cond_t changed;
    struct record_counts counts;
    bool fresh;
    bool closing;
};

static bool
fill_and_close(int fd, const struct record_counts *counts)
{
    struct buffer text = {0};

    record_counts_format_metrics(&text, counts);
    errno = ENOSPC; /* What a short write means. */

    bool ok = write(fd, text.data, text.size) == (ssize_t) text.size
              && !fchmod(fd, FILE_MODE);
    buffer_destroy(&text);
    return !close(fd) && ok;
}

static bool
replace_file(const char *path, const struct record_counts *counts,
             struct error *error)
{
    char *temporary = xasprintf("%s.XXXXXX", path);
    int fd = mkostemp(temporary, O_CLOEXEC);
    bool ok = fd >= 0 && fill_and_close(fd, counts) && !rename(temporary, path);

    if (!ok) {
        error_format(error, errno, "%s: cannot write the metrics", path);
        if (fd >= 0) {
            unlink(temporary);
        }
    }
    free(temporary);
    return ok;
}

/* Waits for an update.  Returns false if there will be none. */
static bool
take_counts(struct metrics *metrics, struct record_counts *counts)
{
    pthread_mutex_lock(&metrics->mutex);
    while (!metrics->fresh && !metrics->closing) {
        pthread_cond_wait(&metrics->changed, &metrics->mutex);
    }

    bool fresh = metrics->fresh;
    *counts = metrics->counts;
    metrics->fresh = false;
    pthread_mutex_unlock(&metrics->mutex);
    return fresh;
}

static void *
write_updates(void *metrics_)
{
    struct metrics *metrics = metrics_;
    struct record_counts counts;
    struct error error;

    for (bool was_ok = true; take_counts(metrics, &counts);) {
        bool ok = replace_file(metrics->path, &counts, &error);

        if (was_ok && !ok) {
            warnings_report(&metrics->warnings, "%s", error.message);
        }
        was_ok = ok;
    }
    return NULL;
}

static void
destroy(struct metrics *metrics)
{
    free(metrics->path);
    free(metrics);
}

struct metrics *
metrics_open(const char *path, const struct warnings *warnings,
             struct error *error)
{
    struct stat status;

    /* A rename would replace /dev/null as readily as a file. */
    if (!lstat(path, &status) && !S_ISREG(status.st_mode)) {
        error_format(error, 0, "%s: the metrics need a regular file", path);
        return NULL;
    }
    if (!replace_file(path, &(struct record_counts){0}, error)) {
        return NULL;
    }

    struct metrics *metrics = xmalloc(sizeof *metrics);
    *metrics = (struct metrics){
        .path = xstrdup(path),
        .warnings = *warnings,
        .mutex = PTHREAD_MUTEX_INITIALIZER,
        .changed = PTHREAD_COND_INITIALIZER,
    };

    int number = pthread_create(&metrics->thread, NULL, write_updates, metrics);
    if (number) {
        error_format(error, number, "cannot start a thread");
        destroy(metrics);
        return NULL;
    }
    return metrics;
}

void
metrics_update(struct metrics *metrics, const struct record_counts *counts)
{
    pthread_mutex_lock(&metrics->mutex);
    metrics->counts = *counts;
    metrics->fresh = true;
    pthread_cond_signal(&metrics->changed);
    pthread_mutex_unlock(&metrics->mutex);
}

void
metrics_close(struct metrics *metrics)
{
    if (!metrics) {
        return;
    }
    pthread_mutex_lock(&metrics->mutex);
    metrics->closing = true;
    pthread_cond_signal(&metrics->changed);
    pthread_mutex_unlock(&metrics->mutex);

    /* A thread that is stuck on the disk keeps its memory. */
    struct timespec limit = timestamp_to_timespec(timestamp_now() + PATIENCE);
    if (pthread_timedjoin_np(metrics->thread, NULL, &limit)) {
        pthread_detach(metrics->thread);
    } else {
        destroy(metrics);
    }
}
