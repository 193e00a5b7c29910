#include "trace/live_file.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "base/draft.h"
#include "base/inputs.h"
#include "base/memory.h"

enum {
    FILE_MODE = 0600, /* Traces hold other people's traffic. */

    /* A reader takes the lock for a moment, to see whether a writer has it. */
    LOCK_ATTEMPTS = 20,
    LOCK_INTERVAL_MICROSECONDS = 5000,
};

struct live_file {
    char *path;
    char *target; /* What a link at the path led to at the start, or NULL. */
    bool force;
    bool is_fifo;

    int fd; /* Or -1. */
    struct stat identity;
    uint64_t size;
};

int
live_file_create_at(int directory, const char *name)
{
    int fd =
        openat(directory, name,
               O_WRONLY | O_APPEND | O_CREAT | O_EXCL | O_CLOEXEC, FILE_MODE);

    if (fd >= 0) {
        flock(fd, LOCK_EX | LOCK_NB);
    }
    return fd;
}

bool
live_file_is_at(const char *path, const struct stat *identity, uint64_t size)
{
    struct stat status;

    if (stat(path, &status)) {
        return errno != ENOENT && errno != ENOTDIR && errno != ESTALE;
    }
    return is_same_file(&status, identity) && (uint64_t) status.st_size >= size;
}

bool
live_file_lock(int fd, const char *path, struct error *error)
{
    for (int i = 0; i < LOCK_ATTEMPTS; i++) {
        if (!flock(fd, LOCK_EX | LOCK_NB) || errno != EWOULDBLOCK) {
            return true;
        }
        usleep(LOCK_INTERVAL_MICROSECONDS);
    }
    return error_set(error,
                     "%s: another process is writing this trace; stop it, or "
                     "name another output",
                     path);
}

bool
live_file_refuse_to_replace(const char *path, struct error *error)
{
    return error_set(error, "%s: already exists; add --force to replace it",
                     path);
}

bool
live_file_suits(const char *path)
{
    struct stat status;

    if (!strcmp(path, "-") || !strncmp(path, "/dev/std", strlen("/dev/std"))) {
        return false;
    }
    if (stat(path, &status)) {
        return true;
    }
    return S_ISFIFO(status.st_mode)
           || (!S_ISCHR(status.st_mode)
               && strncmp(path, "/dev/fd/", strlen("/dev/fd/")) != 0);
}

/* Whether the file that is at 'path' may go. */
static bool
may_replace(const char *path, const struct stat *status, bool force,
            struct error *error)
{
    if (S_ISDIR(status->st_mode)) {
        return error_set(error,
                         "%s: is a directory; name a file, or ask for a ring "
                         "with -C, -G or -W",
                         path);
    }
    if (!S_ISREG(status->st_mode)) {
        return error_set(error, "%s: is a disk or a socket; name a file", path);
    }
    if (!inputs_spare(path, error)) {
        return false;
    }
    if (!force) {
        return live_file_refuse_to_replace(path, error);
    }

    int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0) {
        return true;
    }

    bool is_unused = live_file_lock(fd, path, error);
    close(fd);
    return is_unused;
}

struct live_file *
live_file_open(const char *path, bool force, struct error *error)
{
    struct stat status;
    bool exists = !stat(path, &status);

    if (exists && !S_ISFIFO(status.st_mode)
        && !may_replace(path, &status, force, error)) {
        return NULL;
    }

    struct live_file *file = xmalloc(sizeof *file);
    *file = (struct live_file){
        .path = xstrdup(path),
        .target = exists ? realpath(path, NULL) : NULL,
        .force = force,
        .is_fifo = exists && S_ISFIFO(status.st_mode),
        .fd = -1,
    };
    return file;
}

static const char *
real_path(const struct live_file *file)
{
    return file->target ? file->target : file->path;
}

static int
close_descriptor(struct live_file *file)
{
    int number = file->fd >= 0 && close(file->fd) ? errno : 0;

    file->fd = -1;
    return number;
}

/* An empty file at the path holds nothing that could be lost. */
static int
open_descriptor(struct live_file *file)
{
    const char *path = real_path(file);
    struct stat status;
    struct error error;

    if (!stat(path, &status)) {
        file->is_fifo = S_ISFIFO(status.st_mode);
        if (!file->is_fifo
            && !may_replace(path, &status, file->force || !status.st_size,
                            &error)) {
            return EEXIST;
        }
        if (!file->is_fifo && unlink(path)) {
            return errno;
        }
    } else {
        file->is_fifo = false;
    }
    file->fd = file->is_fifo
                   ? open(path, O_WRONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC)
                   : live_file_create_at(AT_FDCWD, path);
    file->size = 0;
    return file->fd < 0 || fstat(file->fd, &file->identity) ? errno : 0;
}

/* Removes the file, unless another has taken its place. */
static void
remove_file(struct live_file *file)
{
    if (file->fd >= 0 && !file->is_fifo
        && live_file_is_at(real_path(file), &file->identity, 0)) {
        unlink(real_path(file));
    }
    close_descriptor(file);
}

int
live_file_begin(struct live_file *file, struct bytes header)
{
    int number = open_descriptor(file);

    if (!number) {
        number = live_file_write(file, &header);
    }
    if (number) {
        remove_file(file);
    }
    return number;
}

int
live_file_write(struct live_file *file, struct bytes *bytes)
{
    size_t before = bytes->size;
    int number = write_fully(file->fd, bytes);

    file->size += before - bytes->size;
    if (number == EPIPE) {
        close_descriptor(file);
        return ENXIO;
    }
    return number;
}

bool
live_file_truncate(struct live_file *file, uint64_t size)
{
    if (file->fd < 0 || ftruncate(file->fd, (off_t) size)) {
        return false;
    }
    file->size = size;
    return true;
}

bool
live_file_is_gone(struct live_file *file)
{
    if (file->fd < 0 || file->is_fifo
        || live_file_is_at(real_path(file), &file->identity, file->size)) {
        return false;
    }
    close_descriptor(file);
    return true;
}

int
live_file_close(struct live_file *file)
{
    int number = close_descriptor(file);

    free(file->target);
    free(file->path);
    free(file);
    return number;
}

void
live_file_discard(struct live_file *file)
{
    remove_file(file);
    live_file_close(file);
}
