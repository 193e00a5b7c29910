/* The indexes behind a store's searches.  Private to libcore/model/switch.
 *
 * Each files the flows under hashes, and is built when it is first needed.  A
 * search appends candidates, which the store must still test. */

#ifndef MODEL_SWITCH_FLOW_INDEX_H
#define MODEL_SWITCH_FLOW_INDEX_H

#include "model/switch/entry_store.h"

struct flow_index *flow_index_create(const struct entry_store *);

/* Every flow must have been removed. */
void flow_index_destroy(struct flow_index *);

void flow_index_insert(struct flow_index *, struct entry *);
void flow_index_remove(struct flow_index *, struct entry *);

/* Returns false if no index serves the request. */
bool flow_index_select(struct flow_index *, const struct flow_request *,
                       entry_list *);

void flow_index_select_referring(struct flow_index *, struct reference,
                                 entry_list *);
void flow_index_select_accepting(struct flow_index *, uint8_t table,
                                 const struct header *, entry_list *);

#endif
