#include "minimize/crash.h"

#include <ctype.h>

#include "base/hash.h"

/* A shell adds the number of a signal to this. */
enum { STATUS_OF_SIGNALS = 128 };

struct last_words {
    const char *line; /* Or NULL. */
    bool is_routine;  /* Like earlier lines, or cut short by buffering. */
};

/* Cuts the output into lines.  Indented ones are stack frames, and the shell
 * has the very last word after a signal. */
static struct last_words
find_last_words(char *output, int signal_number)
{
    const char *epitaph = signal_number ? strsignal(signal_number) : NULL;
    VECTOR(const char *) lines = {0};
    struct last_words last = {0};

    while (output) {
        const char *line = strsep(&output, "\n");

        last.is_routine = !output && *line;
        if (*line && !isspace((unsigned char) *line)
            && !(epitaph && !strncmp(line, epitaph, strlen(epitaph)))) {
            VECTOR_PUSH(&lines, line);
            last.line = line;
        }
    }

    uint64_t words = last.line ? failure_hash_words(last.line, 0) : 0;
    for (size_t i = 0; i + 1 < lines.count; i++) {
        last.is_routine |= failure_hash_words(lines.items[i], 0) == words;
    }
    free(lines.items);
    return last;
}

/* Most crashes share their exit status, so the last words tell them apart.  If
 * those are routine the status comes first, and is what a search then keeps. */
failure_list
crash_failures(const char *subject, const struct child_exit *exit,
               struct bytes output)
{
    uint64_t id = hash_uint(exit->status, hash_string(subject, exit->signal));
    struct buffer copy = {0}, text = {0};
    failure_list failures = {0};

    buffer_put(&copy, output.data, output.size);
    buffer_printf(&text, "%s ", subject);
    child_exit_format(&text, exit);

    struct last_words last = find_last_words(
        buffer_string(&copy), MAX(exit->status - STATUS_OF_SIGNALS, 0));
    char *plain = xstrdup(buffer_string(&text));
    if (last.is_routine) {
        failures_add(&failures, id, plain);
    }
    if (last.line) {
        buffer_printf(&text, ": %s", last.line);
        failures_add(&failures, failure_hash_words(last.line, id),
                     buffer_string(&text));
    }
    failures_add(&failures, id, plain);
    free(plain);
    buffer_destroy(&copy);
    buffer_destroy(&text);
    return failures;
}
