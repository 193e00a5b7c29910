#include "inspect/html/report_events.h"

#include "model/network/discovery.h"

enum {
    QUARTER = REPORT_EVENTS_MAX_ROWS / 4,
    NEAR_A_TRIGGER =
        QUARTER / REPORT_EVENTS_MAX_EXCERPTS / 2 - 1, /* In clock values. */
    EXCERPT_REACH = 100000,                           /* Likewise. */
    MAX_TEXT_LENGTH = 600,
};

static void
init_excerpt(struct report_excerpt *excerpt, const struct episode *episode,
             const struct network *network)
{
    excerpt->episode = episode;
    if (episode->trigger->connection.dpid_state) {
        VECTOR_PUSH(&excerpt->dpids, episode->trigger->connection.dpid);
    }
    for (size_t i = 0; network && i < episode->path.count; i++) {
        const struct network_switch *owner =
            network_find_switch(network, episode->path.items[i].switch_name);

        if (owner && owner->has_dpid) {
            VECTOR_PUSH(&excerpt->dpids, owner->dpid);
        }
    }
}

void
report_events_init(struct report_events *events, uint64_t total,
                   episode_list findings, const struct network *network)
{
    events->total = total;
    events->describer.emitter.out = &events->line;
    events->excerpt_count = MIN(findings.count, REPORT_EVENTS_MAX_EXCERPTS);
    for (size_t i = 0; i < events->excerpt_count; i++) {
        init_excerpt(&events->excerpts[i], findings.items[i], network);
    }
}

void
report_events_destroy(struct report_events *events)
{
    for (size_t i = 0; i < events->excerpt_count; i++) {
        struct report_excerpt *excerpt = &events->excerpts[i];

        for (size_t j = 0; j < excerpt->events.count; j++) {
            free(excerpt->events.items[j]);
        }
        free(excerpt->events.items);
        free(excerpt->dpids.items);
    }
    free(events->rows.items);
    event_describer_destroy(&events->describer);
    buffer_destroy(&events->line);
    arena_destroy(&events->arena);
}

static uint64_t
distance(const struct report_excerpt *excerpt, const struct trace_event *event)
{
    uint64_t onset = excerpt->episode->trigger->clock;

    return MAX(onset, event->clock) - MIN(onset, event->clock);
}

/* Excerpts. */

static bool
is_routine(const struct trace_event *event)
{
    enum message_type type = message_classify(event->bytes).type;

    return type == MESSAGE_ECHO_REQUEST || type == MESSAGE_ECHO_REPLY
           || discovery_carries_probe(event->bytes);
}

static bool
belongs_in(const struct report_excerpt *excerpt,
           const struct trace_event *event)
{
    bool is_its_switch = !excerpt->dpids.count || !event->connection.id;

    if (distance(excerpt, event) > EXCERPT_REACH
        || excerpt->later_count == REPORT_EVENTS_EXCERPT_SIDE
        || event->kind == TRACE_PACKET || event->kind == TRACE_MARKER) {
        return false;
    }
    for (size_t i = 0; i < excerpt->dpids.count; i++) {
        is_its_switch |= excerpt->dpids.items[i] == event->connection.dpid;
    }
    return !distance(excerpt, event)
           || (is_its_switch
               && (event->kind != TRACE_MESSAGE || !is_routine(event)));
}

static void
add_to_excerpt(struct report_excerpt *excerpt, const struct trace_event *event)
{
    uint64_t onset = excerpt->episode->trigger->clock;

    if (event->clock < onset
        && excerpt->events.count == REPORT_EVENTS_EXCERPT_SIDE) {
        free(excerpt->events.items[0]);
        memmove(excerpt->events.items, excerpt->events.items + 1,
                --excerpt->events.count * sizeof(void *));
    }
    excerpt->later_count += event->clock > onset;
    VECTOR_PUSH(&excerpt->events, trace_event_clone(event));
}

/* The list. */

static bool
is_notable(const struct trace_event *event)
{
    enum message_type type = event->kind == TRACE_MESSAGE
                                 ? message_classify(event->bytes).type
                                 : MESSAGE_UNKNOWN;

    return type == MESSAGE_ERROR || type == MESSAGE_PORT_STATUS
           || (event->kind != TRACE_MESSAGE && event->kind != TRACE_PACKET
               && event->kind != TRACE_MARKER);
}

static bool
has_room_for(struct report_events *events, const struct trace_event *event,
             uint64_t nearest)
{
    return events->total <= REPORT_EVENTS_MAX_ROWS || events->seen <= QUARTER
           || events->seen + QUARTER > events->total
           || nearest <= NEAR_A_TRIGGER
           || (events->notable_count < QUARTER && is_notable(event)
               && ++events->notable_count);
}

static void
add_row(struct report_events *events, const struct trace_event *event,
        bool is_trigger)
{
    buffer_clear(&events->line);
    event_describe(&events->describer, event);

    const char *text = buffer_string(&events->line);
    text += strspn(text, " ");
    text += strcspn(text, " ");
    text += strspn(text, " ");
    VECTOR_PUSH(&events->rows, (struct report_events_row){
                                   event->clock, events->omitted, is_trigger,
                                   arena_substring(&events->arena, text,
                                                   MIN(strcspn(text, "\n"),
                                                       MAX_TEXT_LENGTH))});
    events->omitted = 0;
}

void
report_events_add(struct report_events *events, const struct trace_event *event,
                  bool is_selected)
{
    uint64_t nearest = UINT64_MAX;

    for (size_t i = 0; i < events->excerpt_count; i++) {
        struct report_excerpt *excerpt = &events->excerpts[i];

        nearest = MIN(nearest, distance(excerpt, event));
        if (belongs_in(excerpt, event)) {
            add_to_excerpt(excerpt, event);
        }
    }
    events->seen += is_selected;

    /* A trace that is still being recorded has grown since it was counted. */
    if (is_selected && events->seen <= events->total
        && has_room_for(events, event, nearest)) {
        add_row(events, event, !nearest);
    } else {
        events->omitted += is_selected && events->seen <= events->total;
        event_describer_follow(&events->describer, event);
    }
}
