/* What the process may do: its user, and how many descriptors it may hold. */

#ifndef CHANNEL_PRIVILEGES_H
#define CHANNEL_PRIVILEGES_H

#include "base/error.h"

/* Becomes 'user', a name or a number, with that user's groups and for good.
 * After a failure the process must not go on. */
bool privileges_drop(const char *user, struct error *);

/* Raises the limit on open descriptors as far as is allowed. */
void privileges_raise_descriptor_limit(void);

#endif
