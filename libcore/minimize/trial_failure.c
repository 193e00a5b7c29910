#include "minimize/trial_failure.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>

#include "base/escape.h"
#include "base/hash.h"

#define DIGITS "0123456789"
#define WORD_CHARACTERS \
    DIGITS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz_:"

bool
failures_have(const failure_list *failures, uint64_t id)
{
    for (size_t i = 0; i < failures->count; i++) {
        if (failures->items[i].id == id) {
            return true;
        }
    }
    return false;
}

/* Does not cut within a character. */
static void
shorten(struct buffer *text)
{
    enum { CONTINUATION_MASK = 0xc0, CONTINUATION = 0x80 };

    if (text->size >= FAILURE_TEXT_SIZE) {
        text->size = FAILURE_TEXT_SIZE - sizeof "...";
        while ((text->data[text->size] & CONTINUATION_MASK) == CONTINUATION) {
            text->size--;
        }
        buffer_put_string(text, "...");
    }
}

void
failures_add(failure_list *failures, uint64_t id, const char *text)
{
    struct failure failure = {.id = id};
    struct buffer safe = {0};

    if (failures->count < MAX_FAILURES && !failures_have(failures, id)) {
        escape_for_terminal(&safe, text, strlen(text));
        shorten(&safe);
        snprintf(failure.text, sizeof failure.text, "%s", buffer_string(&safe));
        VECTOR_PUSH(failures, failure);
        buffer_destroy(&safe);
    }
}

uint64_t
failure_hash_words(const char *line, uint64_t basis)
{
    while (*line) {
        size_t length = strspn(line, WORD_CHARACTERS);

        if (isalpha((unsigned char) *line) && strcspn(line, DIGITS) >= length) {
            basis = hash_bytes(line, length, basis);
        }
        line += MAX(length, 1);
    }
    return basis;
}

void
failure_format(struct buffer *out, const struct failure *failure)
{
    buffer_printf(out, "failure %016" PRIx64 ": %s", failure->id,
                  failure->text);
}

bool
failure_parse(const char *line, failure_list *failures)
{
    static const char prefix[] = "failure ";
    char *rest;

    if (strncmp(line, prefix, strlen(prefix)) != 0) {
        return false;
    }

    uint64_t id = strtoull(line + strlen(prefix), &rest, 16);
    if (strncmp(rest, ": ", 2) != 0) {
        return false;
    }
    failures_add(failures, id, rest + 2);
    return true;
}
