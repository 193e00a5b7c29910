/* The parts of reading a match, for the parsers of whole flows. */

#ifndef OPENFLOW_MATCH_MATCH_PARSE_H
#define OPENFLOW_MATCH_MATCH_PARSE_H

#include "openflow/match/flow_parser.h"
#include "openflow/match/match.h"

/* The key for an OXM entry in hex, which no field describes. */
#define MATCH_UNKNOWN_FIELD "unknown_field"

/* A shorthand such as "tcp". */
struct protocol {
    const char *name;
    uint16_t eth_type;
    uint8_t ip_protocol; /* Or 0. */
};

/* Returns the shorthand that says the most about these, or NULL. */
const struct protocol *protocol_find(uint16_t eth_type, uint8_t ip_protocol);

/* Adds the condition that a token states. */
bool match_parse_token(struct parser *, struct token *, struct match_builder *);

/* Adds a condition that could not be read. */
bool match_parse_keep_text(struct parser *, struct bytes text,
                           struct match_builder *);

/* Normalizes, with a warning if that drops a field, and builds. */
struct match match_parse_finish(struct parser *, struct match_builder *);

#endif
