/* Reads whole flows and groups with a parser that the caller keeps, which makes
 * a long file faster. */

#ifndef OPENFLOW_ENTRY_PARSE_H
#define OPENFLOW_ENTRY_PARSE_H

#include "openflow/match/flow_parser.h"
#include "openflow/rule.h"

bool parser_flow_mod(struct parser *, char *text, struct flow_mod *);
bool parser_group_mod(struct parser *, char *text, struct group_mod *);

#endif
