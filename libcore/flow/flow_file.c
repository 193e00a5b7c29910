#include "flow/flow_file.h"

#include <ctype.h>

#include "base/memory.h"
#include "base/text_file.h"
#include "flow/entry_parse.h"

struct flow_file {
    struct text_file *text;
    char *section;
    const struct warnings *warnings; /* The caller's. */
    struct warnings located;         /* Adds the place, and passes them on. */
    struct parser parser;
};

static void
report_located(void *context, const char *message)
{
    const struct flow_file *file = context;

    warnings_report(file->warnings, "%s:%zu: %s", text_file_name(file->text),
                    text_file_line_number(file->text), message);
}

struct flow_file *
flow_file_open(const char *path, const struct port_names *ports,
               const struct warnings *warnings, struct error *error)
{
    struct text_file *text = text_file_open(path, error);

    if (!text) {
        return NULL;
    }

    struct flow_file *file = xcalloc(1, sizeof *file);
    file->text = text;
    file->warnings = warnings;
    file->located = (struct warnings){report_located, file};
    file->parser.ports = ports;
    file->parser.warnings = warnings ? &file->located : NULL;
    return file;
}

void
flow_file_close(struct flow_file *file)
{
    if (file) {
        text_file_close(file->text);
        free(file->section);
        free(file);
    }
}

static bool
starts_with(const char *text, const char *prefix)
{
    return !strncasecmp(text, prefix, strlen(prefix));
}

/* Passes what "cat -n", "nl" and "grep -n" put first.  No entry starts with a
 * digit. */
static char *
skip_line_number(char *line)
{
    char *end = line += strspn(line, " \t");

    while (isdigit((unsigned char) *end)) {
        end++;
    }
    if (end == line || (*end && !strchr(" \t:.)|", *end))) {
        return line;
    }
    return end + strspn(end, " \t:.)|");
}

/* "OFPST_FLOW reply (OF1.3) (xid=0x2): flags=[more]".  Returns what follows,
 * in case a line ending was lost. */
static char *
skip_reply_header(char *line)
{
    char *end;

    if ((!starts_with(line, "OFPST_") && !starts_with(line, "NXST_"))
        || !strcasestr(line, " reply")) {
        return line;
    }
    end = strstr(line, "):");
    if (!end) {
        return strstr(line, "actions") ? line : line + strlen(line);
    }
    end += 2 + strspn(end + 2, " \t");
    return starts_with(end, "flags=[") ? end + strcspn(end, " \t") : end;
}

/* Whether a line is a shell's prompt, a command that dumps tables, or the
 * fence around pasted text.  What has actions or a group is never one. */
static bool
is_chatter(const char *line)
{
    static const char *const commands[] = {"ovs-ofctl", "ovs-appctl", "dpctl",
                                           "dump-flows", "dump-groups"};
    size_t word = strcspn(line, " \t");

    if (strstr(line, "actions=") || strstr(line, "group_id=")) {
        return false;
    }
    for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
        if (strcasestr(line, commands[i])) {
            return true;
        }
    }
    if (*line == '['
        || *line == '(') { /* "[root@host ~]# ", "(venv) me@host:~$ " */
        return strpbrk(line, "#$%>");
    }
    return starts_with(line, "```")
           || (strchr("#$%>", line[word - 1])
               && strcspn(line, "=,>") >= word - 1
               && (line[word - 1] != '>' || !memchr(line, ':', word)))
           || (memchr(line, '@', word) && strpbrk(line, "#$%>"));
}

/* A '#' outside quotes starts a comment. */
static void
cut_comment(char *line)
{
    bool quoted = false;

    if (!strchr(line, '#')) {
        return;
    }
    for (; *line && (quoted || *line != '#'); line++) {
        quoted ^= *line == '"';
        line += quoted && line[0] == '\\' && line[1];
    }
    *line = '\0';
}

/* Removes the colours of "ovs-ofctl --color", which a terminal log keeps. */
static void
remove_colours(char *line)
{
    char *to = strchr(line, '\033');

    for (const char *from = to; from; from++) {
        size_t length = starts_with(from, "\033[")
                            ? 2 + strspn(from + 2, "0123456789;")
                            : 0;

        if (length && (from[length] == 'm' || from[length] == 'K')) {
            from += length;
        } else if (!(*to++ = *from)) {
            break;
        }
    }
}

/* Mininet's "*** s1 -------". */
static bool
read_separator(struct flow_file *file, char *line)
{
    if (!starts_with(line, "*** ") || !strstr(line, " --")) {
        return false;
    }
    line += strspn(line, "* ");
    line[strcspn(line, " ")] = '\0';
    free(file->section);
    file->section = xstrdup(line);
    return true;
}

static enum next
next_entry(struct flow_file *file, struct arena *arena, char **entry,
           struct error *error)
{
    enum next next;
    char *line;

    file->parser.arena = arena;
    file->parser.error = error;
    while ((next = text_file_next(file->text, &line, error)) == NEXT_ITEM) {
        remove_colours(line);
        line = skip_reply_header(skip_line_number(line));
        line += strspn(line, " \t");
        if (starts_with(line, "ovs-ofctl:")
            || starts_with(line, "ovs-appctl:")) {
            error_format(error, 0,
                         "the dump failed with '%.200s'; make it again", line);
            text_file_locate(file->text, error);
            return NEXT_ERROR;
        }
        if (*line && !read_separator(file, line) && !is_chatter(line)) {
            cut_comment(line);
            if (*parser_skip_separators(line)) {
                *entry = line;
                break;
            }
        }
    }
    return next;
}

enum next
flow_file_next(struct flow_file *file, struct arena *arena,
               struct flow_mod *mod, struct error *error)
{
    char *line;
    enum next next = next_entry(file, arena, &line, error);

    if (next == NEXT_ITEM && !parser_flow_mod(&file->parser, line, mod)) {
        text_file_locate(file->text, error);
        return NEXT_ERROR;
    }
    return next;
}

enum next
flow_file_next_group(struct flow_file *file, struct arena *arena,
                     struct group_mod *mod, struct error *error)
{
    char *line;
    enum next next = next_entry(file, arena, &line, error);

    if (next == NEXT_ITEM && !parser_group_mod(&file->parser, line, mod)) {
        text_file_locate(file->text, error);
        return NEXT_ERROR;
    }
    return next;
}

size_t
flow_file_line_number(const struct flow_file *file)
{
    return text_file_line_number(file->text);
}

const char *
flow_file_section(const struct flow_file *file)
{
    return file->section;
}
