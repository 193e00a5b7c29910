/* Tells one crash of a command from another. */

#ifndef MINIMIZE_CRASH_H
#define MINIMIZE_CRASH_H

#include "base/child.h"
#include "minimize/trial_failure.h"

/* Returns the failures that a crash counts as, the one to keep first.  Their
 * text starts with 'subject'.  The caller frees 'items'. */
failure_list crash_failures(const char *subject, const struct child_exit *,
                            struct bytes output);

#endif
