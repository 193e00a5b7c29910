/* OpenFlow 1.0's fixed ofp_match, behind match_wire.h. */

#ifndef FLOW_MATCH_10_H
#define FLOW_MATCH_10_H

#include "flow/match_wire.h"

bool match_10_decode(struct cursor *, struct arena *, struct match *,
                     struct error *);
bool match_10_encode(struct buffer *, const struct match *, struct error *);

#endif
