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
           && !glance_is_greeting(event->bytes, class.type)
           && class.type != MESSAGE_FEATURES_REQUEST;
}

bool
playlist_load(struct playlist *list, struct replay_source *source,
              enum trace_side side, struct error *error)
{
    bool ok = script_load(&list->script, source, error);

    list->side = side;
    list->items = xcalloc(list->script.cues.count, sizeof *list->items);
    for (size_t i = 0; i < list->script.cues.count; i++) {
        const struct cue *cue = &list->script.cues.items[i];

        list->items[i].recorded = cue->event;
        list->items[i].is_playable =
            cue->use == CUE_PLAY
            && (side ? is_initiative(cue->event, side)
                     : cue->event->kind == TRACE_MESSAGE);
    }
    return ok;
}

void
playlist_destroy(struct playlist *list)
{
    for (size_t i = 0; i < list->script.cues.count; i++) {
        free(list->items[i].edited);
    }
    free(list->items);
    script_destroy(&list->script);
}

bool
playlist_shows(const struct playlist *list, size_t position)
{
    enum cue_use use = list->script.cues.items[position].use;

    return use == CUE_PLAY || list->items[position].is_dropped;
}

size_t
playlist_next(const struct playlist *list, size_t position)
{
    while (position < list->script.cues.count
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

    for (size_t high = list->script.cues.count; low < high;) {
        size_t middle = low + (high - low) / 2;

        if (list->script.cues.items[middle].event->clock < clock) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    *position = low;
    return (low < list->script.cues.count
            && list->script.cues.items[low].event->clock == clock
            && list->script.cues.items[low].use != CUE_RESTORE
            && list->script.cues.items[low].use != CUE_CONTEXT)
           || error_set(error,
                        "no event has the clock %" PRIu64 "; 'list' shows them",
                        clock);
}

/* Changes. */

static void
refresh_cue(struct playlist *list, size_t position)
{
    struct playlist_item *item = &list->items[position];

    item->is_touched = true;
    list->script.cues.items[position] = (struct cue){
        item->edited ? item->edited : item->recorded,
        item->is_dropped ? CUE_OMIT : CUE_PLAY,
    };
}

void
playlist_drop(struct playlist *list, size_t position)
{
    list->items[position].is_dropped = true;
    refresh_cue(list, position);
}

bool
playlist_edit(struct playlist *list, size_t position, const char *changes,
              struct error *error)
{
    struct playlist_item *item = &list->items[position];
    struct trace_event event = *list->script.cues.items[position].event;
    struct buffer wire = {0};

    /* What is played is the controller's message, not the recorder's. */
    if (event.message.handling == TRACE_REWRITTEN) {
        event.bytes = event.from == TRACE_FROM_CONTROLLER
                          ? event.message.original
                          : event.bytes;
        event.message = (struct trace_message){0};
    }

    bool ok = edit_message(event.bytes, changes, &wire, error);
    if (ok) {
        struct trace_event *earlier = item->edited;

        event.bytes = buffer_bytes(&wire);
        item->edited = trace_event_clone(&event);
        free(earlier);
        refresh_cue(list, position);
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
    refresh_cue(list, position);
}

/* Writing. */

static bool
is_handshake(enum message_type type)
{
    return type == MESSAGE_HELLO || type == MESSAGE_FEATURES_REQUEST
           || type == MESSAGE_FEATURES_REPLY
           || type == MESSAGE_PORT_DESC_REQUEST
           || type == MESSAGE_PORT_DESC_REPLY;
}

/* A reply stays, since it may be to an earlier request, and is never awaited
 * without that. */
static bool
is_kept(const struct playlist *list, const struct selection *selection,
        size_t position, bool cause_is_kept)
{
    const struct cue *cue = &list->script.cues.items[position];
    const struct trace_event *event = cue->event;

    if (cue->use == CUE_CONTEXT || list->items[position].is_dropped) {
        return false;
    }
    if (event->kind != TRACE_MESSAGE || cue->use == CUE_RESTORE) {
        return cue->use != CUE_OMIT;
    }

    struct message_class class = message_classify(event->bytes);
    if (is_handshake(class.type)) {
        return selection_has_switch(selection, &event->connection);
    }
    return cue->use == CUE_PLAY
           && (cause_is_kept || class.is_reply || event->from == list->side);
}

bool
playlist_write(const struct playlist *list, const struct selection *selection,
               const struct trace_writer_options *options, struct error *error)
{
    bool *kept = xcalloc(list->script.cues.count, sizeof *kept);
    bool cause_is_kept = true;

    for (size_t i = 0; i < list->script.cues.count; i++) {
        const struct trace_event *event = list->script.cues.items[i].event;

        kept[i] = is_kept(list, selection, i, cause_is_kept);
        if (list->side && is_initiative(event, list->side)) {
            cause_is_kept = kept[i];
        } else if (event->kind == TRACE_CONNECT) {
            cause_is_kept = true;
        }
    }

    bool ok = script_write(&list->script, kept, options, error);
    free(kept);
    return ok;
}
