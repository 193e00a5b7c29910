/* Where a replay gets its events: a trace, or a list that a caller has
 * filtered or edited.  Embed a struct replay_source to make another kind. */

#ifndef REPLAY_REPLAY_SOURCE_H
#define REPLAY_REPLAY_SOURCE_H

#include "trace/trace_reader.h"

/* The uses apply to the side that the replay plays, and to the opening of
 * connections.  The other side's messages say what to expect, whatever their
 * use: each is awaited if the message before it was played. */
enum replay_event_use {
    REPLAY_EVENT_PLAY,
    REPLAY_EVENT_OMIT,    /* Left out, and counted as that. */
    REPLAY_EVENT_CONTEXT, /* Lies past the end, but may answer what was played.
                           */

    /* Stands for the state in which the replay begins: see initial_state.h.  It
     * is put in place without pause. */
    REPLAY_EVENT_RESTORE,
};

/* An event, never a checkpoint, and what to do with it. */
struct replay_event {
    const struct trace_event *event;
    enum replay_event_use use;
};

struct replay_source {
    /* The event lasts until the next call. */
    enum next (*next)(struct replay_source *, struct replay_event *,
                      struct error *);

    /* NULL if the source cannot start again. */
    bool (*rewind)(struct replay_source *, struct error *);
    void (*close)(struct replay_source *);

    /* If a replay sets it, to be called while 'next' waits for input.  If it
     * returns false the source ends. */
    bool (*idle)(void *context);
    void *idle_context;
};

struct replay_source_options {
    struct selection *selection; /* Must outlive the source.  May be NULL. */
    bool without_tables;         /* Restores no checkpointed tables. */
    struct warnings warnings;
};

/* Reads any TRACE.  What precedes the selection, a checkpoint included, is
 * summed up in REPLAY_EVENT_RESTORE events. */
struct replay_source *replay_source_open(const char *path,
                                         const struct replay_source_options *,
                                         struct error *);

/* The list must outlive the source. */
struct replay_source *replay_source_from_list(const struct replay_event *,
                                              size_t count);

/* NULL is ignored. */
void replay_source_close(struct replay_source *);

#endif
