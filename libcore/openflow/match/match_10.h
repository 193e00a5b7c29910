/* OpenFlow 1.0's fixed ofp_match, behind match_wire.h. */

#ifndef OPENFLOW_MATCH_MATCH_10_H
#define OPENFLOW_MATCH_MATCH_10_H

#include "openflow/match/match_wire.h"

bool match_10_decode(struct cursor *, struct arena *, struct match *,
                     struct error *);
bool match_10_encode(struct buffer *, const struct match *, struct error *);

#endif
