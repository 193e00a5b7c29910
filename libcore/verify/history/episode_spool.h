/* Keeps the reports of episodes in a temporary file, so that a long history's
 * healed episodes take no memory until they are printed. */

#ifndef VERIFY_HISTORY_EPISODE_SPOOL_H
#define VERIFY_HISTORY_EPISODE_SPOOL_H

#include <stdio.h>

#include "base/buffer.h"
#include "base/error.h"

/* It starts as zeros. */
struct episode_spool {
    FILE *file;
    bool is_reading;
};

void episode_spool_destroy(struct episode_spool *);

bool episode_spool_write(struct episode_spool *, struct bytes, struct error *);

/* After the last write: appends the next piece to 'out', or at the end none. */
bool episode_spool_read(struct episode_spool *, struct buffer *out,
                        struct error *);

#endif
