/* Reads whole flows and groups with a parser that the caller keeps, which makes
 * a long file faster. */

#ifndef FLOW_ENTRY_PARSE_H
#define FLOW_ENTRY_PARSE_H

#include "flow/parser.h"
#include "flow/rule.h"

bool parser_flow_mod(struct parser *, char *text, struct flow_mod *);
bool parser_group_mod(struct parser *, char *text, struct group_mod *);

#endif
