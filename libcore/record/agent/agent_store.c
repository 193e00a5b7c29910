#include "record/agent/agent_store.h"

#include <errno.h>
#include <fcntl.h>
#include <pwd.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "channel/privileges.h"
#include "trace/format/ring.h"

#define DEFAULT_USER "nobody"

/* Without O_NONBLOCK, opening a pipe would hang the agent. */
#define READ_FLAGS (O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC)

enum { FOLDER_MODE = 0700, PART_SIZE = 128 << 10 };

struct agent_store {
    int folder; /* Or -1 if there is none. */
    int former_directory;
};

static bool
become(const char *user, struct error *error)
{
    return (!geteuid() && (!strcmp(user, "root") || !strcmp(user, "0")))
           || privileges_drop(user, error);
}

/* A new folder goes to the user who will write in it. */
static bool
create_folder(const char *path, const char *user, struct error *error)
{
    const struct passwd *entry = getpwnam(user);

    if (!entry && !user[strspn(user, "0123456789")]) {
        entry = getpwuid(strtoul(user, NULL, 10));
    }
    if (!entry && !geteuid()) {
        return error_set(error, "there is no user '%.80s'", user);
    }
    if (mkdir(path, FOLDER_MODE)) {
        return errno == EEXIST
               || error_set_errno(error, errno, "cannot create the store");
    }
    return !entry || geteuid() || !lchown(path, entry->pw_uid, entry->pw_gid)
           || error_set_errno(error, errno, "cannot give the store to '%s'",
                              user);
}

static bool
become_owner(int folder, struct error *error)
{
    struct stat status;
    char number[sizeof "4294967295"];

    if (fstat(folder, &status)) {
        return error_set_errno(error, errno, "cannot open the store");
    }
    if (!status.st_uid) {
        return error_set(error, "the store belongs to root, and an agent runs "
                                "as its owner; give it to another user with "
                                "chown, or add -Z root to stay root");
    }
    snprintf(number, sizeof number, "%u", (unsigned int) status.st_uid);
    return privileges_drop(number, error);
}

static bool
enter(struct agent_store *store, const char *path,
      const struct agent_store_options *options, struct error *error)
{
    const char *user = options->user ? options->user : DEFAULT_USER;

    if (options->writes && !create_folder(path, user, error)) {
        return false;
    }
    store->folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (store->folder < 0 && errno == ENOENT && !options->path) {
        return (geteuid() && !options->user) || become(user, error);
    }
    if (store->folder < 0 || fchdir(store->folder)) {
        return error_set_errno(error, errno, "cannot open the store");
    }
    if (options->user ? !become(user, error)
                      : !geteuid() && !become_owner(store->folder, error)) {
        return false;
    }
    return !access(".", X_OK | (options->writes ? W_OK : R_OK))
           || error_set(error,
                        "user %u may not %s the store; give it to that user "
                        "with chown",
                        (unsigned int) geteuid(),
                        options->writes ? "write in" : "read");
}

struct agent_store *
agent_store_open(const struct agent_store_options *options, struct error *error)
{
    const char *path = options->path ? options->path : AGENT_STORE_DEFAULT_PATH;
    struct agent_store *store = xmalloc(sizeof *store);

    store->folder = -1;
    store->former_directory = open(".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (!enter(store, path, options, error)) {
        error_format_prefix(error, "%s", path);
        agent_store_close(store);
        return NULL;
    }
    return store;
}

static void
close_if_open(int fd)
{
    if (fd >= 0) {
        close(fd);
    }
}

void
agent_store_close(struct agent_store *store)
{
    if (store) {
        /* The old directory is needed only to remove a socket, so a failure to
         * return there is harmless. */
        bool is_back UNUSED =
            store->former_directory >= 0 && !fchdir(store->former_directory);

        close_if_open(store->former_directory);
        close_if_open(store->folder);
        free(store);
    }
}

bool
agent_store_path(struct bytes name, char path[AGENT_STORE_MAX_NAME_LENGTH + 1],
                 struct error *error)
{
    static const char allowed[] = "abcdefghijklmnopqrstuvwxyz0123456789._-"
                                  "ABCDEFGHIJKLMNOPQRSTUVWXYZ";
    struct stat status;

    snprintf(path, AGENT_STORE_MAX_NAME_LENGTH + 1, "%.*s", (int) name.size,
             name.size ? (const char *) name.data : "");
    if (!name.size || strspn(path, allowed) != name.size || *path == '.'
        || *path == '-') {
        return error_set(error,
                         "a trace in a store is named with up to %d letters, "
                         "digits, '_', '.' and '-', and starts with neither "
                         "of the last two",
                         AGENT_STORE_MAX_NAME_LENGTH);
    }
    return lstat(path, &status) || !S_ISLNK(status.st_mode)
           || error_set(error, "%s: an agent follows no symbolic link", path);
}

struct stored_trace {
    char path[AGENT_STORE_MAX_NAME_LENGTH + 1];
    int ring; /* Or -1 for a single file. */
    ring_numbers segments;
    size_t opened;
    int file; /* Or -1 between segments. */
    uint8_t part[PART_SIZE];
};

static bool
open_stored(struct stored_trace *trace, int folder, struct error *error)
{
    struct stat status;

    trace->file = openat(folder, trace->path, READ_FLAGS);
    if (trace->file < 0 || fstat(trace->file, &status)) {
        return error_set_errno(error, errno, "%s: cannot read it in the store",
                               trace->path);
    }
    if (S_ISDIR(status.st_mode)) {
        trace->ring = trace->file;
        trace->file = -1;
        ring_list(trace->ring, &trace->segments);
    }
    return S_ISREG(status.st_mode) || trace->segments.count
           || error_set(error, "%s: is neither a file nor a ring", trace->path);
}

struct stored_trace *
stored_trace_open(const struct agent_store *store, struct bytes name,
                  struct error *error)
{
    if (store->folder < 0) {
        error_format(error, 0, "the agent has no store; start it with --store");
        return NULL;
    }

    struct stored_trace *trace = xcalloc(1, sizeof *trace);
    trace->ring = trace->file = -1;
    if (!agent_store_path(name, trace->path, error)
        || !open_stored(trace, store->folder, error)) {
        stored_trace_close(trace);
        return NULL;
    }
    return trace;
}

void
stored_trace_close(struct stored_trace *trace)
{
    if (trace) {
        close_if_open(trace->ring);
        close_if_open(trace->file);
        free(trace->segments.items);
        free(trace);
    }
}

enum next
stored_trace_read(struct stored_trace *trace, struct bytes *part,
                  struct error *error)
{
    while (trace->file >= 0 || trace->opened < trace->segments.count) {
        if (trace->file < 0) {
            uint64_t number = trace->segments.items[trace->opened++];

            trace->file =
                openat(trace->ring, ring_segment_name(number).text, READ_FLAGS);
        }

        ssize_t size = trace->file < 0
                           ? -1
                           : read(trace->file, trace->part, sizeof trace->part);
        if (size < 0) {
            error_format(error, errno, "%s: cannot read it", trace->path);
            return NEXT_ERROR;
        }
        if (size) {
            *part = (struct bytes){trace->part, size};
            return NEXT_ITEM;
        }
        close(trace->file);
        trace->file = -1;
    }
    return NEXT_END;
}
