#include "replay/bisect/event_list.h"

#include "base/hash.h"
#include "model/tracker/checkpoint.h"
#include "replay/lldp_relay.h"
#include "trace/omission.h"

enum { MEGABYTE = 1000 * 1000 };

bool
script_load(struct script *script, struct replay_source *source,
            struct error *error)
{
    uint64_t total_size = 0;
    struct cue cue;
    enum next next;

    while ((next = source->next(source, &cue, error)) == NEXT_ITEM) {
        const struct trace_event *event = cue.event;
        size_t size = trace_event_clone_size(event);

        total_size += size;
        if (script->cues.count == SCRIPT_MOST_EVENTS
            || total_size / MEGABYTE >= SCRIPT_MOST_MEGABYTES) {
            return error_set(error,
                             "the trace has more than %d events or %d MB; "
                             "take a part with --since and --until",
                             SCRIPT_MOST_EVENTS, SCRIPT_MOST_MEGABYTES);
        }
        script->hash =
            hash_uint(event->clock, hash_uint(cue.use, script->hash));
        script->hash =
            hash_bytes(event->bytes.data, event->bytes.size, script->hash);
        cue.event =
            trace_event_clone_into(arena_allocate(&script->arena, size), event);
        VECTOR_PUSH(&script->cues, cue);
    }
    return next == NEXT_END;
}

void
script_destroy(struct script *script)
{
    free(script->cues.items);
    arena_destroy(&script->arena);
}

/* A connection belongs to its switch only once that has named itself on it. */
static void
introduce(struct tracker *tracker, const struct cue cues[], size_t count,
          const struct trace_connection *connection)
{
    for (size_t i = 0; i < count; i++) {
        struct trace_event event = *cues[i].event;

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
restore_into(struct tracker *tracker, const struct cue cues[],
             const bool kept[], size_t count)
{
    uint64_t opened = 0;

    for (size_t i = 0; i < count; i++) {
        if (kept[i]) {
            tracker_apply(tracker, cues[i].event);
        }
        if (kept[i] && cues[i].event->kind == TRACE_CONNECT) {
            introduce(tracker, cues, i, &cues[i].event->connection);
        }
    }
    for (size_t i = 0; i < count; i++) {
        const struct trace_event *event = cues[i].event;
        uint64_t id = event->connection.id;

        opened = event->kind == TRACE_CONNECT ? id : opened;
        if (id != opened
            && (i + 1 == count || cues[i + 1].event->connection.id != id)) {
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
write_checkpoint(struct trace_writer *writer, const struct cue cues[],
                 const bool kept[], size_t count)
{
    struct tracker *tracker = tracker_create(NULL);
    struct buffer payload = {0};

    restore_into(tracker, cues, kept, count);
    checkpoint_write(tracker, &payload);
    trace_writer_append(writer, &(struct trace_event){
                                    .kind = TRACE_CHECKPOINT,
                                    .clock = cues->event->clock,
                                    .time = cues->event->time,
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
           && reflector_is_probe(event->bytes, &class, arena);
}

/* Notes what is left out, so that no check takes the part for the whole.  What
 * precedes the selection is in the checkpoint. */
static void
write_events(struct trace_writer *writer, const struct cue cues[],
             const bool kept[], size_t count)
{
    struct omissions omissions = {.writer = writer};
    struct arena arena = {0};
    bool omits_links = false;

    for (size_t i = 0; i < count; i++) {
        if (kept[i] || cues[i].use != CUE_CONTEXT) {
            omissions_take(&omissions, cues[i].event, kept[i]);
            omits_links |= !kept[i] && shows_link(cues[i].event, &arena);
        }
    }
    if (omits_links) {
        struct trace_event note = omission_topology_note(
            TRACE_OMITS_LINKS, cues[count - 1].event->time);

        trace_writer_append(writer, &note);
    }
    arena_destroy(&arena);
    omissions_destroy(&omissions);
}

bool
script_write(const struct script *script, const bool kept[],
             const struct trace_writer_options *options, struct error *error)
{
    struct trace_writer *writer = trace_writer_open(options, error);
    const struct cue *cues = script->cues.items;
    size_t restoring = 0;

    if (!writer) {
        return false;
    }
    while (restoring < script->cues.count
           && cues[restoring].use == CUE_RESTORE) {
        restoring++;
    }
    if (memchr(kept, true, restoring)) {
        write_checkpoint(writer, cues, kept, restoring);
    }
    write_events(writer, cues + restoring, kept + restoring,
                 script->cues.count - restoring);
    return trace_writer_close(writer, NULL, error);
}
