#include "common/console.h"

#include <signal.h>
#include <strings.h>
#include <unistd.h>

#include "base/escape.h"
#include "base/event_loop.h"
#include "base/memory.h"
#include "base/parse.h"
#include "base/text_file.h"
#include "base/timestamp.h"
#include "common/output.h"
#include "common/prompt.h"

#define BLANKS " \t"
#define HOOK_TIMEOUT (INT64_MAX / 2) /* The user can interrupt it. */

struct console_binding {
    const struct console_command *command;
    void *context;
};

struct console {
    struct console_options options;
    VECTOR(struct console_binding) bindings;
    char *prompt;
    struct buffer word; /* For completion. */

    bool is_terminal;
    bool is_interrupted; /* Until the next command. */
    bool is_done;
};

/* Waiting. */

static void
on_signal(void *console_, int number)
{
    struct console *console = console_;

    console->is_done |= number != SIGINT || !console->is_terminal;
    if (console->is_done || console->is_interrupted) {
        console->options.abort(console->options.context);
    }
    console->is_interrupted = true;
}

/* Waits until 'descriptor' is readable or 'duration' has passed, where either
 * may be -1.  Returns false if the command is interrupted. */
static bool
await(struct console *console, int descriptor, int64_t duration)
{
    event_loop_wait_readable(signal_loop_base(console->options.loop),
                             duration < 0 ? EVENT_LOOP_FOREVER
                                          : timestamp_monotonic() + duration,
                             descriptor, &console->is_interrupted);
    return !console->is_interrupted;
}

bool
console_sleep(struct console *console, int64_t duration)
{
    return await(console, -1, MAX(duration, 0));
}

void
console_write(struct buffer *lines)
{
    prompt_hide();
    output_write(lines);
    output_flush();
    prompt_show();
}

static void
show_child_line(void *context UNUSED, const char *line)
{
    struct buffer text = {0};

    escape_for_terminal(&text, line, strlen(line));
    buffer_put_char(&text, '\n');
    console_write(&text);
    buffer_destroy(&text);
}

bool
console_spawn(struct console *console, struct hook *hook, struct error *error)
{
    hook->options.on_line = show_child_line;
    hook->base = signal_loop_base(console->options.loop);
    hook->timeout = HOOK_TIMEOUT;
    hook->is_interrupted = &console->is_interrupted;
    hook_stop(hook);
    return hook_require(hook, error);
}

/* Commands. */

char *
console_next_word(char **arguments)
{
    char *word = *arguments;
    char *end = word + strcspn(word, BLANKS);

    *arguments = end + strspn(end, BLANKS);
    *end = '\0';
    return word;
}

static const struct console_binding *
find_command(const struct console *console, const char *name,
             struct error *error)
{
    struct spelling spelling = {.word = name};

    for (size_t i = 0; i < console->bindings.count; i++) {
        const struct console_command *command =
            console->bindings.items[i].command;

        if (!strcasecmp(name, command->name)
            || (command->letter
                && !strcasecmp(name, (char[]){command->letter, 0}))) {
            return &console->bindings.items[i];
        }
        spelling_consider(&spelling, command->name);
    }
    if (spelling.best) {
        error_format(error, 0, "unknown command '%.80s'; did you mean '%s'?",
                     name, spelling.best);
    } else {
        error_format(error, 0, "unknown command '%.80s'; 'help' lists them",
                     name);
    }
    return NULL;
}

static void
put_usage(struct buffer *out, const struct console_command *command)
{
    enum { SUMMARY_COLUMN = 28 };
    size_t start = out->size;

    buffer_put_string(out, command->name);
    if (command->letter) {
        buffer_printf(out, ", %c", command->letter);
    }
    buffer_printf(out, " %s", command->synopsis ? command->synopsis : "");
    buffer_printf(out, "%*s%s\n",
                  MAX(1, SUMMARY_COLUMN - (int) (out->size - start)), "",
                  command->summary);
}

static bool
run_help(void *console_, char *name, struct error *error)
{
    struct console *console = console_;
    const struct console_binding *only =
        *name ? find_command(console, name, error) : NULL;
    struct buffer text = {0};

    if (*name && !only) {
        return false;
    }
    for (size_t i = 0; i < console->bindings.count; i++) {
        if (!only || only == &console->bindings.items[i]) {
            put_usage(&text, console->bindings.items[i].command);
        }
    }
    if (only && only->command->details) {
        buffer_printf(&text, "\n%s\n", only->command->details);
    }
    console_write(&text);
    buffer_destroy(&text);
    return true;
}

static bool
run_sleep(void *console, char *time, struct error *error)
{
    int64_t duration;

    if (!parse_duration(time, SECOND, &duration, error)) {
        return false;
    }
    console_sleep(console, duration);
    return true;
}

static bool
run_shell(void *console, char *command, struct error *error)
{
    struct hook hook = {.name = "'!'", .options.command = command};
    bool ok = console_spawn(console, &hook, error);

    hook_stop(&hook);
    return ok;
}

static bool
run_quit(void *console, char *arguments UNUSED, struct error *error UNUSED)
{
    ((struct console *) console)->is_done = true;
    return true;
}

static const struct console_command own_commands[] = {
    {
        .name = "sleep",
        .synopsis = "TIME",
        .run = run_sleep,
        .summary = "wait, in seconds or with a unit",
    },
    {
        .name = "!",
        .synopsis = "COMMAND",
        .run = run_shell,
        .summary = "run a shell command",
    },
    {
        .name = "help",
        .letter = 'h',
        .synopsis = "[COMMAND]",
        .run = run_help,
        .summary = "list the commands, or explain one",
    },
    {
        .name = "quit",
        .letter = 'q',
        .run = run_quit,
        .summary = "leave",
    },
    {0},
};

/* Returns the line without blanks, a comment or a pasted prompt. */
static char *
tidy(const struct console *console, char *line)
{
    size_t prompt_length = strcspn(console->prompt, BLANKS);

    line += strspn(line, BLANKS);
    if (!strncmp(line, console->prompt, prompt_length)) {
        line += prompt_length;
        line += strspn(line, BLANKS);
    }

    size_t length = *line == '#' ? 0 : strlen(line);
    while (length && strchr(BLANKS, line[length - 1])) {
        length--;
    }
    line[length] = '\0';
    return line;
}

static const struct console_binding *
take_command(const struct console *console, char **line, struct error *error)
{
    if (**line == '!') {
        *line += 1 + strspn(*line + 1, BLANKS);
        return find_command(console, "!", error);
    }
    return find_command(console, console_next_word(line), error);
}

static bool
execute(struct console *console, char *line, bool *repeats, struct error *error)
{
    const struct console_binding *binding = take_command(console, &line, error);

    *repeats = binding && binding->command->repeats;
    if (!binding) {
        return false;
    }

    const char *name = binding->command->name;
    const char *synopsis = binding->command->synopsis;
    if (!synopsis && *line) {
        return error_set(error, "%s takes no argument", name);
    }
    if (synopsis && *synopsis != '[' && !*line) {
        return error_set(error, "usage: %s %s", name, synopsis);
    }
    return binding->command->run(binding->context, line, error)
           || (*name != '!' && error_prefix(error, "%s", name));
}

/* A script. */

static bool
await_script(void *console, int descriptor)
{
    return await(console, descriptor, -1);
}

static bool
run_script(struct console *console, struct error *error)
{
    struct text_file *script = text_file_open("-", error);
    enum next next = NEXT_END;
    bool ok = script != NULL;
    bool repeats;
    char *line;

    if (script) {
        text_file_set_wait(script, await_script, console);
    }
    while (ok && !console->is_done
           && (next = text_file_next(script, &line, error)) == NEXT_ITEM) {
        line = tidy(console, line);
        ok = !*line || console->is_done
             || execute(console, line, &repeats, error)
             || text_file_locate(script, error);
    }
    text_file_close(script);
    return ok && next != NEXT_ERROR;
}

/* A terminal. */

static const char *
complete(void *console_, const char *before, size_t index)
{
    struct console *console = console_;
    char *copy = xstrdup(before);
    char *rest = tidy(console, copy);
    bool is_first = !*rest;
    struct error error;
    const struct console_binding *binding =
        take_command(console, &rest, &error);

    free(copy);
    if (is_first || (binding && binding->command->run == run_help)) {
        return index < console->bindings.count
                   ? console->bindings.items[index].command->name
                   : NULL;
    }
    return binding && binding->command->word
               ? binding->command->word(index, &console->word)
               : NULL;
}

/* Returns NULL if the line is given up, or the console is done. */
static char *
read_line(struct console *console)
{
    char *line = NULL;

    console->is_interrupted = console->is_done;
    prompt_begin(console->prompt);
    while (await(console, STDIN_FILENO, -1)) {
        if (prompt_read(&line)) {
            console->is_done |= !line;
            return line;
        }
    }
    prompt_cancel();
    return NULL;
}

static void
run_terminal(struct console *console)
{
    struct buffer again = {0};

    prompt_open(console->options.name, complete, console);
    while (!console->is_done) {
        char *typed = read_line(console);
        bool is_empty = typed && !*typed;
        struct error error;
        bool repeats = false;

        if (typed && !is_empty) {
            buffer_clear(&again);
            buffer_put_string(&again, tidy(console, typed));
        }

        char *line = xstrdup(buffer_string(&again));
        if (typed && *line && !execute(console, line, &repeats, &error)) {
            output_error(&error);
        }
        if (!repeats) {
            buffer_clear(&again);
        }
        free(line);
        free(typed);
    }
    prompt_close();
    buffer_destroy(&again);
}

bool
console_run(struct console *console, struct error *error)
{
    if (!console->is_terminal) {
        return run_script(console, error);
    }
    run_terminal(console);
    return true;
}

static void
add_commands(struct console *console, const struct console_command *command,
             void *context)
{
    for (; command->name; command++) {
        VECTOR_PUSH(&console->bindings,
                    (struct console_binding){command, context});
    }
}

struct console *
console_create(const struct console_options *options)
{
    struct console *console = xcalloc(1, sizeof *console);

    console->options = *options;
    console->prompt = xasprintf("(%s) ", options->name);
    console->is_terminal = isatty(STDIN_FILENO);
    for (size_t i = 0; options->tables[i]; i++) {
        add_commands(console, options->tables[i], options->context);
    }
    add_commands(console, own_commands, console);
    signal_loop_divert(options->loop, on_signal, console);
    return console;
}

void
console_destroy(struct console *console)
{
    signal_loop_divert(console->options.loop, NULL, NULL);
    free(console->bindings.items);
    free(console->prompt);
    buffer_destroy(&console->word);
    free(console);
}
