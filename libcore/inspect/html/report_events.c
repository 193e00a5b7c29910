#include "inspect/html/report_events.h"

#include "model/network/discovery.h"

enum {
    SHARE = REPORT_EVENTS_MAX_ROWS / 4,
    NEAR_A_TRIGGER =
        SHARE / REPORT_EVENTS_MAX_SCENES / 2 - 1, /* In clock values. */
    SCENE_REACH = 100000,                         /* Likewise. */
    MAX_TEXT_LENGTH = 600,
};

static void
cast_scene(struct report_events_scene *scene, const struct episode *episode,
           const struct network *network)
{
    scene->episode = episode;
    if (episode->trigger->connection.dpid_state) {
        VECTOR_PUSH(&scene->dpids, episode->trigger->connection.dpid);
    }
    for (size_t i = 0; network && i < episode->path.count; i++) {
        const struct network_switch *owner =
            network_find_switch(network, episode->path.items[i].switch_name);

        if (owner && owner->has_dpid) {
            VECTOR_PUSH(&scene->dpids, owner->dpid);
        }
    }
}

void
report_events_init(struct report_events *extract, uint64_t total,
                   episode_list findings, const struct network *network)
{
    extract->total = total;
    extract->describer.emitter.out = &extract->line;
    extract->scene_count = MIN(findings.count, REPORT_EVENTS_MAX_SCENES);
    for (size_t i = 0; i < extract->scene_count; i++) {
        cast_scene(&extract->scenes[i], findings.items[i], network);
    }
}

void
report_events_destroy(struct report_events *extract)
{
    for (size_t i = 0; i < extract->scene_count; i++) {
        struct report_events_scene *scene = &extract->scenes[i];

        for (size_t j = 0; j < scene->events.count; j++) {
            free(scene->events.items[j]);
        }
        free(scene->events.items);
        free(scene->dpids.items);
    }
    free(extract->rows.items);
    event_describer_destroy(&extract->describer);
    buffer_destroy(&extract->line);
    arena_destroy(&extract->arena);
}

static uint64_t
distance(const struct report_events_scene *scene,
         const struct trace_event *event)
{
    uint64_t onset = scene->episode->trigger->clock;

    return MAX(onset, event->clock) - MIN(onset, event->clock);
}

/* Scenes. */

static bool
is_routine(const struct trace_event *event)
{
    enum message_type type = message_classify(event->bytes).type;

    return type == MESSAGE_ECHO_REQUEST || type == MESSAGE_ECHO_REPLY
           || discovery_carries_probe(event->bytes);
}

static bool
plays_in(const struct report_events_scene *scene,
         const struct trace_event *event)
{
    bool is_cast = !scene->dpids.count || !event->connection.id;

    if (distance(scene, event) > SCENE_REACH
        || scene->later_count == REPORT_EVENTS_SCENE_SIDE
        || event->kind == TRACE_PACKET || event->kind == TRACE_MARKER) {
        return false;
    }
    for (size_t i = 0; i < scene->dpids.count; i++) {
        is_cast |= scene->dpids.items[i] == event->connection.dpid;
    }
    return !distance(scene, event)
           || (is_cast && (event->kind != TRACE_MESSAGE || !is_routine(event)));
}

static void
add_to_scene(struct report_events_scene *scene, const struct trace_event *event)
{
    uint64_t onset = scene->episode->trigger->clock;

    if (event->clock < onset
        && scene->events.count == REPORT_EVENTS_SCENE_SIDE) {
        free(scene->events.items[0]);
        memmove(scene->events.items, scene->events.items + 1,
                --scene->events.count * sizeof(void *));
    }
    scene->later_count += event->clock > onset;
    VECTOR_PUSH(&scene->events, trace_event_clone(event));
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
has_room_for(struct report_events *extract, const struct trace_event *event,
             uint64_t nearest)
{
    return extract->total <= REPORT_EVENTS_MAX_ROWS || extract->seen <= SHARE
           || extract->seen + SHARE > extract->total
           || nearest <= NEAR_A_TRIGGER
           || (extract->notable_count < SHARE && is_notable(event)
               && ++extract->notable_count);
}

static void
add_row(struct report_events *extract, const struct trace_event *event,
        bool is_trigger)
{
    buffer_clear(&extract->line);
    event_describe(&extract->describer, event);

    const char *text = buffer_string(&extract->line);
    text += strspn(text, " ");
    text += strcspn(text, " ");
    text += strspn(text, " ");
    VECTOR_PUSH(&extract->rows, (struct report_events_row){
                                    event->clock, extract->omitted, is_trigger,
                                    arena_substring(&extract->arena, text,
                                                    MIN(strcspn(text, "\n"),
                                                        MAX_TEXT_LENGTH))});
    extract->omitted = 0;
}

void
report_events_add(struct report_events *extract,
                  const struct trace_event *event, bool is_selected)
{
    uint64_t nearest = UINT64_MAX;

    for (size_t i = 0; i < extract->scene_count; i++) {
        struct report_events_scene *scene = &extract->scenes[i];

        nearest = MIN(nearest, distance(scene, event));
        if (plays_in(scene, event)) {
            add_to_scene(scene, event);
        }
    }
    extract->seen += is_selected;

    /* A trace that is still being recorded has grown since it was counted. */
    if (is_selected && extract->seen <= extract->total
        && has_room_for(extract, event, nearest)) {
        add_row(extract, event, !nearest);
    } else {
        extract->omitted += is_selected && extract->seen <= extract->total;
        event_describer_follow(&extract->describer, event);
    }
}
