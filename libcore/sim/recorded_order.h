/* Holds a run to the order in which a recording has its table changes and its
 * events.  Each function but the first takes NULL, which holds nothing back. */

#ifndef SIM_RECORDED_ORDER_H
#define SIM_RECORDED_ORDER_H

#include "base/cursor.h"
#include "base/error.h"

struct recorded_order *
recorded_order_read(const char *trace, const struct warnings *, struct error *);
void recorded_order_destroy(struct recorded_order *);

/* Whether a controller's message is of a kind that is kept in order. */
bool recorded_order_is_change(struct bytes message);

/* Whether the message may go to its switch now.  If so, it counts as
 * delivered. */
bool recorded_order_admits(struct recorded_order *, uint64_t dpid,
                           struct bytes message);

/* Whether the run waits for a recorded change that has not come; and to stop
 * waiting for it. */
bool recorded_order_is_waiting(const struct recorded_order *);
void recorded_order_give_up(struct recorded_order *);

/* Lets through what was recorded before this event, or with NULL all the rest.
 */
void recorded_order_approach(struct recorded_order *, const char *event);

/* Goes on to the changes that were recorded after this event. */
void recorded_order_pass(struct recorded_order *, const char *event);

/* Warns if the run has departed from the recording. */
void recorded_order_report(const struct recorded_order *,
                           const struct warnings *);

#endif
