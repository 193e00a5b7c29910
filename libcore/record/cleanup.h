/* Restores the switches that no relayed connection can: it dials those that it
 * has an address for, and tells the user what to do about the rest. */

#ifndef RECORD_CLEANUP_H
#define RECORD_CLEANUP_H

#include "record/record_source.h"

/* Set 'context'; the rest starts as zeros. */
struct cleanup {
    struct record_source_context *context;
    VECTOR(struct cleaner *) cleaners;
};

/* Dials the switches that are altered and are not to be mirrored.  With
 * 'also_unknown', also those that it has not been able to look at. */
void cleanup_start(struct cleanup *, bool also_unknown);
bool cleanup_is_done(const struct cleanup *);

/* Hangs up.  Reports each switch that is still altered, with the command that
 * restores it, and returns how many there are. */
size_t cleanup_finish(struct cleanup *);

#endif
