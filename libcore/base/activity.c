#include "base/activity.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/hash.h"

enum { TEXT_SIZE = 1024, MAX_DEPTH = 32 };

/* Gets the start of one of a thread's files, or "". */
static void
read_file(DIR *threads, const char *thread, const char *name,
          char text[TEXT_SIZE])
{
    snprintf(text, TEXT_SIZE, "%s/%s", thread, name);

    int descriptor = openat(dirfd(threads), text, O_RDONLY | O_CLOEXEC);
    ssize_t size = descriptor < 0 ? 0 : read(descriptor, text, TEXT_SIZE - 1);
    text[size > 0 ? size : 0] = '\0';
    if (descriptor >= 0) {
        close(descriptor);
    }
}

static void
observe(struct activity *activity, long process, unsigned int depth)
{
    char text[TEXT_SIZE];

    snprintf(text, sizeof text, "/proc/%ld/task", process);

    DIR *threads = depth < MAX_DEPTH ? opendir(text) : NULL;
    if (!threads) {
        return;
    }
    for (struct dirent *each; !activity->busy && (each = readdir(threads));) {
        if (each->d_name[0] == '.') {
            continue;
        }
        read_file(threads, each->d_name, "stat", text);

        /* The state follows the name, which may hold anything. */
        const char *state = strrchr(text, ')');
        activity->busy =
            state && (!strncmp(state, ") R", 3) || !strncmp(state, ") D", 3));

        read_file(threads, each->d_name, "schedstat", text);
        activity->signature = hash_string(text, activity->signature);

        read_file(threads, each->d_name, "children", text);
        char *rest = text;
        for (long child; (child = strtol(rest, &rest, 10)) > 0;) {
            observe(activity, child, depth + 1);
        }
    }
    closedir(threads);
}

void
activity_observe(struct activity *activity, pid_t process)
{
    observe(activity, process, 0);
}
