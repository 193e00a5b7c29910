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

static const char *const result_names[LEDGER_RESULTS] = {
    [LEDGER_SAME] = "same",
    [LEDGER_OTHER] = "other",
    [LEDGER_PASS] = "pass",
    [LEDGER_UNKNOWN] = "unknown",
};

struct ledger_account *
ledger_account(struct ledger *ledger, uint64_t set_hash)
{
    struct hash_node *node = hash_table_find(&ledger->accounts, set_hash);

    if (node) {
        return CONTAINER_OF(node, struct ledger_account, node);
    }

    struct ledger_account *account = xcalloc(1, sizeof *account);
    hash_table_insert(&ledger->accounts, &account->node, set_hash);
    return account;
}

static void
add_result(struct ledger *ledger, struct ledger_account *account,
           enum ledger_result result)
{
    VECTOR_PUSH(&account->results, result);
    ledger->counts[result]++;
}

uint64_t
ledger_trials(const struct ledger *ledger)
{
    uint64_t total = 0;

    for (size_t i = 0; i < LEDGER_RESULTS; i++) {
        total += ledger->counts[i];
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
read_entry(struct ledger *ledger, const char *line, struct error *error)
{
    uint64_t hash;

    for (enum ledger_result i = 0; i < LEDGER_RESULTS; i++) {
        if (parse_pair(line, result_names[i], &hash)
            && (i != LEDGER_SAME || ledger->failure.count)) {
            add_result(ledger, ledger_account(ledger, hash), i);
            return true;
        }
    }
    return failure_parse(line, &ledger->failure)
           || error_set(error, "the line is damaged; remove it");
}

/* 'index' counts the lines that are not blank. */
static bool
read_line(struct ledger *ledger, const char *line, size_t index,
          uint64_t problem, struct error *error)
{
    uint64_t number;

    if (index > 1) {
        return read_entry(ledger, line, error);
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
read_file(struct ledger *ledger, const char *path, uint64_t problem,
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
        if (*line && !read_line(ledger, line, index++, problem, error)) {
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
append(struct ledger *ledger, struct buffer *text, struct error *error)
{
    ssize_t written = ledger->path
                          ? write(ledger->descriptor, text->data, text->size)
                          : (ssize_t) text->size;
    bool ok = written == (ssize_t) text->size
              || error_set_errno(error, written < 0 ? errno : ENOSPC, "%s",
                                 ledger->path);

    buffer_destroy(text);
    return ok;
}

bool
ledger_open(struct ledger *ledger, const char *path, uint64_t problem,
            bool resume, struct error *error)
{
    int flags = resume ? 0 : O_CREAT | O_TRUNC | O_NOFOLLOW;
    struct buffer text = {0};

    if (resume && !read_file(ledger, path, problem, error)) {
        return false;
    }
    ledger->descriptor =
        open(path, O_WRONLY | O_APPEND | O_CLOEXEC | flags, S_IRUSR | S_IWUSR);
    if (ledger->descriptor < 0) {
        return error_set_errno(error, errno, "%s", path);
    }
    ledger->path = path;
    if (resume) {
        buffer_put_char(&text, '\n'); /* An editor may have taken the last. */
    } else {
        buffer_printf(&text, SIGNATURE " %x\nproblem %0*" PRIx64 "\n",
                      FORMAT_VERSION, HASH_DIGITS, problem);
    }
    return append(ledger, &text, error);
}

bool
ledger_enter(struct ledger *ledger, struct ledger_account *account,
             const struct trial_result *trial, struct error *error)
{
    const failure_list *failures = &trial->failures;
    enum ledger_result result = trial->doubt ? LEDGER_UNKNOWN : LEDGER_PASS;
    struct buffer text = {0};

    if (failures->count && !ledger->failure.count) {
        VECTOR_PUSH(&ledger->failure, failures->items[0]);
        failure_format(&text, failures->items);
        buffer_put_char(&text, '\n');
    }
    if (failures->count) {
        result = failures_have(failures, ledger->failure.items[0].id)
                     ? LEDGER_SAME
                     : LEDGER_OTHER;
    }
    add_result(ledger, account, result);
    buffer_printf(&text, "%s %0*" PRIx64 "\n", result_names[result],
                  HASH_DIGITS, account->node.hash);
    return append(ledger, &text, error);
}

void
ledger_destroy(struct ledger *ledger)
{
    HASH_TABLE_FOR_EACH (struct ledger_account, account, node,
                         &ledger->accounts) {
        free(account->results.items);
        free(account);
    }
    hash_table_destroy(&ledger->accounts);
    free(ledger->failure.items);
    if (ledger->path) {
        close(ledger->descriptor);
    }
}
