/* What the two searches for black holes share. */

#ifndef VERIFY_CHECK_BLACKHOLE_H
#define VERIFY_CHECK_BLACKHOLE_H

#include "verify/check/checker.h"

/* Names a black hole after its end, and adds it to the verdict or to the one
 * there that has the same cause. */
void blackhole_file(struct checker *, const struct end *, struct violation *);

/* Files the black holes in the packets' first switches. */
void dead_end_report(struct checker *);

/* Returns false if no switch without stages refuses a packet that could make a
 * dead end.  'ports_differ' says that its tables may single any port out. */
bool dead_end_is_possible(struct checker *, bool ports_differ);

/* The headers that can speak for a rule: not those whose TTL runs out. */
diagram dead_end_witnesses(struct diagram_store *);

/* A dead end that has met no packet gets a note, and is no violation. */
void dead_end_note_unused(struct checker *, const struct network_port *,
                          const struct network_rule *, const struct end *);

/* dead_end_stages.c */
void dead_end_search_stages(struct checker *, const struct network_switch *);

#endif
