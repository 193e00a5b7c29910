/* Writes a set of headers as matches that do not overlap.
 *
 * IP addresses come out as prefixes where that is reasonable.  A field that
 * Open vSwitch cannot mask gets a mask all the same when the alternative is a
 * long list, as for every Ethernet type but one. */

#ifndef VERIFY_SYMBOLIC_COVER_H
#define VERIFY_SYMBOLIC_COVER_H

#include "base/memory.h"
#include "verify/symbolic/variable_order.h"

/* The caller frees 'items'. */
typedef VECTOR(struct match) match_list;

/* Appends matches, made in the arena, until the list has 'most'.  Returns false
 * if there were more. */
bool cover_set(struct diagram_store *, diagram set, size_t most, struct arena *,
               match_list *);

/* Returns a superset that is one match: the conditions on the first levels that
 * all the headers share. */
diagram cover_hull(struct diagram_store *, diagram set);

#endif
