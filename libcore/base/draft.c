#include "base/draft.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <poll.h>
#include <stdio.h>
#include <sys/file.h>
#include <unistd.h>

#include "base/inputs.h"
#include "base/janitor.h"
#include "base/scratch.h"

enum { FILE_MODE = 0600, FOLDER_MODE = 0700 };

#define SCRATCH_PREFIX ".ofrewind"

struct draft {
    char *name;   /* For messages. */
    char *target; /* With links resolved.  NULL for a stream. */
    bool replace;
    struct scratch scratch;
    const char *temporary;
    int descriptor;
    int failure; /* An errno. */
};

typedef VECTOR(char *) file_names;

struct draft_folder {
    char *path;
    bool replace;
    const char *index;
    bool exists;
    file_names old; /* The files that the commit removes. */
    struct scratch scratch;
    const char *temporary;
    int failure; /* An errno. */
};

int
write_fully(int descriptor, struct bytes *bytes)
{
    while (bytes->size) {
        ssize_t written = write(descriptor, bytes->data, bytes->size);

        if (written >= 0) {
            bytes->data += written;
            bytes->size -= written;
        } else if (errno == EAGAIN) {
            poll(&(struct pollfd){.fd = descriptor, .events = POLLOUT}, 1, -1);
        } else if (errno != EINTR) {
            return errno;
        }
    }
    return 0;
}

static int
create_file(const char *path)
{
    return open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, FILE_MODE);
}

int
write_new_file(const char *path, struct bytes bytes)
{
    int descriptor = create_file(path);

    if (descriptor < 0) {
        return errno;
    }

    int number = write_fully(descriptor, &bytes);
    return close(descriptor) && !number ? errno : number;
}

static bool
create_scratch_beside(struct scratch *scratch, const char *path)
{
    char *copy = xstrdup(path);
    bool ok = scratch_create_in(scratch, dirname(copy), SCRATCH_PREFIX);

    free(copy);
    return ok;
}

static bool
is_locked(const char *path)
{
    int descriptor = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);

    if (descriptor < 0) {
        return false;
    }

    bool locked = flock(descriptor, LOCK_SH | LOCK_NB) && errno == EWOULDBLOCK;
    close(descriptor);
    return locked;
}

/* Whether nothing is at 'path', or a file that may go. */
static bool
may_take(const char *path, bool replace, struct error *error)
{
    struct stat status;

    if (lstat(path, &status)) {
        return errno == ENOENT
               || error_set_errno(error, errno, "%s: cannot create", path);
    }
    if (!inputs_spare(path, error)) {
        return false;
    }
    if (S_ISDIR(status.st_mode)) {
        return error_set(error, "%s: is a directory; name a file", path);
    }
    if (!replace) {
        return error_set(error, "%s: already exists; add --force to replace it",
                         path);
    }
    return !is_locked(path)
           || error_set(error,
                        "%s: another process is writing this trace; stop it, "
                        "or name another output",
                        path);
}

/* Files. */

static bool
open_standard_output(struct draft *draft, unsigned int flags,
                     struct error *error)
{
    if (flags & DRAFT_BINARY && isatty(STDOUT_FILENO)) {
        return error_set(error, "standard output: the output is binary and "
                                "this is a terminal; redirect it, or name a "
                                "file");
    }
    draft->descriptor =
        fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    return draft->descriptor >= 0
           || error_set_errno(error, errno, "standard output: cannot write");
}

static bool
is_standard_output(const char *path)
{
    return !strcmp(path, "-") || !strcmp(path, "/dev/stdout");
}

static bool
is_stream(const char *path)
{
    struct stat status;

    return !strncmp(path, "/dev/fd/", strlen("/dev/fd/"))
           || !strcmp(path, "/dev/stderr")
           || (!stat(path, &status)
               && (S_ISFIFO(status.st_mode) || S_ISCHR(status.st_mode)));
}

static bool
open_stream(struct draft *draft, const char *path, struct error *error)
{
    draft->descriptor = open(path, O_WRONLY | O_APPEND | O_NOCTTY | O_CLOEXEC);
    return draft->descriptor >= 0
           || error_set_errno(error, errno, "%s: cannot open", path);
}

static bool
open_temporary(struct draft *draft, const char *path, struct error *error)
{
    struct stat status;
    bool exists = !stat(path, &status);

    if (exists && !S_ISREG(status.st_mode)) {
        return error_set(error, "%s: is a %s; name a file", path,
                         S_ISDIR(status.st_mode) ? "directory"
                                                 : "disk or a socket");
    }
    if (!may_take(path, draft->replace, error)) {
        return false;
    }
    draft->target = exists ? realpath(path, NULL) : xstrdup(path);
    if (draft->target
        && create_scratch_beside(&draft->scratch, draft->target)) {
        draft->temporary = scratch_path(&draft->scratch, "draft");
        draft->descriptor = create_file(draft->temporary);
    }
    return draft->descriptor >= 0
           || error_set_errno(error, errno, "%s: cannot create", path);
}

struct draft *
draft_open(const char *path, unsigned int flags, struct error *error)
{
    struct draft *draft = xmalloc(sizeof *draft);

    *draft = (struct draft){
        .name = xstrdup(is_standard_output(path) ? "standard output" : path),
        .replace = flags & DRAFT_REPLACE,
        .descriptor = -1,
    };

    bool ok =
        inputs_spare(path, error)
        && (is_standard_output(path) ? open_standard_output(draft, flags, error)
            : is_stream(path)        ? open_stream(draft, path, error)
                                     : open_temporary(draft, path, error));
    if (!ok) {
        draft_discard(draft);
        return NULL;
    }
    return draft;
}

int
draft_descriptor(const struct draft *draft)
{
    return draft->descriptor;
}

bool
draft_write(struct draft *draft, struct bytes bytes)
{
    if (!draft->failure) {
        draft->failure = write_fully(draft->descriptor, &bytes);
    }
    return !draft->failure;
}

/* A file that replaces another must be on the disk before that one goes. */
static int
close_file(struct draft *draft)
{
    int number = draft->failure;

    if (!number && draft->target && !access(draft->target, F_OK)
        && fdatasync(draft->descriptor)) {
        number = errno;
    }
    if (close(draft->descriptor) && !number) {
        number = errno;
    }
    draft->descriptor = -1;
    return number;
}

bool
draft_commit(struct draft *draft, struct error *error)
{
    int number = close_file(draft);
    bool ok =
        !number
        || error_set_errno(error, number, "%s: cannot write", draft->name);

    if (ok && draft->target) {
        ok = may_take(draft->target, draft->replace, error)
             && (!rename(draft->temporary, draft->target)
                 || error_set_errno(error, errno, "%s: cannot create",
                                    draft->name));
    }
    draft_discard(draft);
    return ok;
}

void
draft_discard(struct draft *draft)
{
    if (draft) {
        if (draft->descriptor >= 0) {
            close(draft->descriptor);
        }
        scratch_destroy(&draft->scratch);
        free(draft->target);
        free(draft->name);
        free(draft);
    }
}

bool
draft_save(const char *path, unsigned int flags, struct bytes bytes,
           struct error *error)
{
    struct draft *draft = draft_open(path, flags, error);

    if (!draft) {
        return false;
    }
    draft_write(draft, bytes);
    return draft_commit(draft, error);
}

bool
draft_check(const char *path, unsigned int flags, struct error *error)
{
    /* Closing a FIFO would end its reader. */
    if (is_stream(path)) {
        return true;
    }

    struct draft *draft = draft_open(path, flags, error);
    bool ok = draft != NULL;

    draft_discard(draft);
    return ok;
}

/* Folders. */

static bool
list_folder(const char *path, file_names *names, struct error *error)
{
    DIR *folder = opendir(path);

    if (!folder) {
        return error_set_errno(error, errno, "%s: cannot write", path);
    }
    for (struct dirent *entry; (entry = readdir(folder));) {
        if (strcmp(entry->d_name, ".") != 0
            && strcmp(entry->d_name, "..") != 0) {
            VECTOR_PUSH(names, xstrdup(entry->d_name));
        }
    }
    closedir(folder);
    return true;
}

static void
file_names_destroy(file_names *names)
{
    for (size_t i = 0; i < names->count; i++) {
        free(names->items[i]);
    }
    free(names->items);
}

static char *
path_in(const char *folder, const char *name)
{
    return xasprintf("%s/%s", folder, name);
}

/* Has the commit take the file away, if it is there and may go. */
static bool
retire(struct draft_folder *draft, const char *name, struct error *error)
{
    char *path = path_in(draft->path, name);
    struct stat status;
    bool ok = may_take(path, draft->replace, error);

    if (ok && !lstat(path, &status)) {
        VECTOR_PUSH(&draft->old, xstrdup(name));
    }
    free(path);
    return ok;
}

static bool
retire_old_output(struct draft_folder *draft,
                  const struct draft_folder_options *options,
                  struct error *error)
{
    file_names names = {0};
    bool ok = list_folder(draft->path, &names, error);

    for (size_t i = 0; ok && i < names.count; i++) {
        ok = !options->is_output(options->context, names.items[i])
             || retire(draft, names.items[i], error);
    }
    file_names_destroy(&names);
    return ok;
}

struct draft_folder *
draft_folder_open(const char *path, const struct draft_folder_options *options,
                  struct error *error)
{
    struct draft_folder *draft = xmalloc(sizeof *draft);

    *draft = (struct draft_folder){.path = xstrdup(path),
                                   .replace = options->replace,
                                   .index = options->index,
                                   .exists = !access(path, F_OK)};

    /* A folder that exists may be a file system of its own. */
    bool ok = draft->exists
                  ? scratch_create_in(&draft->scratch, path, SCRATCH_PREFIX)
                  : create_scratch_beside(&draft->scratch, path);
    if (ok) {
        draft->temporary = scratch_path(&draft->scratch, "draft");
        ok = !mkdir(draft->temporary, FOLDER_MODE);
    }
    ok = (ok || error_set_errno(error, errno, "%s: cannot create", path))
         && (!draft->exists || retire_old_output(draft, options, error));
    if (!ok) {
        draft_folder_discard(draft);
        return NULL;
    }
    return draft;
}

const char *
draft_folder_path(const struct draft_folder *draft)
{
    return draft->temporary;
}

bool
draft_folder_add(struct draft_folder *draft, const char *name,
                 struct bytes bytes)
{
    if (!draft->failure) {
        char *path = path_in(draft->temporary, name);

        draft->failure = write_new_file(path, bytes);
        free(path);
    }
    return !draft->failure;
}

static bool
move_file(const char *from, const char *to, const char *name)
{
    char *source = path_in(from, name);
    char *target = path_in(to, name);
    bool ok = !rename(source, target);

    free(target);
    free(source);
    return ok;
}

static void
put_index_first(const struct draft_folder *draft, file_names *names)
{
    for (size_t i = 0; draft->index && i < names->count; i++) {
        char *name = names->items[i];

        if (!strcmp(name, draft->index)) {
            names->items[i] = names->items[0];
            names->items[0] = name;
        }
    }
}

/* Moves the old files out and the new ones in, or else all back.  Returns 0 or
 * an errno. */
static int
exchange_files(struct draft_folder *draft, const file_names *new)
{
    const file_names *old = &draft->old;
    const char *aside = scratch_path(&draft->scratch, "old");
    size_t gone = 0, left = new->count;

    if (mkdir(aside, FOLDER_MODE)) {
        return errno;
    }
    while (gone < old->count
           && move_file(draft->path, aside, old->items[gone])) {
        gone++;
    }
    while (gone == old->count && left
           && move_file(draft->temporary, draft->path, new->items[left - 1])) {
        left--;
    }
    if (gone == old->count && !left) {
        return 0;
    }

    int number = errno;
    while (left < new->count) {
        move_file(draft->path, draft->temporary, new->items[left++]);
    }
    while (gone) {
        move_file(aside, draft->path, old->items[--gone]);
    }
    return number;
}

static bool
is_listed(const file_names *names, const char *name)
{
    for (size_t i = 0; i < names->count; i++) {
        if (!strcmp(names->items[i], name)) {
            return true;
        }
    }
    return false;
}

static bool
commit_files(struct draft_folder *draft, struct error *error)
{
    file_names new = {0};
    bool ok = list_folder(draft->temporary, &new, error);

    for (size_t i = 0; ok && i < new.count; i++) {
        ok = is_listed(&draft->old, new.items[i])
             || retire(draft, new.items[i], error);
    }
    if (ok) {
        sigset_t signals;

        put_index_first(draft, &draft->old);
        put_index_first(draft, &new);
        signals_block(&signals);
        draft->failure = exchange_files(draft, &new);
        signals_restore(&signals);
    }
    file_names_destroy(&new);
    return ok;
}

bool
draft_folder_commit(struct draft_folder *draft, struct error *error)
{
    bool ok = true;

    if (!draft->failure && draft->exists) {
        ok = commit_files(draft, error);
    } else if (!draft->failure && rename(draft->temporary, draft->path)) {
        draft->failure = errno;
    }
    if (draft->failure) {
        ok = error_set_errno(error, draft->failure, "%s: cannot write",
                             draft->path);
    }
    draft_folder_discard(draft);
    return ok;
}

void
draft_folder_discard(struct draft_folder *draft)
{
    if (draft) {
        scratch_destroy(&draft->scratch);
        file_names_destroy(&draft->old);
        free(draft->path);
        free(draft);
    }
}
