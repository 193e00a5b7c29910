#include "base/scratch.h"

#include <errno.h>
#include <ftw.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/janitor.h"

#define MAX_OPEN_FOLDERS 16

bool
scratch_create_in(struct scratch *scratch, const char *parent,
                  const char *prefix)
{
    char *absolute = realpath(parent, NULL);
    sigset_t signals;

    *scratch = (struct scratch){0};
    if (!absolute) {
        return false;
    }

    char *folder = xasprintf("%s/%s-XXXXXX", absolute, prefix);
    free(absolute);

    signals_block(&signals);
    scratch->folder = mkdtemp(folder);
    if (scratch->folder) {
        janitor_watch(folder);
    } else {
        free(folder);
    }
    signals_restore(&signals);
    return scratch->folder != NULL;
}

bool
scratch_create(struct scratch *scratch, const char *prefix, struct error *error)
{
    const char *parent = getenv("TMPDIR");

    parent = parent && *parent ? parent : P_tmpdir;
    return scratch_create_in(scratch, parent, prefix)
           || error_set_errno(
               error, errno,
               "cannot make a temporary folder in %s (TMPDIR says where)",
               parent);
}

/* One entry that cannot go is no reason to leave the others. */
static int
remove_entry(const char *path, const struct stat *status UNUSED,
             int type UNUSED, struct FTW *position UNUSED)
{
    remove(path);
    return 0;
}

void
scratch_destroy(struct scratch *scratch)
{
    if (scratch->folder) {
        nftw(scratch->folder, remove_entry, MAX_OPEN_FOLDERS,
             FTW_DEPTH | FTW_PHYS);
        janitor_forget(scratch->folder);
    }
    for (size_t i = 0; i < scratch->paths.count; i++) {
        free(scratch->paths.items[i]);
    }
    free(scratch->paths.items);
    free(scratch->folder);
    *scratch = (struct scratch){0};
}

const char *
scratch_path(struct scratch *scratch, const char *format, ...)
{
    va_list arguments;
    char name[PATH_MAX];

    va_start(arguments, format);
    vsnprintf(name, sizeof name, format, arguments);
    va_end(arguments);

    char *path = xasprintf("%s/%s", scratch->folder, name);
    VECTOR_PUSH(&scratch->paths, path);
    return path;
}
