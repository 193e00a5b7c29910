#include "common/progress_meter.h"

#include <inttypes.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/timestamp.h"

enum { DRAWS_PER_SECOND = 4 };

#define ERASE_LINE "\033[K"

static struct {
    struct progress progress;
    int64_t start;

    pthread_mutex_t mutex; /* Guards the rest. */
    int64_t next_draw;     /* INT64_MAX once it is stopped. */
    bool is_shown;
} meter = {.mutex = PTHREAD_MUTEX_INITIALIZER};

/* Leaves the cursor at the start of the line, so that a warning covers it. */
static void
draw(int64_t now)
{
    const char *items = meter.progress.items;
    uint64_t total = meter.progress.total;

    fprintf(stderr, ERASE_LINE "%" PRId64 " s", (now - meter.start) / SECOND);
    if (items) {
        fprintf(stderr, ", %s: %" PRIu64, items, meter.progress.done);
    }
    fprintf(stderr, items && total ? " of %" PRIu64 "\r" : "\r", total);
    meter.is_shown = true;
}

static void *
keep_drawing(void *unused)
{
    const struct timespec pause = {.tv_nsec = 1000000000 / DRAWS_PER_SECOND};

    while (!nanosleep(&pause, NULL)) {
        int64_t now = timestamp_monotonic();

        pthread_mutex_lock(&meter.mutex);
        if (now >= meter.next_draw && tcgetpgrp(STDERR_FILENO) == getpgrp()) {
            draw(now);
        }
        pthread_mutex_unlock(&meter.mutex);
    }
    return unused;
}

struct progress *
progress_meter_start(void)
{
    sigset_t all, before;
    pthread_t thread;

    if (!isatty(STDERR_FILENO)) {
        return NULL;
    }
    meter.start = timestamp_monotonic();
    meter.next_draw = meter.start + SECOND;
    atexit(progress_meter_stop);

    /* Signals stay with the job's thread. */
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    if (!pthread_create(&thread, NULL, keep_drawing, NULL)) {
        pthread_detach(thread);
    }
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return &meter.progress;
}

static void
hide_until(int64_t time)
{
    pthread_mutex_lock(&meter.mutex);
    if (meter.is_shown) {
        fputs(ERASE_LINE, stderr);
    }
    meter.is_shown = false;
    meter.next_draw = time > meter.next_draw ? time : meter.next_draw;
    pthread_mutex_unlock(&meter.mutex);
}

void
progress_meter_hide(void)
{
    hide_until(timestamp_monotonic() + SECOND);
}

void
progress_meter_stop(void)
{
    hide_until(INT64_MAX);
}
