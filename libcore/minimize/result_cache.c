#include "minimize/result_cache.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/text_file.h"

#define SIGNATURE "ofrewind-trials"

enum { FORMAT_VERSION = 1, HASH_DIGITS = 16 };

static const char *const result_names[RESULT_CACHE_RESULTS] = {
    [RESULT_CACHE_SAME] = "same",
    [RESULT_CACHE_OTHER] = "other",
    [RESULT_CACHE_PASS] = "pass",
    [RESULT_CACHE_UNKNOWN] = "unknown",
};

struct result_cache_entry *
result_cache_entry(struct result_cache *results, uint64_t set_hash)
{
    return map_insert(&results->entries, set_hash,
                      sizeof(struct result_cache_entry), NULL);
}

static void
add_result(struct result_cache *results, struct result_cache_entry *entry,
           enum result_cache_result result)
{
    VECTOR_PUSH(&entry->results, result);
    results->counts[result]++;
}

uint64_t
result_cache_trials(const struct result_cache *results)
{
    uint64_t total = 0;

    for (size_t i = 0; i < RESULT_CACHE_RESULTS; i++) {
        total += results->counts[i];
    }
    return total;
}

/* Reading. */

/* Takes a line of the form "WORD NUMBER", with the number in hex. */
static bool
parse_pair(const char *line, const char *word, uint64_t *number)
{
    size_t length = strlen(word);
    char *end;

    if (strncasecmp(line, word, length) != 0 || line[length] != ' ') {
        return false;
    }
    *number = strtoull(line + length, &end, 16);
    return end != line + length && !end[strspn(end, " \t")];
}

static bool
read_entry(struct result_cache *results, const char *line, struct error *error)
{
    uint64_t hash;

    for (enum result_cache_result i = 0; i < RESULT_CACHE_RESULTS; i++) {
        if (parse_pair(line, result_names[i], &hash)
            && (i != RESULT_CACHE_SAME || results->failure.count)) {
            add_result(results, result_cache_entry(results, hash), i);
            return true;
        }
    }
    return failure_parse(line, &results->failure)
           || error_set(error, "the line is damaged; remove it");
}

/* 'index' counts the lines that are not blank. */
static bool
read_line(struct result_cache *results, const char *line, size_t index,
          uint64_t problem, struct error *error)
{
    uint64_t number;

    if (index > 1) {
        return read_entry(results, line, error);
    }
    if (!parse_pair(line, index ? "problem" : SIGNATURE, &number)) {
        return error_set(error, "this is no state file; start again with "
                                "--force in place of --resume");
    }
    if (!index && number != FORMAT_VERSION) {
        return error_set(error, "another release wrote this file; resume with "
                                "that one, or start again with --force");
    }
    if (index && number != problem) {
        return error_set(error, "these trials had another input or other "
                                "options; repeat them exactly, or start again "
                                "with --force in place of --resume");
    }
    return true;
}

static bool
read_file(struct result_cache *results, const char *path, uint64_t problem,
          struct error *error)
{
    struct text_file *file = text_file_open(path, error);
    enum next next = NEXT_ERROR;
    size_t index = 0;
    char *line;

    if (!file) {
        return error_prefix(error, "nothing to resume");
    }
    while ((next = text_file_next(file, &line, error)) == NEXT_ITEM) {
        line += strspn(line, " \t");
        if (*line && !read_line(results, line, index++, problem, error)) {
            text_file_locate(file, error);
            break;
        }
    }
    text_file_close(file);
    return next == NEXT_END
           && (index > 1
               || error_set(error, "nothing to resume: %s is empty", path));
}

/* Writing. */

/* Takes over the text.  One write() leaves whole lines, whatever ends the
 * process. */
static bool
append(struct result_cache *results, struct buffer *text, struct error *error)
{
    ssize_t written = results->path
                          ? write(results->descriptor, text->data, text->size)
                          : (ssize_t) text->size;
    bool ok = written == (ssize_t) text->size
              || error_set_errno(error, written < 0 ? errno : ENOSPC, "%s",
                                 results->path);

    buffer_destroy(text);
    return ok;
}

bool
result_cache_open(struct result_cache *results, const char *path,
                  uint64_t problem, bool resume, struct error *error)
{
    int flags = resume ? 0 : O_CREAT | O_TRUNC | O_NOFOLLOW;
    struct buffer text = {0};

    if (resume && !read_file(results, path, problem, error)) {
        return false;
    }
    results->descriptor =
        open(path, O_WRONLY | O_APPEND | O_CLOEXEC | flags, S_IRUSR | S_IWUSR);
    if (results->descriptor < 0) {
        return error_set_errno(error, errno, "%s", path);
    }
    results->path = path;
    if (resume) {
        buffer_put_char(&text, '\n'); /* The file may lack its last. */
    } else {
        buffer_printf(&text, SIGNATURE " %x\nproblem %0*" PRIx64 "\n",
                      FORMAT_VERSION, HASH_DIGITS, problem);
    }
    return append(results, &text, error);
}

bool
result_cache_enter(struct result_cache *results,
                   struct result_cache_entry *entry,
                   const struct trial_result *trial, struct error *error)
{
    const failure_list *failures = &trial->failures;
    enum result_cache_result result =
        trial->uncertainty ? RESULT_CACHE_UNKNOWN : RESULT_CACHE_PASS;
    struct buffer text = {0};

    if (failures->count && !results->failure.count) {
        VECTOR_PUSH(&results->failure, failures->items[0]);
        failure_format(&text, failures->items);
        buffer_put_char(&text, '\n');
    }
    if (failures->count) {
        result = failures_have(failures, results->failure.items[0].id)
                     ? RESULT_CACHE_SAME
                     : RESULT_CACHE_OTHER;
    }
    add_result(results, entry, result);
    buffer_printf(&text, "%s %0*" PRIx64 "\n", result_names[result],
                  HASH_DIGITS, map_key(entry));
    return append(results, &text, error);
}

void
result_cache_destroy(struct result_cache *results)
{
    MAP_FOR_EACH (struct result_cache_entry, entry, &results->entries) {
        free(entry->results.items);
    }
    map_destroy(&results->entries);
    free(results->failure.items);
    if (results->path) {
        close(results->descriptor);
    }
}
