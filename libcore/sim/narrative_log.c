#include "sim/narrative_log.h"

#include <inttypes.h>

#include "base/escape.h"
#include "model/network/discovery.h"
#include "trace/event_describe.h"

enum { LINES_FOR_AN_EVENT = 8, MAX_LINE_LENGTH = 150, MAX_LINES = 100000 };

void
narrative_log_destroy(struct narrative_log *narrative)
{
    free(narrative->lines.items);
    free(narrative->connections.items);
    arena_destroy(&narrative->arena);
}

static bool
is_telling(struct bytes wire)
{
    enum message_type type = message_classify(wire).type;

    return message_type_is_change(type) || type == MESSAGE_PORT_STATUS
           || type == MESSAGE_FLOW_REMOVED || type == MESSAGE_ERROR
           || type == MESSAGE_ROLE_REQUEST || type == MESSAGE_BUNDLE_ADD_MESSAGE
           || (type == MESSAGE_PACKET_IN && !discovery_carries_probe(wire));
}

static void
put_line(struct buffer *out, struct narrative_log *narrative,
         const struct trace_event *event)
{
    const struct narrative_log_connection *ends =
        event->connection.id
            ? &narrative->connections.items[event->connection.id - 1]
            : NULL;
    bool is_up = event->from == TRACE_FROM_SWITCH;

    if (event->kind == TRACE_SIMULATION || event->kind == TRACE_NOTE) {
        escape_for_terminal(out, (const char *) event->bytes.data,
                            event->bytes.size);
    } else if (!ends) {
        return;
    } else if (event->kind != TRACE_MESSAGE) {
        buffer_printf(out, "%s %s %s", ends->device,
                      event->kind == TRACE_CONNECT ? "connects to" : "loses",
                      ends->controller);
    } else if (is_telling(event->bytes)) {
        buffer_printf(out, "%s -> %s  ",
                      is_up ? ends->device : ends->controller,
                      is_up ? ends->controller : ends->device);
        event_describe_briefly(out, event);
    }
}

static const char *
keep_name(struct narrative_log *narrative, struct bytes name)
{
    struct buffer text = {0};

    escape_for_terminal(&text, (const char *) name.data, name.size);

    const char *kept = arena_string(&narrative->arena, buffer_string(&text));
    buffer_destroy(&text);
    return kept;
}

void
narrative_log_observe(void *context, const struct trace_event *event)
{
    struct narrative_log *narrative = context;
    bool is_event = event->kind == TRACE_SIMULATION;
    struct buffer text = {0};

    if (event->kind == TRACE_CONNECT) {
        struct narrative_log_connection ends = {
            keep_name(narrative, event->connect.switch_address),
            keep_name(narrative, event->connect.controller_address)};

        VECTOR_PUSH(&narrative->connections, ends);
    }

    /* The first event is the start, which is the same in every run. */
    narrative->event_count += is_event;
    if (narrative->event_count > 1
        && (is_event || narrative->lines.count < MAX_LINES)) {
        put_line(&text, narrative, event);
    }
    if (!is_event && text.size > MAX_LINE_LENGTH) {
        for (text.size = MAX_LINE_LENGTH;
             text.size && text.data[text.size] != ' ';) {
            text.size--;
        }
        buffer_put_string(&text, " ...");
    }
    if (text.size) {
        VECTOR_PUSH(&narrative->lines,
                    (struct narrative_log_line){
                        event->clock, is_event,
                        arena_string(&narrative->arena, buffer_string(&text))});
    }
    buffer_destroy(&text);
}

static bool
begins_fault(episode_list faults, uint64_t clock)
{
    for (size_t i = 0; i < faults.count; i++) {
        if (faults.items[i]->trigger->clock == clock) {
            return true;
        }
    }
    return false;
}

void
narrative_log_format(struct buffer *out, const struct narrative_log *narrative,
                     episode_list faults)
{
    size_t shown = 0, omitted = 0;

    for (size_t i = 0; i < narrative->lines.count; i++) {
        const struct narrative_log_line *line = &narrative->lines.items[i];
        bool is_onset = begins_fault(faults, line->clock);

        shown = line->is_event ? 0 : shown + 1;
        if (shown <= LINES_FOR_AN_EVENT || is_onset) {
            buffer_printf(out, "%c%5" PRIu64 "  %s%s\n", is_onset ? '*' : ' ',
                          line->clock, line->is_event ? "" : "  ", line->text);
        } else {
            omitted++;
        }
        if (omitted && (i + 1 == narrative->lines.count || line[1].is_event)) {
            buffer_printf(out, "%10sand %zu more\n", "", omitted);
            omitted = 0;
        }
    }
}
