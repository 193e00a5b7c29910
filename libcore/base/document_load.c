/* Building a tree from libyaml's events, within the limits. */

#include "base/document.h"

#include <strings.h>
#include <yaml.h>

#include "base/buffer.h"
#include "base/memory.h"
#include "base/text_file.h"

struct anchor {
    const char *name;
    struct document_node node;
    size_t value_count;
};

struct document_load_loader {
    struct arena *arena;
    struct error *error;
    const char *file;
    struct buffer text;

    yaml_parser_t parser;
    yaml_event_t event;
    VECTOR(struct anchor) anchors;
    size_t value_count;
};

static bool load_node(struct document_load_loader *, int depth,
                      struct document_node *);

static bool
read_text(struct document_load_loader *loader, const char *path)
{
    struct text_file *file = text_file_open(path, loader->error);
    enum next next;
    char *line;

    if (!file) {
        return false;
    }
    loader->file = arena_string(loader->arena, text_file_name(file));
    while ((next = text_file_next(file, &line, loader->error)) == NEXT_ITEM) {
        buffer_put_string(&loader->text, line);
        buffer_put_char(&loader->text, '\n');
        if (loader->text.size > DOCUMENT_MAX_BYTES) {
            error_format(loader->error, 0,
                         "%s: larger than the limit of %d MiB", loader->file,
                         DOCUMENT_MAX_BYTES >> 20);
            break;
        }
    }
    text_file_close(file);
    return next == NEXT_END;
}

static bool
explain_syntax_error(const struct document_load_loader *loader)
{
    const yaml_parser_t *parser = &loader->parser;
    size_t line = parser->problem_mark.line + 1;
    const char *remedy = "";

    if (!parser->problem) {
        memory_run_out();
    }
    if (parser->error == YAML_READER_ERROR) {
        line = 1;
        for (size_t i = 0; i < MIN(parser->problem_offset, loader->text.size);
             i++) {
            line += loader->text.data[i] == '\n';
        }
        remedy = "; save the file as UTF-8";
    } else if (parser->buffer.pointer && *parser->buffer.pointer == '\t') {
        remedy = "; indent with spaces, not tabs";
    }
    return error_set(loader->error, "%s:%zu: not valid YAML: %s%s",
                     loader->file, line, parser->problem, remedy);
}

static bool
advance(struct document_load_loader *loader)
{
    yaml_event_delete(&loader->event);
    return yaml_parser_parse(&loader->parser, &loader->event)
           || explain_syntax_error(loader);
}

static bool
load_scalar(struct document_load_loader *loader, struct document_node *node)
{
    const char *text = (const char *) loader->event.data.scalar.value;

    if (strlen(text) != loader->event.data.scalar.length) {
        return document_error(node, loader->error, "a value holds a zero byte");
    }
    if (loader->event.data.scalar.style != YAML_PLAIN_SCALAR_STYLE
        || (*text && strcmp(text, "~") != 0 && strcasecmp(text, "null") != 0)) {
        node->type = DOCUMENT_SCALAR;
        node->text = arena_string(loader->arena, text);
    }
    return true;
}

static bool
load_alias(struct document_load_loader *loader, struct document_node *node)
{
    const char *name = (const char *) loader->event.data.alias.anchor;

    for (size_t i = loader->anchors.count; i > 0; i--) {
        const struct anchor *anchor = &loader->anchors.items[i - 1];

        if (!strcmp(anchor->name, name)) {
            *node = anchor->node;
            loader->value_count += anchor->value_count;
            return true;
        }
    }
    return document_error(node, loader->error,
                          "no anchor '&%.80s' ends before "
                          "this alias",
                          name);
}

static bool
load_pair(struct document_load_loader *loader, int depth,
          struct document_node *value)
{
    struct document_node key;

    if (!load_node(loader, depth, &key)
        || !document_expect(&key, DOCUMENT_SCALAR, loader->error)) {
        return false;
    }
    if (strlen(key.text) > DOCUMENT_MAX_KEY_LENGTH) {
        return document_error(&key, loader->error,
                              "a key is longer than the limit of %d bytes",
                              DOCUMENT_MAX_KEY_LENGTH);
    }
    if (!advance(loader) || !load_node(loader, depth, value)) {
        return false;
    }
    value->key = key.text;
    value->line = key.line;
    return true;
}

static int
compare_keys(const void *left, const void *right)
{
    const struct document_node *a = left;
    const struct document_node *b = right;
    int order = strcmp(a->key, b->key);

    return order ? order : (a->line > b->line) - (a->line < b->line);
}

/* Sorts 'pairs', which is the caller's scratch copy. */
static bool
check_keys_differ(struct document_node *pairs, size_t count,
                  struct error *error)
{
    if (count > 1) {
        qsort(pairs, count, sizeof *pairs, compare_keys);
    }
    for (size_t i = 1; i < count; i++) {
        if (!strcmp(pairs[i - 1].key, pairs[i].key)) {
            return document_error(&pairs[i], error,
                                  "'%.80s' is given twice, "
                                  "first on line %zu",
                                  pairs[i].key, pairs[i - 1].line);
        }
    }
    return true;
}

static bool
load_children(struct document_load_loader *loader, int depth,
              struct document_node *node)
{
    bool is_map = loader->event.type == YAML_MAPPING_START_EVENT;
    yaml_event_type_t end =
        is_map ? YAML_MAPPING_END_EVENT : YAML_SEQUENCE_END_EVENT;
    VECTOR(struct document_node) children = {0};
    bool ok = advance(loader);

    while (ok && loader->event.type != end) {
        struct document_node child;

        ok = (is_map ? load_pair : load_node)(loader, depth + 1, &child)
             && advance(loader);
        if (ok) {
            VECTOR_PUSH(&children, child);
        }
    }
    node->type = is_map ? DOCUMENT_MAP : DOCUMENT_LIST;
    node->child_count = children.count;
    node->children = arena_copy(loader->arena, children.items,
                                children.count * sizeof *children.items);
    if (ok && is_map) {
        ok = check_keys_differ(children.items, children.count, loader->error);
    }
    free(children.items);
    return ok;
}

static const char *
copy_anchor_name(struct document_load_loader *loader)
{
    const yaml_event_t *event = &loader->event;
    const yaml_char_t *name = NULL;

    if (event->type == YAML_SCALAR_EVENT) {
        name = event->data.scalar.anchor;
    } else if (event->type == YAML_SEQUENCE_START_EVENT) {
        name = event->data.sequence_start.anchor;
    } else if (event->type == YAML_MAPPING_START_EVENT) {
        name = event->data.mapping_start.anchor;
    }
    return name ? arena_string(loader->arena, (const char *) name) : NULL;
}

static bool
check_limits(const struct document_load_loader *loader, int depth,
             const struct document_node *node)
{
    if (depth > DOCUMENT_MAX_DEPTH) {
        return document_error(node, loader->error,
                              "nested deeper than the "
                              "limit of %d",
                              DOCUMENT_MAX_DEPTH);
    }
    if (loader->value_count > DOCUMENT_MAX_VALUES) {
        return document_error(node, loader->error,
                              "more than the limit of %d "
                              "values, with aliases expanded",
                              DOCUMENT_MAX_VALUES);
    }
    if (loader->anchors.count > DOCUMENT_MAX_ANCHORS) {
        return document_error(node, loader->error,
                              "more than the limit of %d "
                              "anchors",
                              DOCUMENT_MAX_ANCHORS);
    }
    return true;
}

static struct document_node
empty_node(const struct document_load_loader *loader)
{
    return (struct document_node){
        .file = loader->file,
        .line = loader->event.start_mark.line + 1,
        .text = "",
    };
}

/* Loads the value that starts at the current event, and stops on its last. */
static bool
load_node(struct document_load_loader *loader, int depth,
          struct document_node *node)
{
    const char *anchor_name = copy_anchor_name(loader);
    size_t values_before = loader->value_count++;
    bool ok;

    *node = empty_node(loader);
    if (loader->event.type == YAML_SCALAR_EVENT) {
        ok = load_scalar(loader, node);
    } else if (loader->event.type == YAML_ALIAS_EVENT) {
        ok = load_alias(loader, node);
    } else {
        ok = check_limits(loader, depth, node)
             && load_children(loader, depth, node);
    }
    if (ok && anchor_name) {
        VECTOR_PUSH(&loader->anchors,
                    (struct anchor){anchor_name, *node,
                                    loader->value_count - values_before});
    }
    return ok && check_limits(loader, depth, node);
}

/* Empty documents are what stray "---" lines leave; they do no harm. */
static bool
load_stream(struct document_load_loader *loader, struct document_node *root)
{
    *root = empty_node(loader);
    while (advance(loader)) {
        struct document_node node;

        if (loader->event.type == YAML_STREAM_END_EVENT) {
            return true;
        }
        if (loader->event.type != YAML_DOCUMENT_START_EVENT) {
            continue;
        }
        if (!advance(loader) || !load_node(loader, 0, &node)) {
            return false;
        }
        if (root->type == DOCUMENT_EMPTY) {
            *root = node;
        } else if (node.type != DOCUMENT_EMPTY) {
            return document_error(&node, loader->error,
                                  "a second document "
                                  "starts here; remove the '---' before it");
        }
    }
    return false;
}

/* Frees the loader's text. */
static const struct document_node *
parse(struct document_load_loader *loader)
{
    struct document_node *root = arena_allocate(loader->arena, sizeof *root);
    bool ok = yaml_parser_initialize(&loader->parser)
              || error_set(loader->error, "%s: out of memory", loader->file);

    if (ok) {
        yaml_parser_set_input_string(
            &loader->parser, (const uint8_t *) buffer_string(&loader->text),
            loader->text.size);
        ok = load_stream(loader, root);
        yaml_event_delete(&loader->event);
        yaml_parser_delete(&loader->parser);
    }
    free(loader->anchors.items);
    buffer_destroy(&loader->text);
    return ok ? root : NULL;
}

const struct document_node *
document_load(const char *path, struct arena *arena, struct error *error)
{
    struct document_load_loader loader = {.arena = arena, .error = error};

    if (!read_text(&loader, path)) {
        buffer_destroy(&loader.text);
        return NULL;
    }
    return parse(&loader);
}

const struct document_node *
document_parse(const char *text, const char *name, struct arena *arena,
               struct error *error)
{
    struct document_load_loader loader = {
        .arena = arena, .error = error, .file = name};

    buffer_put_string(&loader.text, text);
    return parse(&loader);
}
