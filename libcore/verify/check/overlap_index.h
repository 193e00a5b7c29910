/* Finds the rules of a table that overlap a match, without trying them all. */

#ifndef VERIFY_CHECK_OVERLAP_INDEX_H
#define VERIFY_CHECK_OVERLAP_INDEX_H

#include "model/network/network.h"

/* Places in an array of rules.  The caller frees 'items'. */
typedef VECTOR(uint32_t) rule_numbers;

struct overlap_index;

/* Indexes those of 'rules' that 'numbers' lists, in rising order.  The rules
 * must outlive the index. */
struct overlap_index *overlap_index_create(const struct network_rule *rules,
                                           const rule_numbers *numbers);
void overlap_index_destroy(struct overlap_index *);

/* Replaces 'found' by the rules from 'first' up to 'end' that accept some
 * header with the query's value under its mask, in no particular order. */
void overlap_index_find(const struct overlap_index *,
                        const struct match_builder *, uint32_t first,
                        uint32_t end, rule_numbers *found);

#endif
