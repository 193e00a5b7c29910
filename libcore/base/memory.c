#include "base/memory.h"

#include <errno.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/janitor.h"
#include "base/memory_limit.h"

static int exit_status = 2;

void
memory_set_exit_status(int status)
{
    exit_status = status;
}

void
memory_run_out(void)
{
    struct memory_limit limit = memory_limit_find();

    fflush(stdout);
    fprintf(stderr, "%s: out of memory: %s, and needs more; %s\n",
            program_invocation_short_name, memory_limit_describe(&limit).text,
            limit.name ? "raise that limit"
                       : "free some, or take a smaller input");
    janitor_sweep();
    _exit(exit_status);
}

static void *
checked(void *allocation)
{
    if (!allocation) {
        memory_run_out();
    }
    return allocation;
}

void *
xmalloc(size_t size)
{
    return checked(malloc(MAX(size, 1)));
}

void *
xcalloc(size_t count, size_t size)
{
    return checked(calloc(MAX(count, 1), MAX(size, 1)));
}

void *
xreallocarray(void *items, size_t count, size_t size)
{
    return checked(reallocarray(items, MAX(count, 1), MAX(size, 1)));
}

void *
xmemdup(const void *data, size_t size)
{
    void *copy = xmalloc(size);

    return size ? memcpy(copy, data, size) : copy;
}

char *
xstrdup(const char *text)
{
    return xmemdup(text, strlen(text) + 1);
}

char *
xasprintf(const char *format, ...)
{
    va_list arguments;
    char *text;

    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return checked(length < 0 ? NULL : text);
}

void *
vector_grow(void *items, size_t *capacity, size_t item_size)
{
    *capacity = MAX(*capacity * 2, 4);
    return xreallocarray(items, *capacity, item_size);
}

void *
memory_allocate_table(size_t count, size_t size)
{
    enum { HUGE_PAGE = 2 << 20 };
    size_t bytes = ROUND_UP(count * size, (size_t) HUGE_PAGE);
    void *table =
        count * size < HUGE_PAGE ? NULL : aligned_alloc(HUGE_PAGE, bytes);

    if (!table) {
        return xcalloc(count, size);
    }
    madvise(table, bytes, MADV_HUGEPAGE);
    return memset(table, 0, bytes);
}
