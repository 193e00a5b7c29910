/* A trace in memory, in which a user drops and edits messages.  A position is
 * the index of a recorded event, or their count for the end. */

#ifndef REPLAY_SHELL_PLAYLIST_H
#define REPLAY_SHELL_PLAYLIST_H

#include "replay/bisect/event_list.h"
#include "trace/selection.h"

struct playlist_item {
    const struct trace_event *recorded;
    struct trace_event *edited; /* Or NULL. */
    bool is_playable;           /* A selected message that goes out as it is. */
    bool is_dropped;
    bool is_touched; /* It was ever dropped or edited. */
};

struct playlist {
    struct event_list list;      /* With the changes. */
    struct playlist_item *items; /* One for each recorded event. */
    enum trace_side side;
    int64_t start_time; /* Of the trace.  The owner sets it. */
};

/* 'side' is the one that will be played, or neither to walk through both. */
bool playlist_load(struct playlist *, struct replay_source *, enum trace_side,
                   struct error *);
void playlist_destroy(struct playlist *);

/* Whether the position holds a message that will be sent. */
static inline bool
playlist_plays(const struct playlist *list, size_t position)
{
    return list->items[position].is_playable
           && !list->items[position].is_dropped;
}

/* Whether it holds an event of the trace's selected stretch. */
bool playlist_shows(const struct playlist *, size_t position);

/* Returns the first position from 'position' on that plays, or the end. */
size_t playlist_next(const struct playlist *, size_t position);

bool playlist_find(const struct playlist *, uint64_t clock, size_t *position,
                   struct error *);

/* These take the position of a playable message. */
void playlist_drop(struct playlist *, size_t position);
bool playlist_edit(struct playlist *, size_t position, const char *changes,
                   struct error *);
void playlist_undo(struct playlist *, size_t position);

/* Writes the selected events with the changes, and the handshakes of the
 * selected switches.  The answers to a message that is left out go with it. */
bool playlist_write(const struct playlist *, const struct selection *,
                    const struct trace_writer_options *, struct error *);

#endif
