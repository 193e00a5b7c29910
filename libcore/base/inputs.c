#include "base/inputs.h"

#include <dirent.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"

static VECTOR(char *) inputs;

void
inputs_add(const char *path)
{
    if (path) {
        VECTOR_PUSH(&inputs, xstrdup(path));
    }
}

static bool
get_status(const char *path, int standard_fd, struct stat *status)
{
    return !(strcmp(path, "-") ? stat(path, status)
                               : fstat(standard_fd, status));
}

static bool
folder_holds(const char *path, const struct stat *file)
{
    DIR *folder = opendir(path);
    bool found = false;

    if (!folder) {
        return false;
    }
    for (struct dirent *entry; !found && (entry = readdir(folder));) {
        struct stat status;

        found = !fstatat(dirfd(folder), entry->d_name, &status, 0)
                && is_same_file(&status, file);
    }
    closedir(folder);
    return found;
}

bool
inputs_spare(const char *path, struct error *error)
{
    struct stat output, input;

    if (!get_status(path, STDOUT_FILENO, &output)
        || !(S_ISREG(output.st_mode) || S_ISDIR(output.st_mode))) {
        return true;
    }

    /* The shell has just made an empty file for standard output. */
    bool has_content = S_ISREG(output.st_mode) && output.st_size;

    for (size_t i = 0; i < inputs.count; i++) {
        const char *name = inputs.items[i];

        if (get_status(name, STDIN_FILENO, &input)
            && (is_same_file(&input, &output)
                || (has_content && folder_holds(name, &output)))) {
            return error_set(error,
                             "%s: writing here would destroy the input %s; "
                             "name another output",
                             path, name);
        }
    }
    return true;
}
