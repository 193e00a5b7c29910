/* Reads a match that selects something, where a field that was left out would
 * select more than was asked for. */

#ifndef OPENFLOW_MATCH_MATCH_STRICT_H
#define OPENFLOW_MATCH_MATCH_STRICT_H

#include "openflow/match/match.h"

/* As match_parse(), but what that warns of is an error. */
bool match_parse_strictly(const char *text, struct arena *, struct match *,
                          struct error *);

#endif
