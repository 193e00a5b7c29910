#include "record/settings.h"

#include "base/memory.h"
#include "base/parse.h"
#include "base/timestamp.h"

enum { MEGABYTE = 1000 * 1000 };

bool
setting_read_flag(const struct document_node *node, void *field,
                  struct error *error)
{
    bool value;

    if (!document_bool(node, &value, error)) {
        return false;
    }
    *(bool *) field |= value;
    return true;
}

bool
setting_read_string(const struct document_node *node, void *field,
                    struct error *error UNUSED)
{
    const char **string = field;

    *string = *string ? *string : node->text;
    return true;
}

static bool
store_positive(const struct document_node *node, uint64_t value,
               uint64_t *field, struct error *error)
{
    *field = *field ? *field : value;
    return value
           || document_error(node, error, "'%s' must be more than 0",
                             node->key);
}

bool
setting_read_count(const struct document_node *node, void *field,
                   struct error *error)
{
    uint64_t count;

    return document_uint(node, UINT32_MAX, &count, error)
           && store_positive(node, count, field, error);
}

static bool
read_size(const struct document_node *node, uint64_t unit, void *field,
          struct error *error)
{
    uint64_t size;

    return parse_size(node->text, unit, &size, error)
               ? store_positive(node, size, field, error)
               : document_locate(node, error);
}

bool
setting_read_size(const struct document_node *node, void *field,
                  struct error *error)
{
    return read_size(node, MEGABYTE, field, error);
}

bool
setting_read_bytes(const struct document_node *node, void *field,
                   struct error *error)
{
    return read_size(node, 1, field, error);
}

bool
setting_read_seconds(const struct document_node *node, void *field,
                     struct error *error)
{
    int64_t time;

    return parse_duration(node->text, SECOND, &time, error)
               ? store_positive(node, (uint64_t) time, field, error)
               : document_locate(node, error);
}

bool
setting_read_address(const struct document_node *node, enum channel_use use,
                     struct channel_address *address, struct error *error)
{
    return document_expect(node, DOCUMENT_SCALAR, error)
           && (channel_address_parse(node->text, use, address, error)
               || document_locate(node, error));
}

static bool
read_value(void *object, const struct setting *setting,
           const struct document_node *node, struct error *error)
{
    void *field = (char *) object + setting->offset;

    if (!document_expect(node, DOCUMENT_SCALAR, error)) {
        return false;
    }
    if (setting->add) {
        return setting->add(field, node->text, error)
               || document_locate(node, error);
    }
    return setting->read(node, field, error);
}

static bool
read_setting(void *object, const struct setting *setting,
             const struct document_node *node, struct error *error)
{
    if (!setting->repeats || node->type != DOCUMENT_LIST) {
        return read_value(object, setting, node, error);
    }
    for (size_t i = 0; i < node->child_count; i++) {
        if (!read_value(object, setting, &node->children[i], error)) {
            return false;
        }
    }
    return true;
}

static bool
check_keys(const struct setting settings[], const struct document_node *map,
           struct error *error)
{
    VECTOR(const char *) keys = {0};

    do {
        VECTOR_PUSH(&keys, settings->key);
    } while (settings++->key);

    bool ok = document_expect_keys(map, keys.items, error);
    free(keys.items);
    return ok;
}

bool
settings_read(const struct setting settings[], const struct document_node *map,
              void *object, struct error *error)
{
    if (!check_keys(settings, map, error)) {
        return false;
    }
    for (const struct setting *setting = settings; setting->key; setting++) {
        const struct document_node *node = document_get(map, setting->key);

        if (node && (setting->read || setting->add)
            && !read_setting(object, setting, node, error)) {
            return false;
        }
    }
    return true;
}
