/* Gives every event of a connection the dpid and version that its handshake
 * reveals only later, by holding events back for a bounded while. */

#ifndef TRACE_DPID_LABELER_H
#define TRACE_DPID_LABELER_H

#include "trace/feed.h"

/* An export gives each switch that had no IP address one host in this network,
 * which stands for its socket whatever the port. */
#define LABELER_SOCKET_NETWORK "tcp:127.255."

/* It looks this many bytes ahead.  5,000 switches that all connect at once put
 * about half as much between a first HELLO and its FEATURES_REPLY. */
enum { LABELER_MAX_BYTES = 16 << 20 };

/* It counts and warns of synthetic dpids in 'setting'. */
struct labeler *labeler_create(struct feed_setting *setting);
void labeler_destroy(struct labeler *);

/* Returns true if the event is now labelled and next in turn.  Otherwise the
 * labeler has taken a copy. */
bool labeler_offer(struct labeler *, struct feed_event *);

/* Gets the oldest event held, if its labels are known or must be made up.  With
 * 'now', it waits no longer.  The event lasts until the next call. */
bool labeler_release(struct labeler *, bool now, struct feed_event *);

bool labeler_is_holding(const struct labeler *);

#endif
