/* The rules that one of two networks has and the other lacks, and the packets
 * that can meet them. */

#ifndef VERIFY_QUERY_RULE_DELTA_H
#define VERIFY_QUERY_RULE_DELTA_H

#include "model/network/network.h"
#include "verify/diagram/diagram.h"

enum { CHANGE_BEFORE, CHANGE_AFTER, CHANGE_SIDES };

/* Returns a flag for each rule of a switch, set if the other switch, which may
 * be NULL, has no rule with its table, priority, match and actions.  The caller
 * frees it. */
bool *rule_delta_flag(const struct network_switch *,
                      const struct network_switch *other);

/* Returns a set outside which each packet meets the same rules in both
 * networks, and takes out of them rules that no packet of the set can meet.  It
 * is empty for equal networks, and full if they differ in more than rules. */
diagram rule_delta_narrow(struct diagram_store *,
                          struct network *const[CHANGE_SIDES]);

#endif
