#include "trace/selection.h"

#include <ctype.h>
#include <strings.h>

#include "base/parse.h"
#include "base/timestamp.h"
#include "openflow/message/message_type.h"
#include "trace/selection_content.h"

struct selection_types {
    bool kinds[TRACE_LAST_KNOWN_KIND + 1];
    struct message_type_set messages;
};

bool
trace_position_parse(const char *text, struct trace_position *position,
                     struct error *error)
{
    *position = (struct trace_position){0};
    if (text[0] == '+') {
        position->type = TRACE_POSITION_ELAPSED;
        return parse_duration(text + 1, SECOND, &position->time, error);
    }
    if (parse_uint(text, UINT64_MAX, &position->clock, error)) {
        position->type = TRACE_POSITION_CLOCK;
        return true;
    }
    position->type = TRACE_POSITION_TIME;
    return timestamp_parse(text, &position->time, error)
           || error_set(error,
                        "'%s' is no place in a trace; give a clock value "
                        "(1200), a time from the start (+90s), or a date and "
                        "time (2026-01-31T12:00:00Z)",
                        text);
}

int
trace_position_compare(const struct trace_event *event,
                       const struct trace_position *position,
                       int64_t start_time)
{
    int64_t time = position->time;

    switch (position->type) {
    case TRACE_POSITION_NONE:
        return 0;
    case TRACE_POSITION_CLOCK:
        return (event->clock > position->clock)
               - (event->clock < position->clock);
    case TRACE_POSITION_ELAPSED:
        if (__builtin_add_overflow(start_time, position->time, &time)) {
            return -1;
        }
        break;
    case TRACE_POSITION_TIME:
        break;
    }
    return (event->time > time) - (event->time < time);
}

void
selection_destroy(struct selection *selection)
{
    free(selection->types);
    free(selection->excluded_types);
    free(selection->switches.items);
    selection_content_destroy(selection->content);
    *selection = (struct selection){0};
}

/* Parsing. */

static char *
trim(char *text)
{
    size_t length = strlen(text);

    while (length && isspace((unsigned char) text[length - 1])) {
        text[--length] = '\0';
    }
    return text + strspn(text, " \t");
}

static bool
add_each(struct selection *selection, const char *list, selection_adder *add,
         struct error *error)
{
    char *copy = xstrdup(list);
    bool added = true;

    for (char *rest = copy; added && rest;) {
        const char *item = trim(strsep(&rest, ","));

        added = *item ? add(selection, item, error)
                      : error_set(error, "'%s' lacks a value", list);
    }
    free(copy);
    return added;
}

static bool
add_to_types(struct selection_types **types, const char *name,
             struct error *error)
{
    if (!*types) {
        *types = xcalloc(1, sizeof **types);
    }
    for (enum trace_kind kind = 1; kind <= TRACE_LAST_KNOWN_KIND; kind++) {
        if (!strcasecmp(name, trace_kind_name(kind))) {
            (*types)->kinds[kind] = true;
            return true;
        }
    }
    return message_type_set_add(&(*types)->messages, name, error);
}

static bool
add_one_type(struct selection *selection, const char *text, struct error *error)
{
    return add_to_types(&selection->types, text, error);
}

static bool
add_one_excluded_type(struct selection *selection, const char *text,
                      struct error *error)
{
    return add_to_types(&selection->excluded_types, text, error);
}

static bool
add_one_switch(struct selection *selection, const char *text,
               struct error *error)
{
    uint64_t dpid;

    if (!parse_dpid(text, &dpid, error)) {
        return false;
    }
    VECTOR_PUSH(&selection->switches, dpid);
    return true;
}

bool
selection_add_type(struct selection *selection, const char *text,
                   struct error *error)
{
    return add_each(selection, text, add_one_type, error);
}

bool
selection_add_excluded_type(struct selection *selection, const char *text,
                            struct error *error)
{
    return add_each(selection, text, add_one_excluded_type, error);
}

bool
selection_add_switch(struct selection *selection, const char *text,
                     struct error *error)
{
    return add_each(selection, text, add_one_switch, error);
}

bool
selection_add_port(struct selection *selection, const char *text,
                   struct error *error)
{
    return add_each(selection, text, selection_content_add_port, error);
}

bool
selection_add_host(struct selection *selection, const char *text,
                   struct error *error)
{
    return add_each(selection, text, selection_content_add_host, error);
}

bool
selection_add_match(struct selection *selection, const char *text,
                    struct error *error)
{
    return selection_content_add_match(selection, text, error);
}

bool
selection_add_cookie(struct selection *selection, const char *text,
                     struct error *error)
{
    return add_each(selection, text, selection_content_add_cookie, error);
}

/* Testing. */

bool
selection_tests_events(const struct selection *selection)
{
    return selection->types || selection->excluded_types || selection->content;
}

bool
selection_is_narrow(const struct selection *selection)
{
    return selection_tests_events(selection) || selection->switches.count;
}

bool
selection_is_everything(const struct selection *selection)
{
    return !selection->since.type && !selection->until.type
           && !selection_is_narrow(selection);
}

bool
selection_is_before(const struct selection *selection,
                    const struct trace_event *event)
{
    return trace_position_compare(event, &selection->since,
                                  selection->start_time)
           < 0;
}

bool
selection_is_after(const struct selection *selection,
                   const struct trace_event *event)
{
    return trace_position_compare(event, &selection->until,
                                  selection->start_time)
           > 0;
}

bool
selection_has_switch(const struct selection *selection,
                     const struct trace_connection *connection)
{
    for (size_t i = 0; i < selection->switches.count; i++) {
        if (connection->dpid_state != TRACE_DPID_UNKNOWN
            && connection->dpid == selection->switches.items[i]) {
            return true;
        }
    }
    return !selection->switches.count;
}

static bool
is_of_type(const struct trace_event *event, const struct selection_types *types)
{
    return event->kind <= TRACE_LAST_KNOWN_KIND
           && (types->kinds[event->kind]
               || (event->kind == TRACE_MESSAGE
                   && message_type_set_matches(&types->messages,
                                               event->bytes)));
}

bool
selection_excludes(const struct selection *selection,
                   const struct trace_event *event)
{
    return selection->excluded_types
           && is_of_type(event, selection->excluded_types);
}

bool
selection_has_type(const struct selection *selection,
                   const struct trace_event *event)
{
    return (!selection->types || is_of_type(event, selection->types))
           && !selection_excludes(selection, event);
}

static bool
names_message(const struct selection_types *types, enum message_type type)
{
    return types->kinds[TRACE_MESSAGE] || types->messages.has[type];
}

bool
selection_has_message(const struct selection *selection, enum message_type type)
{
    return (!selection->types || names_message(selection->types, type))
           && !(selection->excluded_types
                && names_message(selection->excluded_types, type));
}

bool
selection_matches(struct selection *selection, const struct trace_event *event)
{
    return !selection_is_before(selection, event)
           && !selection_is_after(selection, event)
           && selection_has_switch(selection, &event->connection)
           && selection_has_type(selection, event)
           && (!selection->content
               || selection_content_matches(selection->content, event));
}
