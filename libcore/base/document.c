/* Reading values from a tree.  document_load.c builds it. */

#include "base/document.h"

#include <strings.h>

#include "base/buffer.h"
#include "base/escape.h"
#include "base/option.h"
#include "base/parse.h"

const struct document_node *
document_get(const struct document_node *map, const char *key)
{
    for (size_t i = 0; map->type == DOCUMENT_MAP && i < map->child_count; i++) {
        if (!strcasecmp(map->children[i].key, key)) {
            return &map->children[i];
        }
    }
    return NULL;
}

bool
document_expect(const struct document_node *node, enum document_type type,
                struct error *error)
{
    static const char *const names[] = {
        [DOCUMENT_EMPTY] = "nothing",
        [DOCUMENT_SCALAR] = "a single value",
        [DOCUMENT_LIST] = "a list",
        [DOCUMENT_MAP] = "'key: value' pairs",
    };

    if (node->type == type
        || (node->type == DOCUMENT_EMPTY && type != DOCUMENT_SCALAR)) {
        return true;
    }
    if (node->key) {
        return document_error(node, error, "'%.80s' needs %s, but has %s",
                              node->key, names[type], names[node->type]);
    }
    return document_error(node, error, "expected %s, but found %s", names[type],
                          names[node->type]);
}

static bool
is_one_of(const char *word, const char *const words[])
{
    while (*words && strcasecmp(word, *words) != 0) {
        words++;
    }
    return *words != NULL;
}

static bool
refuse_key(const struct document_node *node, const char *const keys[],
           struct error *error)
{
    struct spelling spelling = {.word = node->key};
    struct buffer known = {0};

    for (size_t i = 0; keys[i]; i++) {
        spelling_consider(&spelling, keys[i]);
        buffer_printf(&known, "%s%s", i ? ", " : "", keys[i]);
    }
    if (spelling.best) {
        error_format(error, 0, "unknown key '%s'; did you mean '%s'?",
                     node->key, spelling.best);
    } else {
        error_format(error, 0, "unknown key '%.80s'; the keys here are %s",
                     node->key, buffer_string(&known));
    }
    buffer_destroy(&known);
    return document_locate(node, error);
}

bool
document_expect_keys(const struct document_node *map, const char *const keys[],
                     struct error *error)
{
    if (!document_expect(map, DOCUMENT_MAP, error)) {
        return false;
    }
    for (size_t i = 0; i < map->child_count; i++) {
        const struct document_node *child = &map->children[i];

        if (!is_one_of(child->key, keys)) {
            return refuse_key(child, keys, error);
        }
        if (document_get(map, child->key) != child) {
            return document_error(child, error, "'%s' is given twice",
                                  child->key);
        }
    }
    return true;
}

bool
document_bool(const struct document_node *node, bool *value,
              struct error *error)
{
    return document_expect(node, DOCUMENT_SCALAR, error)
           && (parse_bool(node->text, value, error)
               || document_locate(node, error));
}

bool
document_uint(const struct document_node *node, uint64_t maximum,
              uint64_t *value, struct error *error)
{
    return document_expect(node, DOCUMENT_SCALAR, error)
           && (parse_uint(node->text, maximum, value, error)
               || document_locate(node, error));
}

bool
document_duration(const struct document_node *node, int64_t *duration,
                  struct error *error)
{
    return document_expect(node, DOCUMENT_SCALAR, error)
           && (option_set_delay(duration, node->text, error)
               || document_locate(node, error));
}

/* A JSON string is also one of YAML. */
void
document_format_text(struct buffer *out, const char *text)
{
    static const char plain[] = "abcdefghijklmnopqrstuvwxyz"
                                "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-.:/";
    size_t length = strlen(text);

    if (length && strspn(text, plain) == length && !strchr("-:", text[0])
        && text[length - 1] != ':' && strcasecmp(text, "null") != 0) {
        buffer_put_string(out, text);
    } else {
        escape_for_json(out, text, length);
    }
}
