#include "replay/bisect/event_list.h"

#include "base/hash.h"
#include "model/tracker/checkpoint.h"
#include "replay/lldp_relay.h"
#include "trace/omission.h"

enum { MEGABYTE = 1000 * 1000 };

bool
event_list_load(struct event_list *list, struct replay_source *source,
                struct error *error)
{
    uint64_t total_size = 0;
    struct replay_event item;
    enum next next;

    while ((next = source->next(source, &item, error)) == NEXT_ITEM) {
        const struct trace_event *event = item.event;
        size_t size = trace_event_clone_size(event);

        total_size += size;
        if (list->items.count == EVENT_LIST_MAX_EVENTS
            || total_size / MEGABYTE >= EVENT_LIST_MAX_MEGABYTES) {
            return error_set(error,
                             "the trace has more than %d events or %d MB; "
                             "take a part with --since and --until",
                             EVENT_LIST_MAX_EVENTS, EVENT_LIST_MAX_MEGABYTES);
        }
        list->hash = hash_uint(event->clock, hash_uint(item.use, list->hash));
        list->hash =
            hash_bytes(event->bytes.data, event->bytes.size, list->hash);
        item.event =
            trace_event_clone_into(arena_allocate(&list->arena, size), event);
        VECTOR_PUSH(&list->items, item);
    }
    return next == NEXT_END;
}

void
event_list_destroy(struct event_list *list)
{
    free(list->items.items);
    arena_destroy(&list->arena);
}

/* A connection belongs to its switch in the tracker only after a features reply
 * on it. */
static void
introduce(struct tracker *tracker, const struct replay_event items[],
          size_t count, const struct trace_connection *connection)
{
    for (size_t i = 0; i < count; i++) {
        struct trace_event event = *items[i].event;

        if (event.kind == TRACE_MESSAGE
            && event.connection.dpid == connection->dpid
            && message_classify(event.bytes).type == MESSAGE_FEATURES_REPLY) {
            event.connection = *connection;
            tracker_apply(tracker, &event);
            return;
        }
    }
}

/* The connections that a restore makes up have no TRACE_CONNECT.  They must
 * end, or a replay of the checkpoint would open them; but only once the real
 * ones are open, or their switches would seem to have been away. */
static void
restore_into(struct tracker *tracker, const struct replay_event items[],
             const bool kept[], size_t count)
{
    uint64_t opened = 0;

    for (size_t i = 0; i < count; i++) {
        if (kept[i]) {
            tracker_apply(tracker, items[i].event);
        }
        if (kept[i] && items[i].event->kind == TRACE_CONNECT) {
            introduce(tracker, items, i, &items[i].event->connection);
        }
    }
    for (size_t i = 0; i < count; i++) {
        const struct trace_event *event = items[i].event;
        uint64_t id = event->connection.id;

        opened = event->kind == TRACE_CONNECT ? id : opened;
        if (id != opened
            && (i + 1 == count || items[i + 1].event->connection.id != id)) {
            tracker_apply(tracker, &(struct trace_event){
                                       .kind = TRACE_DISCONNECT,
                                       .clock = event->clock,
                                       .time = event->time,
                                       .connection = event->connection,
                                   });
        }
    }
}

static void
write_checkpoint(struct trace_writer *writer, const struct replay_event items[],
                 const bool kept[], size_t count)
{
    struct tracker *tracker = tracker_create(NULL);
    struct buffer payload = {0};

    restore_into(tracker, items, kept, count);
    checkpoint_write(tracker, &payload);
    trace_writer_append(writer, &(struct trace_event){
                                    .kind = TRACE_CHECKPOINT,
                                    .clock = items->event->clock,
                                    .time = items->event->time,
                                    .bytes = buffer_bytes(&payload),
                                });
    buffer_destroy(&payload);
    tracker_destroy(tracker);
}

static bool
shows_link(const struct trace_event *event, struct arena *arena)
{
    if (event->kind != TRACE_MESSAGE) {
        return false;
    }

    struct message_class class = message_classify(event->bytes);

    arena_reset(arena);
    return class.type == MESSAGE_PACKET_IN
           && lldp_relay_is_probe(event->bytes, &class, arena);
}

/* Notes what is left out, so that no check takes the part for the whole.  What
 * precedes the selection is in the checkpoint. */
static void
write_events(struct trace_writer *writer, const struct replay_event items[],
             const bool kept[], size_t count)
{
    struct omissions omissions = {.writer = writer};
    struct arena arena = {0};
    bool omits_links = false;

    for (size_t i = 0; i < count; i++) {
        if (kept[i] || items[i].use != REPLAY_EVENT_CONTEXT) {
            omissions_take(&omissions, items[i].event, kept[i]);
            omits_links |= !kept[i] && shows_link(items[i].event, &arena);
        }
    }
    if (omits_links) {
        struct trace_event note = omission_topology_note(
            TRACE_OMITS_LINKS, items[count - 1].event->time);

        trace_writer_append(writer, &note);
    }
    arena_destroy(&arena);
    omissions_destroy(&omissions);
}

bool
event_list_write(const struct event_list *list, const bool kept[],
                 const struct trace_writer_options *options,
                 struct error *error)
{
    struct trace_writer *writer = trace_writer_open(options, error);
    const struct replay_event *items = list->items.items;
    size_t restoring = 0;

    if (!writer) {
        return false;
    }
    while (restoring < list->items.count
           && items[restoring].use == REPLAY_EVENT_RESTORE) {
        restoring++;
    }
    if (memchr(kept, true, restoring)) {
        write_checkpoint(writer, items, kept, restoring);
    }
    write_events(writer, items + restoring, kept + restoring,
                 list->items.count - restoring);
    return trace_writer_close(writer, NULL, error);
}
