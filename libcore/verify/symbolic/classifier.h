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

/* The same with the caller's value for each rule. */
diagram classifier_from_values(struct space *, const struct network_rule *rules,
                               size_t count, const uint32_t *values);

/* Gives most rules the value of the first that has the same actions. */
void classifier_share_values(const struct network_rule *rules, size_t count,
                             uint32_t *values);

/* A firewall's relation grows with its sources times its destinations, though
 * its rules do only a few things.  A space that 'approximates' takes such a
 * table to do any of them to any packet that might match: the relation gives
 * the default, and the rest are rivals, as in overlap.h.  What cannot happen in
 * that space cannot happen at all. */

enum { CLASSIFIER_MAX_CLASSES = 16 };

/* The rules of a table that have the same actions. */
struct rule_class {
    size_t first;              /* Their first rule. */
    struct match_builder hull; /* The conditions that they all have. */
};

/* Returns how many classes such a table has, and 0 for any other table. */
size_t classifier_approximate(const struct network_rule *rules, size_t count,
                              struct rule_class[CLASSIFIER_MAX_CLASSES]);

#endif
