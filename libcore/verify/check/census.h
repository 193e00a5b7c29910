/* What a network's rules hold, read without running them. */

#ifndef VERIFY_CHECK_CENSUS_H
#define VERIFY_CHECK_CENSUS_H

#include "model/network/network.h"

/* Counts the actions of a type in a list, and in the lists within it. */
size_t census_count(const struct actions *, enum action_type);

bool census_has_action(const struct network *, enum action_type);

/* Whether some rule matches on the ingress port, or some action reads it. */
bool census_reads_in_port(const struct network *);

/* Whether a rule of the switch sends copies out of several ports. */
bool census_floods(const struct network_switch *, const struct rule *);

/* Hashes the rules that are wanted, or with NULL all rules and groups.  The
 * order of the rules and the numbers that are made up for ports do not count.
 */
uint64_t census_hash(const struct network *,
                     bool (*is_wanted)(const struct rule *));

/* Returns a sentence if there is no rule and no controller is asked for one,
 * so that there is nothing to examine; otherwise NULL. */
const char *census_uncertainty_emptiness(const struct network *);

#endif
