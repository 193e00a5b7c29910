/* What a network's rules hold, read without running them. */

#ifndef VERIFY_CHECK_RULE_SUMMARY_H
#define VERIFY_CHECK_RULE_SUMMARY_H

#include "model/network/network.h"

/* Counts the actions of a type in a list, and in the lists within it. */
size_t rule_summary_count(const struct actions *, enum action_type);

bool rule_summary_has_action(const struct network *, enum action_type);

/* Whether some rule matches on the ingress port, or some action reads it. */
bool rule_summary_reads_in_port(const struct network *);

/* Whether a rule of the switch sends copies out of several ports. */
bool rule_summary_floods(const struct network_switch *, const struct rule *);

/* Hashes the rules that are wanted, or with NULL all rules and groups.  The
 * order of the rules and the numbers that are made up for ports do not count.
 */
uint64_t rule_summary_hash(const struct network *,
                           bool (*is_wanted)(const struct rule *));

/* Returns a sentence if there is no rule and no controller is asked for one,
 * so that there is nothing to examine; otherwise NULL. */
const char *rule_summary_explain_emptiness(const struct network *);

#endif
