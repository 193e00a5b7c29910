#include "common/reread.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"

bool
reread_is_pipe(const char *path)
{
    struct stat status;

    return !strcmp(path, "-") || !strcmp(path, "/dev/stdin")
           || (!stat(path, &status) && S_ISFIFO(status.st_mode));
}

static bool
copy_file(FILE *input, FILE *output)
{
    char block[BUFSIZ];

    for (size_t size; (size = fread(block, 1, sizeof block, input));) {
        if (fwrite(block, 1, size, output) != size) {
            return false;
        }
    }
    return !ferror(input) && !fflush(output);
}

char *
reread_hold(const char *path, struct error *error)
{
    if (!reread_is_pipe(path)) {
        return xstrdup(path);
    }

    FILE *input = strcmp(path, "-") != 0 ? fopen(path, "re") : stdin;
    FILE *copy = input ? tmpfile() : NULL;
    int held = copy && copy_file(input, copy) ? dup(fileno(copy)) : -1;

    if (held < 0) {
        error_format(error, errno, "cannot keep a copy of %s", path);
    }
    if (copy) {
        fclose(copy);
    }
    if (input && input != stdin) {
        fclose(input);
    }
    return held < 0 ? NULL : xasprintf("/dev/fd/%d", held);
}
