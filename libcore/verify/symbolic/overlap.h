/* Rules of one priority that overlap and disagree.  OpenFlow does not say which
 * of them takes a packet, and Open vSwitch's pick depends on its history. */

#ifndef VERIFY_SYMBOLIC_OVERLAP_H
#define VERIFY_SYMBOLIC_OVERLAP_H

#include "verify/symbolic/classifier.h"

enum { OVERLAP_MAX_RIVALS = UINT8_MAX };

/* Relations with a classifier's values.  The first gives, where there is one, a
 * rule that may take a header in place of the classifier's; the second gives
 * yet another, and so on.  The caller frees 'items'. */
typedef VECTOR(diagram) rival_list;

/* 'rules' are one table's, by falling priority.  For 'by_actions', see
 * classifier_build(). */
rival_list overlap_find(struct space *, const struct network_rule *rules,
                        size_t count, bool by_actions);

#endif
