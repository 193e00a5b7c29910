/* Bounds the memory of a tracker that runs for months.
 *
 * Under a reactive controller most flows expire unannounced, so a tracker would
 * keep them all. */

#ifndef MODEL_TRACKER_EVICT_H
#define MODEL_TRACKER_EVICT_H

#include "model/tracker/tracker.h"

/* If the switches together have more than 'most' flows, forgets some more than
 * the excess: first those that may have timed out, and then those of the
 * fullest switches.  Each switch that loses any gets UNCERTAINTY_GAP, and the
 * observer is not told.  Returns how many were forgotten. */
size_t tracker_evict(struct tracker *, size_t most);

#endif
