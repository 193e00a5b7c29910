/* Holds a run to the order in which a recording has its table changes and its
 * events.  Each function but the first takes NULL, which holds nothing back. */

#ifndef SIM_RECORDED_ORDER_H
#define SIM_RECORDED_ORDER_H

#include "base/cursor.h"
#include "base/error.h"

struct order *order_read(const char *trace, const struct warnings *,
                         struct error *);
void order_destroy(struct order *);

/* Whether a controller's message is of a kind that is kept in order. */
bool order_is_change(struct bytes message);

/* Whether the message may go to its switch now.  If so, it is taken to. */
bool order_admits(struct order *, uint64_t dpid, struct bytes message);

/* Whether a change is missing that would let the run go on, and giving that up.
 */
bool order_is_waiting(const struct order *);
void order_give_up(struct order *);

/* Lets through what was recorded before this event, or with NULL all the rest.
 */
void order_approach(struct order *, const char *event);

/* Goes on to what was recorded after it. */
void order_pass(struct order *, const char *event);

/* Warns if the run has departed from the recording. */
void order_report(const struct order *, const struct warnings *);

#endif
