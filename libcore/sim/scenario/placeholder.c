#include "sim/scenario/placeholder.h"

#include "base/escape.h"

static const char *const port_names[CONTROLLER_PORT_KINDS] = {"port", "api",
                                                              "sync"};

/* Takes what is between the braces, and gives the name after any colon. */
static bool
parse_port(const char *word, enum controller_port *kind, const char **name)
{
    size_t length = strcspn(word, ":");

    *name = word[length] ? word + length + 1 : NULL;
    for (*kind = 0; *kind < CONTROLLER_PORT_KINDS; ++*kind) {
        if (strlen(port_names[*kind]) == length
            && !strncmp(word, port_names[*kind], length)) {
            return true;
        }
    }
    return false;
}

/* Returns what is between the braces at the start of 'text', or NULL.  "${...}"
 * is the shell's own.  The caller frees it. */
static char *
word_at(const char *command, const char *text)
{
    size_t length = *text == '{' ? strcspn(text + 1, "{}") : 0;

    return length && text[length + 1] == '}'
                   && (text == command || text[-1] != '$')
               ? xasprintf("%.*s", (int) length, text + 1)
               : NULL;
}

static bool
put_value(struct buffer *out, const struct placeholders *values,
          const char *word)
{
    const struct scenario *scenario = values->scenario;
    bool has_own = values->controller < scenario->controller_count;
    enum controller_port kind;
    const char *name;

    if (!strcmp(word, "state")) {
        escape_for_shell(out, values->state);
    } else if (!strcmp(word, "dir") && values->dir) {
        escape_for_shell(out, values->dir);
    } else if (!strcmp(word, "name") && has_own) {
        escape_for_shell(out, scenario->controllers[values->controller].name);
    } else if (parse_port(word, &kind, &name) && has_own) {
        size_t controller = name ? scenario_find_controller(scenario, name)
                                 : values->controller;

        buffer_put_decimal(
            out, values->port(values->context, kind, controller, name != NULL));
    } else {
        return false;
    }
    return true;
}

char *
placeholders_expand(const struct placeholders *values, const char *command)
{
    struct buffer out = {0};

    buffer_put_string(&out, "cd ");
    escape_for_shell(&out, values->scenario->folder);
    buffer_put_string(&out, " || exit; ");
    for (const char *text = command; *text; text++) {
        char *word = word_at(command, text);

        if (word && put_value(&out, values, word)) {
            text += strlen(word) + 1;
        } else {
            buffer_put_char(&out, *text);
        }
        free(word);
    }
    return buffer_string(&out);
}

bool
placeholders_check(const struct scenario *scenario, const char *command,
                   struct error *error)
{
    bool ok = true;

    for (const char *text = command; ok && text && *text; text++) {
        char *word = word_at(command, text);
        enum controller_port kind;
        const char *name;

        if (word && parse_port(word, &kind, &name) && name
            && scenario_find_controller(scenario, name) == SIZE_MAX) {
            ok = error_set(error, "{%.80s} names no controller", word);
        }
        free(word);
    }
    return ok;
}
