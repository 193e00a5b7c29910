/* What an item of a tracker's history does to its switch.  Private to
 * libcore/model/tracker.
 *
 * The effect depends only on the item and on the state before it, since the
 * item may be applied again. */

#ifndef MODEL_TRACKER_UNDO_ITEM_H
#define MODEL_TRACKER_UNDO_ITEM_H

#include "model/tracker/tracker_state.h"

void effect_apply(struct history_item *);

/* Each changes the switch's coverage on behalf of an item: of a set of kinds,
 * and for flows of one table or TABLE_NONE. */
void effect_cast_doubt(struct history_item *, unsigned int kinds, uint8_t table,
                       unsigned int doubts);
void effect_complete(struct history_item *, enum entry_kind, uint8_t table);

/* Decodes the next of the item's messages, and returns false at their end.  It
 * lasts until the next call. */
bool effect_next_message(struct history_item *, struct bytes *rest,
                         struct message *);

/* report.c */
void report_apply(struct history_item *, const struct message *);
void report_apply_dump(struct history_item *);

#endif
