/* What an item of a tracker's undo log does to its switch.  Private to
 * libcore/model/tracker.
 *
 * The effect depends only on the item and on the state before it, since the
 * item may be applied again. */

#ifndef MODEL_TRACKER_UNDO_ITEM_H
#define MODEL_TRACKER_UNDO_ITEM_H

#include "model/tracker/tracker_state.h"

void undo_item_apply(struct undo_item *);

/* Each changes the switch's coverage on behalf of an item: of a set of kinds,
 * and for flows of one table or TABLE_NONE. */
void undo_item_cast_uncertainty(struct undo_item *, unsigned int kinds,
                                uint8_t table, unsigned int uncertainties);
void undo_item_complete(struct undo_item *, enum entry_kind, uint8_t table);

/* Decodes the next of the item's messages, and returns false at their end.  It
 * lasts until the next call. */
bool undo_item_next_message(struct undo_item *, struct bytes *rest,
                            struct message *);

/* switch_reply.c */
void switch_reply_apply(struct undo_item *, const struct message *);
void switch_reply_apply_dump(struct undo_item *);

#endif
