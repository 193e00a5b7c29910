/* Restores the switches that are no longer relayed: it starts a cleaner for
 * each that it has an address for, and tells the user what to do about the
 * rest. */

#ifndef RECORD_CLEANER_POOL_H
#define RECORD_CLEANER_POOL_H

#include "record/record_source.h"

/* Set 'context'; the rest starts as zeros. */
struct cleaner_pool {
    struct record_source_context *context;
    VECTOR(struct cleaner *) cleaners;
};

/* Dials the switches that are altered and are not to be mirrored.  With
 * 'also_unknown', also the --to-switch targets whose rules were never listed.
 */
void cleaner_pool_start(struct cleaner_pool *, bool also_unknown);
bool cleaner_pool_is_done(const struct cleaner_pool *);

/* Hangs up.  Reports each switch that is still altered, with the command that
 * restores it, and returns how many there are. */
size_t cleaner_pool_finish(struct cleaner_pool *);

#endif
