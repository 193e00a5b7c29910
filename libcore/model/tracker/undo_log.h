/* The recent items of a tracker's switches.  Private to libcore/model/tracker.
 *
 * A refusal, or the reply to a dump, arrives after later requests have been
 * applied.  The history is then unwound to that point, corrected, and played
 * forward again, and the observer hears only of the difference. */

#ifndef MODEL_TRACKER_UNDO_LOG_H
#define MODEL_TRACKER_UNDO_LOG_H

#include "model/tracker/tracker_state.h"

/* Returns an item of the current event, with a copy of the messages.  The
 * connection may be NULL. */
struct history_item *history_item_create(const struct tracker *,
                                         enum history_type,
                                         const struct connection *,
                                         struct bytes messages);

/* Takes over the item, which is the switch's latest, and applies it. */
void history_append(struct followed *, struct history_item *);

/* Appends an item that casts a doubt on the whole switch. */
void history_append_doubt(struct followed *, const struct connection *,
                          enum doubt);

/* Changes the messages of an item that is not applied, or of an open dump. */
void history_item_put(struct history_item *, struct bytes message);
void history_item_cut(struct history_item *, struct bytes message);

/* Destroys an item without undoing it.  Later ones must not depend on it. */
void history_drop(struct history_item *);
void history_clear(struct followed *);

/* Undoes and destroys an item, as though it had never been. */
void history_retract(struct history_item *);

/* Removes the flows that have timed out, and forgets old items. */
void history_advance(struct tracker *);

/* A correction.  Between the two calls the items from 'since' on are not
 * applied, and may be changed, added and removed; and the model's changes are
 * collected for the observer. */
struct correction {
    struct followed *followed;
    int64_t since;
    model_journal changes;
};

void correction_begin(struct correction *, struct followed *, int64_t since);
void correction_end(struct correction *, enum tracker_cause);

/* Within a correction: puts an item in its place by time, or takes it out
 * without destroying it. */
void history_insert(struct followed *, struct history_item *);
void history_extract(struct history_item *);

/* Restores the order of the tracker's own list, after many insertions. */
void history_sort(struct tracker *);

/* Calls 'look' with the model as it was before the oldest item. */
void history_look_back(struct followed *,
                       void (*look)(void *context, const struct followed *),
                       void *context);

/* Whether a request in the history deleted a flow with this key. */
bool history_has_deleted(const struct followed *, const struct rule *);

#endif
