/* Keeps the tables of a network's switch in step with a model's.
 *
 * The switch's rules and groups point into the model's entries, to which this
 * holds references, so a change copies next to nothing. */

#ifndef VERIFY_HISTORY_TABLE_SYNC_H
#define VERIFY_HISTORY_TABLE_SYNC_H

#include "model/network/network.h"
#include "model/switch/model.h"

struct table_sync {
    struct network_switch *owner;
    entry_list flows; /* In the order of the switch's 'rules'. */
    entry_list groups;
};

/* Replaces the switch's tables.  The model may be NULL. */
void table_sync_init(struct table_sync *, struct network_switch *,
                     const struct switch_model *);

/* Does not touch the switch, whose tables then mean nothing. */
void table_sync_destroy(struct table_sync *);

/* Whether an entry has a part in forwarding. */
bool table_sync_take(const struct entry *);

/* Puts 'entry', or with NULL nothing, in the place for 'key'.  Returns what was
 * there, or NULL, with a reference for the caller. */
struct entry *table_sync_exchange(struct table_sync *, struct entry_content key,
                                  struct entry *entry);

#endif
