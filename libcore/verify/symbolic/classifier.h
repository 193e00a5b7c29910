/* A flow table as a relation from headers to the rule that takes them. */

#ifndef VERIFY_SYMBOLIC_CLASSIFIER_H
#define VERIFY_SYMBOLIC_CLASSIFIER_H

#include "model/network/network.h"
#include "verify/symbolic/space.h"

/* The relation's values: a miss, or the first rule's plus a rule's index. */
enum { CLASSIFIER_MISS = 1, CLASSIFIER_FIRST_RULE };

/* 'rules' are one table's, by falling priority.  With 'by_actions', the first
 * rule with some actions stands for all that have them. */
diagram classifier_build(struct space *, const struct network_rule *rules,
                         size_t count, bool by_actions);

/* What such a relation gives if 'size' bytes from 'level' hold a value. */
diagram classifier_assume(struct space *, diagram, unsigned int level,
                          unsigned int size, uint64_t value);

#endif
