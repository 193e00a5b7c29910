#include "common/prompt.h"

#include <stdio.h> /* Before readline's headers, which need it. */

#include <readline/history.h>
#include <readline/readline.h>
#include <strings.h>
#include <sys/stat.h>

#include "base/memory.h"

enum { HISTORY_LINES = 1000 };

/* Readline's callbacks take no context. */
static struct {
    prompt_completer *completer;
    void *context;
    const char *before;
    size_t index;

    char *history_path; /* Or NULL. */
    int new_lines;

    bool is_reading;
    char *line;
} prompt;

/* History. */

static char *
find_history(const char *name)
{
    const char *state = getenv("XDG_STATE_HOME");
    const char *home = getenv("HOME");

    if (state && *state == '/') {
        return xasprintf("%s/ofrewind/%s-history", state, name);
    }
    return home && *home == '/'
               ? xasprintf("%s/.local/state/ofrewind/%s-history", home, name)
               : NULL;
}

/* Appending keeps the lines of other shells.  A read-only home is no fault. */
static void
save_history(char *path)
{
    for (char *slash = path; (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        mkdir(path, S_IRWXU);
        *slash = '/';
    }
    if (append_history(prompt.new_lines, path)) {
        write_history(path);
    }
    history_truncate_file(path, HISTORY_LINES);
}

static void
remember(const char *line)
{
    const HIST_ENTRY *last = history_get(history_base + history_length - 1);

    if (*line && (!last || strcmp(last->line, line) != 0)) {
        add_history(line);
        prompt.new_lines++;
    }
}

/* Completion. */

static char *
next_match(const char *start, int matches_so_far UNUSED)
{
    const char *word;

    while ((word = prompt.completer(prompt.context, prompt.before,
                                    prompt.index++))) {
        if (!strncasecmp(word, start, strlen(start))) {
            return xstrdup(word);
        }
    }
    return NULL;
}

/* Where the completer has no word at all, readline offers file names. */
static char **
complete(const char *start, int offset, int end UNUSED)
{
    char *before = xasprintf("%.*s", offset, rl_line_buffer);

    prompt.before = before;
    prompt.index = 0;

    char **matches = rl_completion_matches(start, next_match);
    rl_attempted_completion_over = prompt.index > 1;
    free(before);
    return matches;
}

void
prompt_open(const char *name, prompt_completer *completer, void *context)
{
    prompt.completer = completer;
    prompt.context = context;
    prompt.history_path = find_history(name);
    prompt.new_lines = 0;

    rl_readline_name = name;
    rl_catch_signals = 0;
    rl_attempted_completion_function = complete;
    using_history();
    if (prompt.history_path) {
        read_history(prompt.history_path);
    }
}

void
prompt_close(void)
{
    if (prompt.history_path && prompt.new_lines) {
        save_history(prompt.history_path);
    }
    free(prompt.history_path);
    clear_history();
}

/* Lines. */

static void
take_line(char *line)
{
    rl_callback_handler_remove();
    prompt.is_reading = false;
    prompt.line = line;
    if (line) {
        remember(line);
    }
}

void
prompt_begin(const char *text)
{
    prompt.is_reading = true;
    rl_callback_handler_install(text, take_line);
}

bool
prompt_read(char **line)
{
    rl_callback_read_char();
    *line = prompt.line;
    prompt.line = NULL;
    return !prompt.is_reading;
}

void
prompt_cancel(void)
{
    rl_callback_sigcleanup();
    rl_replace_line("", 1);
    rl_crlf();
    take_line(NULL);
}

void
prompt_hide(void)
{
    if (prompt.is_reading) {
        rl_clear_visible_line();
    }
}

void
prompt_show(void)
{
    if (prompt.is_reading) {
        rl_forced_update_display();
    }
}
