/* Deep copies, for what must outlive its arena or its wire bytes. */

#ifndef OPENFLOW_RULE_COPY_H
#define OPENFLOW_RULE_COPY_H

#include "openflow/rule.h"

/* Each of these is one allocation of the exact size, which free() ends. */
struct rule *rule_clone(const struct rule *);
struct group *group_clone(const struct group *);

struct rule rule_copy(const struct rule *, struct arena *);
struct group group_copy(const struct group *, struct arena *);

#endif
