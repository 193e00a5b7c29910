/* The recent items of a tracker's switches.  Private to libcore/model/tracker.
 *
 * An error, or the reply to a dump, arrives after later requests have been
 * applied.  The undo log is then unwound to that point, corrected, and played
 * forward again, and the observer hears only of the difference. */

#ifndef MODEL_TRACKER_UNDO_LOG_H
#define MODEL_TRACKER_UNDO_LOG_H

#include "model/tracker/tracker_state.h"

/* Returns an item of the current event, with a copy of the messages.  The
 * connection may be NULL. */
struct undo_item *undo_log_item_create(const struct tracker *,
                                       enum undo_item_type,
                                       const struct tracker_connection *,
                                       struct bytes messages);

/* Takes over the item, which is the switch's latest, and applies it. */
void undo_log_append(struct tracker_switch *, struct undo_item *);

/* Appends an item that makes the whole switch uncertain. */
void undo_log_append_uncertainty(struct tracker_switch *,
                                 const struct tracker_connection *,
                                 enum uncertainty);

/* Changes the messages of an item that is not applied, or of an open dump. */
void undo_log_item_put(struct undo_item *, struct bytes message);
void undo_log_item_cut(struct undo_item *, struct bytes message);

/* Destroys an item without undoing it.  Later ones must not depend on it. */
void undo_log_drop(struct undo_item *);
void undo_log_clear(struct tracker_switch *);

/* Undoes and destroys an item, as though it had never been. */
void undo_log_retract(struct undo_item *);

/* Removes the flows that have timed out, and forgets old items. */
void undo_log_advance(struct tracker *);

/* A correction.  Between the two calls the items from 'since' on are not
 * applied, and may be changed, added and removed; and the model's changes are
 * collected for the observer. */
struct correction {
    struct tracker_switch *owner;
    int64_t since;
    model_journal changes;
};

void correction_begin(struct correction *, struct tracker_switch *,
                      int64_t since);
void correction_end(struct correction *, enum tracker_cause);

/* Within a correction: puts an item in its place by time, or takes it out
 * without destroying it. */
void undo_log_insert(struct tracker_switch *, struct undo_item *);
void undo_log_extract(struct undo_item *);

/* Restores the order of the tracker's own list, after many insertions. */
void undo_log_sort(struct tracker *);

/* Calls 'look' with the model as it was before the oldest item. */
void undo_log_look_back(struct tracker_switch *,
                        void (*look)(void *context,
                                     const struct tracker_switch *),
                        void *context);

/* Whether a request in the undo log deleted a flow with this key. */
bool undo_log_has_deleted(const struct tracker_switch *, const struct rule *);

#endif
