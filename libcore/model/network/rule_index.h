/* Finds the rules of a network's switch that a packet matches, with one hash
 * lookup for each set of masks in the table.  A table is indexed when a packet
 * first meets it. */

#ifndef MODEL_NETWORK_RULE_INDEX_H
#define MODEL_NETWORK_RULE_INDEX_H

#include "model/network/network.h"
#include "model/switch/view.h"

/* The switch must outlive the index, and its rules must not change. */
struct rule_index *rule_index_create(const struct network_switch *);
void rule_index_destroy(struct rule_index *);

/* See struct switch_view_class.  Each rule is a struct network_rule's. */
switch_view_rules rule_index_select(struct rule_index *, uint8_t table_id,
                                    const struct header *);
bool rule_index_learns_into(const struct rule_index *, uint8_t table);

#endif
