#include "base/arena.h"

#include <stdalign.h>
#include <stdint.h>
#include <string.h>

#include "base/memory.h"

/* Under AddressSanitizer every allocation is a block of its own, so that an
 * overrun cannot hide in its neighbour. */
#ifdef __SANITIZE_ADDRESS__
enum { ALIGNMENT = 1, SMALLEST_BLOCK = 0, LARGEST_BLOCK = 0 };
#else
enum {
    ALIGNMENT = alignof(max_align_t),
    SMALLEST_BLOCK = 1 << 10,
    LARGEST_BLOCK = 1 << 20,
};
#endif

struct arena_block {
    struct arena_block *older;
    size_t size;
    size_t used;
    alignas(max_align_t) unsigned char data[];
};

static struct arena_block *
add_block(struct arena *arena, size_t needed)
{
    size_t wanted = arena->newest ? arena->newest->size * 2 : SMALLEST_BLOCK;
    size_t size = MAX(needed, wanted > LARGEST_BLOCK ? LARGEST_BLOCK : wanted);
    struct arena_block *block = xmalloc(sizeof *block + size);

    *block = (struct arena_block){.older = arena->newest, .size = size};
    arena->newest = block;
    return block;
}

static void *
take(struct arena *arena, size_t size)
{
    struct arena_block *block = arena->newest;

    /* An absurd size must fail in xmalloc(), not wrap around. */
    size = ROUND_UP(MIN(size, SIZE_MAX / 4), ALIGNMENT);
    if (!block || block->size - block->used < size || !LARGEST_BLOCK) {
        block = add_block(arena, size);
    }
    block->used += size;
    return block->data + block->used - size;
}

void *
arena_allocate(struct arena *arena, size_t size)
{
    return memset(take(arena, size), 0, size);
}

void *
arena_array(struct arena *arena, size_t count, size_t size)
{
    size_t total;

    if (__builtin_mul_overflow(count, size, &total)) {
        total = SIZE_MAX / 4;
    }
    return arena_allocate(arena, total);
}

void *
arena_copy(struct arena *arena, const void *data, size_t size)
{
    void *copy = take(arena, size);

    return size ? memcpy(copy, data, size) : copy;
}

char *
arena_string(struct arena *arena, const char *text)
{
    return arena_copy(arena, text, strlen(text) + 1);
}

char *
arena_substring(struct arena *arena, const char *text, size_t length)
{
    char *copy = arena_allocate(arena, length + 1);

    return length ? memcpy(copy, text, length) : copy;
}

void *
arena_extend(struct arena *arena, void *items, size_t count, size_t size)
{
    if (!count) {
        return arena_array(arena, 2, size);
    }
    /* The capacity is always a power of two, so it need not be stored. */
    if (count == 1 || count & (count - 1)) {
        return items;
    }
    return memcpy(arena_array(arena, count * 2, size), items, count * size);
}

static void
free_blocks(struct arena_block *block)
{
    while (block) {
        struct arena_block *older = block->older;

        free(block);
        block = older;
    }
}

void
arena_reset(struct arena *arena)
{
    if (arena->newest && arena->newest->size <= LARGEST_BLOCK) {
        free_blocks(arena->newest->older);
        arena->newest->older = NULL;
        arena->newest->used = 0;
    } else {
        arena_destroy(arena);
    }
}

void
arena_destroy(struct arena *arena)
{
    free_blocks(arena->newest);
    arena->newest = NULL;
}
