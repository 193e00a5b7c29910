#include "openflow/flow_file.h"

#include <ctype.h>

#include "base/memory.h"
#include "base/text_file.h"
#include "openflow/entry_parse.h"

struct flow_file {
    struct text_file *text;
    VECTOR(char *) sections;
    bool is_dump;     /* It has a reply header. */
    size_t more_line; /* Of the last header, if that promises another. */
    char *cut;        /* The first sign that something is missing. */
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
        for (size_t i = 0; i < file->sections.count; i++) {
            free(file->sections.items[i]);
        }
        free(file->sections.items);
        free(file->cut);
        free(file);
    }
}

void
flow_file_keep_unknown(struct flow_file *file,
                       void (*report)(void *context, struct bytes text,
                                      const char *cause),
                       void *context)
{
    file->parser.report_unknown = report;
    file->parser.context = context;
}

static void
note_cut(struct flow_file *file, size_t line_number, const char *sign)
{
    if (!file->cut) {
        file->cut = xasprintf("%s:%zu: %s", text_file_name(file->text),
                              line_number, sign);
    }
}

static void
end_reply(struct flow_file *file)
{
    if (file->more_line) {
        note_cut(file, file->more_line,
                 "the reply has flags=[more], but its next part is missing; "
                 "dump the tables again");
    }
    file->more_line = 0;
}

static bool
starts_with(const char *text, const char *prefix)
{
    return !strncasecmp(text, prefix, strlen(prefix));
}

static bool
ends_with(const char *text, size_t length, const char *suffix)
{
    size_t size = strlen(suffix);

    return length >= size && !memcmp(text + length - size, suffix, size);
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
skip_reply_header(struct flow_file *file, char *line)
{
    char *end;

    if ((!starts_with(line, "OFPST_") && !starts_with(line, "NXST_"))
        || !strcasestr(line, " reply")) {
        return line;
    }
    file->is_dump = true;
    file->more_line =
        strstr(line, "[more") ? text_file_line_number(file->text) : 0;
    end = strstr(line, "):");
    if (!text_file_line_ended(file->text) && !strstr(line, "actions")
        && !ends_with(line, strlen(line), ":")) {
        note_cut(file, text_file_line_number(file->text),
                 "the line is cut off; dump the tables again");
    }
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
    end_reply(file);
    VECTOR_PUSH(&file->sections, xstrdup(line));
    return true;
}

/* "ovs-ofctl: br0 is not a bridge", "sudo: ovs-ofctl: command not found". */
static bool
is_failure(const char *line)
{
    const char *tool = *line == '#' ? NULL : strstr(line, "ctl: ");

    return tool && !memchr(line, '#', tool - line) && !strstr(line, "actions=");
}

/* People write "actions=" for a drop.  Open vSwitch does not, so in its output
 * that shows a cut.  A missing line ending alone does not: editors lose it. */
static void
check_whole(struct flow_file *file, const char *line)
{
    size_t length = strlen(line);
    bool dangles =
        ends_with(line, length, "actions=") || ends_with(line, length, ",");
    bool is_indented = line[0] == ' ' && line[1] != ' ';

    if (dangles
        && (file->is_dump || strstr(line, "duration=")
            || (is_indented && !text_file_line_ended(file->text)))) {
        note_cut(file, text_file_line_number(file->text),
                 "the line is cut off; dump the tables again");
    }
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
        const char *whole = line;

        remove_colours(line);
        line = skip_reply_header(file, skip_line_number(line));
        line += strspn(line, " \t");
        if (is_failure(line)) {
            error_format(error, 0,
                         "the dump failed with '%.200s'; make it again", line);
            text_file_locate(file->text, error);
            return NEXT_ERROR;
        }
        if (*line
            && (*line == '#' || read_separator(file, line)
                || is_chatter(line))) {
            continue;
        }
        check_whole(file, whole);
        cut_comment(line);
        if (*parser_skip_separators(line)) {
            *entry = line;
            return NEXT_ITEM;
        }
    }
    end_reply(file);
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

bool
flow_file_never_hit(const struct flow_file *file)
{
    return file->parser.never_hit;
}

const char *
flow_file_cut(const struct flow_file *file)
{
    return file->cut;
}

bool
flow_file_has_section(const struct flow_file *file, const char *name)
{
    for (size_t i = 0; i < file->sections.count; i++) {
        if (!strcmp(file->sections.items[i], name)) {
            return true;
        }
    }
    return false;
}

const char *
flow_file_section(const struct flow_file *file)
{
    return file->sections.count ? file->sections.items[file->sections.count - 1]
                                : NULL;
}
