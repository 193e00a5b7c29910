#include "replay/shell/playlist.h"

#include <inttypes.h>

#include "openflow/message/message_peek.h"
#include "replay/shell/message_edit.h"

/* A replay makes handshakes and replies anew. */
static bool
is_initiative(const struct trace_event *event, enum trace_side side)
{
    struct message_class class = message_classify(event->bytes);

    return event->kind == TRACE_MESSAGE && event->from == side
           && event->message.handling != TRACE_INJECTED && !class.is_reply
           && !message_peek_is_greeting(event->bytes, class.type)
           && class.type != MESSAGE_FEATURES_REQUEST;
}

bool
playlist_load(struct playlist *list, struct replay_source *source,
              enum trace_side side, struct error *error)
{
    bool ok = event_list_load(&list->list, source, error);

    list->side = side;
    list->items = xcalloc(list->list.items.count, sizeof *list->items);
    for (size_t i = 0; i < list->list.items.count; i++) {
        const struct replay_event *item = &list->list.items.items[i];

        list->items[i].recorded = item->event;
        list->items[i].is_playable =
            item->use == REPLAY_EVENT_PLAY
            && (side ? is_initiative(item->event, side)
                     : item->event->kind == TRACE_MESSAGE);
    }
    return ok;
}

void
playlist_destroy(struct playlist *list)
{
    for (size_t i = 0; i < list->list.items.count; i++) {
        free(list->items[i].edited);
    }
    free(list->items);
    event_list_destroy(&list->list);
}

bool
playlist_shows(const struct playlist *list, size_t position)
{
    enum replay_event_use use = list->list.items.items[position].use;

    return use == REPLAY_EVENT_PLAY || list->items[position].is_dropped;
}

size_t
playlist_next(const struct playlist *list, size_t position)
{
    while (position < list->list.items.count
           && !playlist_plays(list, position)) {
        position++;
    }
    return position;
}

bool
playlist_find(const struct playlist *list, uint64_t clock, size_t *position,
              struct error *error)
{
    size_t low = 0;

    for (size_t high = list->list.items.count; low < high;) {
        size_t middle = low + (high - low) / 2;

        if (list->list.items.items[middle].event->clock < clock) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    *position = low;
    return (low < list->list.items.count
            && list->list.items.items[low].event->clock == clock
            && list->list.items.items[low].use != REPLAY_EVENT_RESTORE
            && list->list.items.items[low].use != REPLAY_EVENT_CONTEXT)
           || error_set(error,
                        "no event has the clock %" PRIu64 "; 'list' shows them",
                        clock);
}

/* Changes. */

static void
refresh_event(struct playlist *list, size_t position)
{
    struct playlist_item *item = &list->items[position];

    item->is_touched = true;
    list->list.items.items[position] = (struct replay_event){
        item->edited ? item->edited : item->recorded,
        item->is_dropped ? REPLAY_EVENT_OMIT : REPLAY_EVENT_PLAY,
    };
}

void
playlist_drop(struct playlist *list, size_t position)
{
    list->items[position].is_dropped = true;
    refresh_event(list, position);
}

bool
playlist_edit(struct playlist *list, size_t position, const char *changes,
              struct error *error)
{
    struct playlist_item *item = &list->items[position];
    struct trace_event event = *list->list.items.items[position].event;
    struct buffer wire = {0};

    /* What is played is the controller's message, not the recorder's. */
    if (event.message.handling == TRACE_REWRITTEN) {
        event.bytes = event.from == TRACE_FROM_CONTROLLER
                          ? event.message.original
                          : event.bytes;
        event.message = (struct trace_message){0};
    }

    bool ok = message_edit_message(event.bytes, changes, &wire, error);
    if (ok) {
        struct trace_event *earlier = item->edited;

        event.bytes = buffer_bytes(&wire);
        item->edited = trace_event_clone(&event);
        free(earlier);
        refresh_event(list, position);
    }
    buffer_destroy(&wire);
    return ok;
}

void
playlist_undo(struct playlist *list, size_t position)
{
    struct playlist_item *item = &list->items[position];

    free(item->edited);
    item->edited = NULL;
    item->is_dropped = false;
    refresh_event(list, position);
}

/* Writing. */

/* A reply stays, since it may be to an earlier request, and is never awaited
 * without that. */
static bool
is_kept(const struct playlist *list, const struct selection *selection,
        size_t position, bool cause_is_kept)
{
    const struct replay_event *item = &list->list.items.items[position];
    const struct trace_event *event = item->event;

    if (item->use == REPLAY_EVENT_CONTEXT || list->items[position].is_dropped) {
        return false;
    }
    if (event->kind != TRACE_MESSAGE || item->use == REPLAY_EVENT_RESTORE) {
        return item->use != REPLAY_EVENT_OMIT;
    }

    struct message_class class = message_classify(event->bytes);
    if (message_type_is_handshake(class.type)) {
        return selection_has_switch(selection, &event->connection);
    }
    return item->use == REPLAY_EVENT_PLAY
           && (cause_is_kept || class.is_reply || event->from == list->side);
}

bool
playlist_write(const struct playlist *list, const struct selection *selection,
               const struct trace_writer_options *options, struct error *error)
{
    bool *kept = xcalloc(list->list.items.count, sizeof *kept);
    bool cause_is_kept = true;

    for (size_t i = 0; i < list->list.items.count; i++) {
        const struct trace_event *event = list->list.items.items[i].event;

        kept[i] = is_kept(list, selection, i, cause_is_kept);
        if (list->side && is_initiative(event, list->side)) {
            cause_is_kept = kept[i];
        } else if (event->kind == TRACE_CONNECT) {
            cause_is_kept = true;
        }
    }

    bool ok = event_list_write(&list->list, kept, options, error);
    free(kept);
    return ok;
}
