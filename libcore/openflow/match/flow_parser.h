/* What the parsers of flow text share: words, numbers, fields and ports.
 *
 * They cut their text up in place.  Keywords have any letter case. */

#ifndef OPENFLOW_MATCH_FLOW_PARSER_H
#define OPENFLOW_MATCH_FLOW_PARSER_H

#include <strings.h>

#include "base/arena.h"
#include "openflow/match/port.h"
#include "packet/field.h"

enum { PARSER_FIELD_SLOTS = 1024 };

/* Set the pointers, of which the first two may be NULL; the rest is zeros. */
struct parser {
    const struct port_names *ports;
    const struct warnings *warnings;
    struct arena *arena;
    struct error *error;

    /* For dumps: a field or an action with a word that is not known is kept as
     * opaque text, and reported to this function with the cause. */
    void (*report_unknown)(void *context, struct bytes text, const char *cause);
    void *context;

    bool met_unknown;   /* Such a word is the cause of the error. */
    bool never_hit;     /* The last flow had "n_packets=0". */
    unsigned int depth; /* Of nested action lists. */
    uint8_t field_slots[PARSER_FIELD_SLOTS]; /* By a name's hash: id + 1. */
};

#define parser_fail(PARSER, ...) error_set((PARSER)->error, __VA_ARGS__)

/* The same for a word that a newer switch may know. */
#define parser_fail_unknown(PARSER, ...) \
    ((PARSER)->met_unknown = true, parser_fail(PARSER, __VA_ARGS__))

/* One of "key", "key=value", "key:value" and "key(value)", where the last may
 * go on with "->target".  What is absent is "". */
struct token {
    char *key;
    char *value;
    char *target;
    size_t length; /* Of all that, from 'key'. */
};

/* Tokens are separated by commas and white space. */
char *parser_skip_separators(char *text);
enum next parser_next(struct parser *, char **text, struct token *);

static inline bool
token_is(const struct token *token, const char *key)
{
    return !strcasecmp(token->key, key);
}

/* Calls 'visit' for each token, and stops when it fails. */
typedef bool token_visitor(struct parser *, struct token *, void *context);
bool parser_visit(struct parser *, char *text, token_visitor *visit,
                  void *context);

/* Fails with the message for a token that does not belong. */
bool parser_refuse(struct parser *, const struct token *);

/* Text that is being cut up, and a copy from before if the parser keeps what is
 * unknown. */
struct source {
    const char *text;
    const char *copy;
};

struct source parser_source(struct parser *, const char *text);

/* For a token that has just failed.  If it is to be kept as unknown, reports
 * that and gives the token's text. */
bool parser_keep_unknown(struct parser *, struct source, const struct token *,
                         struct bytes *text);

/* If one of the words comes first, moves past it and returns its index.
 * Otherwise returns 0. */
size_t parser_prefix(char **text, const char *const words[], size_t count);

/* Ends 'text' at 'separator', and returns what follows; or NULL. */
char *parser_split(char *text, const char *separator);

/* Returns the text up to the next comma without its blanks, and moves past
 * the comma.  At the end it returns "". */
char *parser_argument(char **text);

/* Numbers are as in C and ovs-ofctl: a leading zero means octal. */
bool parser_uint(struct parser *, const char *text, uint64_t maximum,
                 uint64_t *);
bool parser_u8(struct parser *, const char *text, uint8_t *);
bool parser_u16(struct parser *, const char *text, uint16_t *);
bool parser_u32(struct parser *, const char *text, uint32_t *);

/* A number of 'size' bytes, which past 64 bits must be hex. */
bool parser_number(struct parser *, const char *text, uint8_t *value,
                   size_t size);

/* "value[/mask]".  The mask is all ones by default. */
bool parser_masked(struct parser *, char *text, uint64_t *value,
                   uint64_t *mask);

/* Pairs of hex digits, perhaps with dots between them. */
bool parser_bytes(struct parser *, const char *text, struct bytes *);

bool parser_port(struct parser *, const char *text, uint32_t *port);
bool parser_table(struct parser *, const char *text, uint8_t *table);

/* Finds 'text' among 'count' names, some of which may be NULL. */
bool parser_choice(struct parser *, const char *text, const char *const names[],
                   size_t count, uint16_t *index);

/* Returns NULL, with no error, if no field has the name. */
const struct field *parser_find_field(struct parser *, const char *name);

/* The same with an error. */
const struct field *parser_field(struct parser *, const char *name);

/* Searches rows of 'size' bytes that start with a name and are sorted by it. */
const void *parser_search(const char *name, const void *rows, size_t count,
                          size_t size);

#endif
