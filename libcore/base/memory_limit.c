#include "base/memory_limit.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/util.h"

#define MEGABYTE 1e6

enum { DECIMAL = 10, MAX_CGROUP_LIST = 8192 };

/* The columns of /proc/self/statm. */
enum { SIZE, RESIDENT, SHARED, TEXT, LIBRARIES, DATA, COLUMNS };

/* Leaves an empty text if the file cannot be read. */
static void
read_text(const char *path, char *text, size_t size)
{
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t length = descriptor < 0 ? 0 : read(descriptor, text, size - 1);

    text[MAX(length, 0)] = '\0';
    if (descriptor >= 0) {
        close(descriptor);
    }
}

uint64_t
memory_limit_room(const struct memory_limit *limit)
{
    return limit->size - MIN(limit->held, limit->size);
}

static void
keep_tighter(struct memory_limit *tightest, struct memory_limit other)
{
    if (memory_limit_room(&other) < memory_limit_room(tightest)) {
        *tightest = other;
    }
}

static uint64_t
resource_limit(int resource)
{
    struct rlimit limit;

    return getrlimit(resource, &limit) || limit.rlim_cur == RLIM_INFINITY
               ? UINT64_MAX
               : limit.rlim_cur;
}

/* Returns the least limit from 'group' up to the root, and cuts 'group' down on
 * the way.  A container may show only the root. */
static uint64_t
hierarchy_limit(const char *mount, char *group, const char *file)
{
    uint64_t least = UINT64_MAX;

    for (;;) {
        char path[PATH_MAX], text[sizeof "18446744073709551615\n"], *end;

        snprintf(path, sizeof path, "%s%s/%s", mount, group, file);
        read_text(path, text, sizeof text);

        uint64_t limit = strtoull(text, &end, DECIMAL);
        least = end == text ? least : MIN(least, limit);

        char *slash = strrchr(group, '/');
        if (!slash) {
            return least;
        }
        *slash = '\0';
    }
}

/* A line is "ID:CONTROLLERS:GROUP", with no controllers in version 2. */
static uint64_t
cgroup_limit(void)
{
    char list[MAX_CGROUP_LIST];
    uint64_t least = UINT64_MAX;

    read_text("/proc/self/cgroup", list, sizeof list);
    for (char *rest = list, *group; (group = strsep(&rest, "\n"));) {
        strsep(&group, ":");

        const char *controllers = strsep(&group, ":");
        uint64_t limit = UINT64_MAX;

        if (group && !*controllers) {
            limit = hierarchy_limit("/sys/fs/cgroup", group, "memory.max");
        } else if (group && strstr(controllers, "memory")) {
            limit = hierarchy_limit("/sys/fs/cgroup/memory", group,
                                    "memory.limit_in_bytes");
        }
        least = MIN(least, limit);
    }
    return least;
}

struct memory_limit
memory_limit_find(void)
{
    uint64_t page = sysconf(_SC_PAGESIZE);
    uint64_t held[COLUMNS];
    char text[BUFSIZ], *rest = text;

    read_text("/proc/self/statm", text, sizeof text);
    for (int i = 0; i < COLUMNS; i++) {
        held[i] = strtoull(rest, &rest, DECIMAL) * page;
    }

    const struct memory_limit others[] = {
        {"the cgroup's memory limit", cgroup_limit(), held[RESIDENT]},
        {"ulimit -v", resource_limit(RLIMIT_AS), held[SIZE]},
        {"ulimit -d", resource_limit(RLIMIT_DATA), held[DATA]},
    };
    struct memory_limit tightest = {NULL, sysconf(_SC_PHYS_PAGES) * page,
                                    held[RESIDENT]};

    for (size_t i = 0; i < ARRAY_SIZE(others); i++) {
        keep_tighter(&tightest, others[i]);
    }
    return tightest;
}

size_t
memory_limit_default(void)
{
    struct memory_limit limit = memory_limit_find();

    return MIN(memory_limit_room(&limit) / 2, SIZE_MAX);
}

struct memory_limit_text
memory_limit_describe(const struct memory_limit *limit)
{
    struct memory_limit_text result;

    snprintf(result.text, sizeof result.text,
             "the process holds %.0f MB of the %.0f MB that %s %s",
             (double) limit->held / MEGABYTE, (double) limit->size / MEGABYTE,
             limit->name ? limit->name : "the machine",
             limit->name ? "allows" : "has");
    return result;
}
