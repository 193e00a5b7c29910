/* A YAML file as a tree that remembers where each value was written.
 *
 * Scalars stay text, for the schema to interpret: YAML's own typing would read
 * the dpid 0000000000000010 as octal. */

#ifndef BASE_DOCUMENT_H
#define BASE_DOCUMENT_H

#include <stdint.h>

#include "base/arena.h"
#include "base/buffer.h"
#include "base/error.h"

enum {
    DOCUMENT_MAX_BYTES = 64 << 20,
    DOCUMENT_MAX_VALUES = 4 << 20, /* With every alias expanded. */
    DOCUMENT_MAX_ANCHORS = 10000,
    DOCUMENT_MAX_DEPTH = 32,

    /* With every byte escaped it is still within YAML's 1,024. */
    DOCUMENT_MAX_KEY_LENGTH = 160,
};

enum document_type {
    DOCUMENT_EMPTY, /* Nothing, "~" or "null": also an empty list or map. */
    DOCUMENT_SCALAR,
    DOCUMENT_LIST,
    DOCUMENT_MAP,
};

struct document_node {
    enum document_type type;
    const char *file;
    size_t line;

    const char *key;  /* In a map: distinct from its siblings'. */
    const char *text; /* "" unless this is a scalar. */
    const struct document_node *children;
    size_t child_count;
};

/* Returns the root.  The tree lives in the arena. */
const struct document_node *document_load(const char *path, struct arena *,
                                          struct error *);

/* The same for text in memory.  'name' stands for the file in errors. */
const struct document_node *document_parse(const char *text, const char *name,
                                           struct arena *, struct error *);

/* Returns the value of a schema's key, in any letter case, or NULL. */
const struct document_node *document_get(const struct document_node *map,
                                         const char *key);

/* Every error from here on starts with "file:line: ". */

bool document_expect(const struct document_node *, enum document_type,
                     struct error *);

/* Requires a map with no keys but 'keys', a list that ends with NULL. */
bool document_expect_keys(const struct document_node *,
                          const char *const keys[], struct error *);

bool document_bool(const struct document_node *, bool *, struct error *);
bool document_uint(const struct document_node *, uint64_t maximum, uint64_t *,
                   struct error *);

/* Seconds, unless a unit follows, up to a day. */
bool document_duration(const struct document_node *, int64_t *, struct error *);

/* Appends a scalar that reads back as 'text'. */
void document_format_text(struct buffer *, const char *text);

/* Adds the node's place to an error about it, and returns false. */
#define document_locate(NODE, ERROR) \
    error_prefix(ERROR, "%s:%zu", (NODE)->file, (NODE)->line)

#define document_error(NODE, ERROR, ...) \
    (error_format(ERROR, 0, __VA_ARGS__), document_locate(NODE, ERROR))

#endif
