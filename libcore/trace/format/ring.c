#include "trace/format/ring.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define PREFIX "segment-"

struct ring_name
ring_segment_name(uint64_t number)
{
    struct ring_name name;

    snprintf(name.text, sizeof name.text, PREFIX "%08" PRIu64 ".oft", number);
    return name;
}

/* Returns 0 for any name that ring_segment_name() would not give. */
static uint64_t
segment_number(const char *name)
{
    if (strncmp(name, PREFIX, strlen(PREFIX)) != 0) {
        return 0;
    }

    uint64_t number = strtoull(name + strlen(PREFIX), NULL, 10);
    return strcmp(name, ring_segment_name(number).text) ? 0 : number;
}

static int
compare_numbers(const void *left, const void *right)
{
    const uint64_t *a = left, *b = right;

    return (*a > *b) - (*a < *b);
}

int
ring_list(int directory, ring_numbers *numbers)
{
    int fd = openat(directory, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *listing = fd < 0 ? NULL : fdopendir(fd);

    numbers->count = 0;
    if (!listing) {
        int number = errno;

        if (fd >= 0) {
            close(fd);
        }
        return number;
    }
    for (const struct dirent *entry; (entry = readdir(listing));) {
        uint64_t number = segment_number(entry->d_name);

        if (number) {
            VECTOR_PUSH(numbers, number);
        }
    }
    closedir(listing);
    if (numbers->count) {
        qsort(numbers->items, numbers->count, sizeof *numbers->items,
              compare_numbers);
    }
    return 0;
}
