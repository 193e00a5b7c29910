#include "replay/shell/pick.h"

#include <ctype.h>
#include <strings.h>

#include "base/parse.h"
#include "openflow/message/message_type.h"

#define BLANKS " \t"

static bool
set_since(struct selection *selection, const char *text, struct error *error)
{
    return trace_position_parse(text, &selection->since, error);
}

static bool
set_until(struct selection *selection, const char *text, struct error *error)
{
    return trace_position_parse(text, &selection->until, error);
}

static const struct keyword {
    const char *name;
    selection_adder *add;
} keywords[] = {
    {"type", selection_add_type},
    {"exclude-type", selection_add_excluded_type},
    {"switch", selection_add_switch},
    {"port", selection_add_port},
    {"host", selection_add_host},
    {"match", selection_add_match},
    {"cookie", selection_add_cookie},
    {"since", set_since},
    {"until", set_until},
};

static bool
add_range(struct pick *pick, char *text, struct error *error)
{
    const char *first = strsep(&text, "-");
    struct clock_range range = {.last = UINT64_MAX};

    if (!parse_uint(first, UINT64_MAX, &range.first, error)
        || (text && *text
            && !parse_uint(text, UINT64_MAX, &range.last, error))) {
        return false;
    }
    range.last = text ? range.last : range.first;
    VECTOR_PUSH(&pick->ranges, range);
    return range.first <= range.last
           || error_set(error, "%s-%s ends before it begins", first, text);
}

/* Quotes are a habit from the command line. */
static char *
next_word(char **rest)
{
    char *word = *rest + strspn(*rest, BLANKS);
    char quote[] = {*word, '\0'};
    bool is_quoted = *word == '\'' || *word == '"';

    word += is_quoted;

    char *end = word + strcspn(word, is_quoted ? quote : BLANKS);
    *rest = end + (*end != '\0');
    *end = '\0';
    return word;
}

static bool
add_word(struct pick *pick, char *word, char **rest, struct error *error)
{
    if (isdigit((unsigned char) *word)) {
        bool ok = true;

        while (ok && word) {
            ok = add_range(pick, strsep(&word, ","), error);
        }
        return ok;
    }

    const char *name = word + strspn(word, "-");
    strsep(&word, "=");
    for (size_t i = 0; i < ARRAY_SIZE(keywords); i++) {
        if (!strcasecmp(name, keywords[i].name)) {
            const char *value = word ? word : next_word(rest);

            return *value ? keywords[i].add(&pick->selection, value, error)
                          : error_set(error, "'%s' needs a value", name);
        }
    }
    return word ? error_set(error, "for a field, write 'match %.80s=%.80s'",
                            name, word)
                : selection_add_type(&pick->selection, name, error);
}

bool
pick_parse(const char *text, int64_t start_time, struct pick *pick,
           struct error *error)
{
    char *copy = xstrdup(text);
    bool ok = true;

    *pick = (struct pick){.selection.start_time = start_time};
    for (char *word, *rest = copy; ok && *(word = next_word(&rest));) {
        ok = add_word(pick, word, &rest, error);
    }
    free(copy);
    if (!ok) {
        pick_destroy(pick);
    }
    return ok;
}

void
pick_destroy(struct pick *pick)
{
    free(pick->ranges.items);
    selection_destroy(&pick->selection);
}

bool
pick_matches(struct pick *pick, const struct trace_event *event)
{
    bool is_in_range = !pick->ranges.count;

    for (size_t i = 0; i < pick->ranges.count; i++) {
        is_in_range |= event->clock >= pick->ranges.items[i].first
                       && event->clock <= pick->ranges.items[i].last;
    }
    return is_in_range && selection_matches(&pick->selection, event);
}

const char *
pick_word(size_t index, struct buffer *scratch)
{
    if (index < ARRAY_SIZE(keywords)) {
        return keywords[index].name;
    }
    index -= ARRAY_SIZE(keywords);
    if (index >= MESSAGE_UNKNOWN) {
        return NULL;
    }

    buffer_clear(scratch);
    for (const char *c = message_type_name(index, 0); *c; c++) {
        buffer_put_char(scratch, (char) tolower((unsigned char) *c));
    }
    return buffer_string(scratch);
}
