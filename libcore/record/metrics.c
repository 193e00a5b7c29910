#include "record/metrics.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/draft.h"
#include "base/inputs.h"
#include "base/memory.h"
#include "base/timestamp.h"

#define TIMEOUT SECOND

/* The collector runs as another user, and counts are no secret. */
enum { FILE_MODE = 0644 };

struct metrics {
    char *path;
    struct warnings warnings;
    pthread_t thread;
    bool is_failing;

    pthread_mutex_t mutex; /* Guards the rest. */
    pthread_cond_t changed;
    struct record_counts counts;
    bool fresh;
    bool closing;
};

bool
metrics_check(const char *path, struct error *error)
{
    char start[sizeof RECORD_METRICS_START - 1];
    struct stat status;

    if (!inputs_spare(path, error)) {
        return false;
    }
    if (stat(path, &status) || !S_ISREG(status.st_mode) || !status.st_size) {
        return true;
    }

    int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0) {
        return error_set_errno(error, errno, "%s: cannot read the metrics",
                               path);
    }

    bool is_ours = read(fd, start, sizeof start) == sizeof start
                   && !memcmp(start, RECORD_METRICS_START, sizeof start);
    close(fd);
    return is_ours
           || error_set(error,
                        "%s: holds something other than a recorder's metrics; "
                        "name another file for them",
                        path);
}

/* Writes all of a file and closes it.  Returns 0 or an errno. */
static int
fill_and_close(int fd, struct bytes text)
{
    off_t size = (off_t) text.size;
    int number = write_fully(fd, &text);

    if (!number && ftruncate(fd, size)) {
        number = errno;
    }
    return close(fd) && !number ? errno : number;
}

static int
replace_file(const char *path, struct bytes text)
{
    char *temporary = xasprintf("%s.XXXXXX", path);
    int fd = mkostemp(temporary, O_CLOEXEC);
    int number = fd < 0 ? errno : fill_and_close(fd, text);

    if (!number && (chmod(temporary, FILE_MODE) || rename(temporary, path))) {
        number = errno;
    }
    if (number && fd >= 0) {
        unlink(temporary);
    }
    free(temporary);
    return number;
}

/* Works on a full disk, since the old file already has its block. */
static int
overwrite_file(const char *path, struct bytes text)
{
    int fd = open(path, O_WRONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);

    return fd < 0 ? errno : fill_and_close(fd, text);
}

static bool
write_file(const char *path, const struct record_counts *counts,
           struct error *error)
{
    struct stat status;

    /* A rename would replace /dev/null as readily as a file. */
    if (!lstat(path, &status) && !S_ISREG(status.st_mode)) {
        return error_set(error, "%s: the metrics need a regular file", path);
    }
    if (!metrics_check(path, error)) {
        return false;
    }

    struct buffer text = {0};
    record_counts_format_metrics(&text, counts);

    int number = replace_file(path, buffer_bytes(&text));
    bool ok = !number || !overwrite_file(path, buffer_bytes(&text));
    buffer_destroy(&text);
    if (!ok) {
        /* Old counts would go on saying that nothing is lost. */
        unlink(path);
        error_format(error, number, "%s: cannot write the metrics", path);
    }
    return ok;
}

static void
write_or_warn(struct metrics *metrics, const struct record_counts *counts)
{
    struct error error;
    bool ok = write_file(metrics->path, counts, &error);

    if (!ok && !metrics->is_failing) {
        warnings_report(&metrics->warnings, "%s", error.message);
    }
    metrics->is_failing = !ok;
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

    while (take_counts(metrics, &counts)) {
        write_or_warn(metrics, &counts);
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
metrics_open(const char *path, const struct record_counts *counts,
             const struct warnings *warnings, struct error *error)
{
    struct metrics *metrics = xmalloc(sizeof *metrics);

    *metrics = (struct metrics){
        .path = xstrdup(path),
        .warnings = *warnings,
        .mutex = PTHREAD_MUTEX_INITIALIZER,
        .changed = PTHREAD_COND_INITIALIZER,
    };
    write_or_warn(metrics, counts);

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
    struct timespec limit = timestamp_to_timespec(timestamp_now() + TIMEOUT);
    if (pthread_timedjoin_np(metrics->thread, NULL, &limit)) {
        pthread_detach(metrics->thread);
    } else {
        destroy(metrics);
    }
}
