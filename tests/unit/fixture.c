#include "unit/fixture.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/arena.h"
#include "base/memory.h"
#include "base/parse.h"
#include "base/scratch.h"
#include "unit/unit.h"

static struct arena arena;
static struct scratch scratch;

static char *
join(const char *parent, const char *name)
{
    char *path = arena_allocate(&arena, strlen(parent) + strlen(name) + 2);

    sprintf(path, "%s/%s", parent, name);
    return path;
}

void
fixture_set_up(void)
{
    scratch = (struct scratch){0};
}

void
fixture_tear_down(void)
{
    scratch_destroy(&scratch);
    arena_destroy(&arena);
}

const char *
unit_path(const char *name)
{
    struct error error;

    if (!scratch.folder) {
        assert_ok(scratch_create(&scratch, "ofrewind-unit", &error), error);
    }
    return scratch_path(&scratch, "%s", name);
}

const char *
unit_write_file(const char *name, const void *data, size_t size)
{
    const char *path = unit_path(name);
    FILE *file = fopen(path, "wb");

    ck_assert_msg(file, "cannot create %s", path);
    ck_assert(!size || fwrite(data, size, 1, file) == 1);
    ck_assert_int_eq(fclose(file), 0);
    return path;
}

const char *
unit_write_text(const char *name, const char *text)
{
    return unit_write_file(name, text, strlen(text));
}

const char *
unit_corpus_path(const char *name)
{
    const char *corpus = getenv("OFREWIND_CORPUS");

    return join(corpus ? corpus : "OFREWIND_CORPUS-is-not-set", name);
}

static struct bytes
keep(struct buffer *buffer)
{
    struct bytes bytes = {arena_copy(&arena, buffer->data, buffer->size),
                          buffer->size};

    buffer_destroy(buffer);
    return bytes;
}

struct bytes
unit_read_file(const char *path)
{
    FILE *file = fopen(path, "rb");
    struct buffer content = {0};
    size_t size;

    ck_assert_msg(file, "cannot open %s", path);
    while ((size = fread(buffer_reserve(&content, BUFSIZ), 1, BUFSIZ, file))) {
        content.size += size;
    }
    fclose(file);
    return keep(&content);
}

struct bytes
unit_hex(const char *digits)
{
    struct buffer bytes = {0};

    for (; *digits; digits++) {
        if (!isspace((unsigned char) *digits)) {
            int high = parse_hex_digit(*digits++);
            int low = parse_hex_digit(*digits);

            ck_assert_msg(high >= 0 && low >= 0, "bad hex at '%s'", digits - 1);
            buffer_put_u8(&bytes, (uint8_t) (high * 16 + low));
        }
    }
    return keep(&bytes);
}
