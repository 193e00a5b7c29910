/* What the two searches for black holes share. */

#ifndef VERIFY_CHECK_BLACKHOLE_H
#define VERIFY_CHECK_BLACKHOLE_H

#include "verify/check/checker.h"

/* Names a black hole after its end, and adds it to the verdict or to the one
 * there that has the same cause. */
void blackhole_file(struct checker *, const struct end *, struct violation *);

/* Files the black holes in the packets' first switches. */
void dead_end_report(struct checker *);

#endif
