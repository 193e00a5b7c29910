#include "base/option.h"

#include "base/document.h"
#include "base/parse.h"
#include "base/timestamp.h"

/* Reading YAML. */

static bool
takes_list(const struct option_spec *option)
{
    return option->argument && strstr(option->argument, "...");
}

/* Opposite flags, such as --x and --no-x, share a field.  An option that takes
 * a list may be given its whole target, and so the offset of another's field.
 */
static bool
is_set_by_flag(const struct option_group *group,
               const struct option_spec *option, const option_uses *flags)
{
    for (size_t i = 0; flags && i < flags->count; i++) {
        const struct option_use *flag = &flags->items[i];

        if (flag->table == group->options && !takes_list(flag->option)
            && flag->option->offset == option->offset) {
            return true;
        }
    }
    return false;
}

static bool
read_value(const struct option_spec *option, void *target,
           const struct document_node *node, struct error *error)
{
    if (!document_expect(node, DOCUMENT_SCALAR, error)) {
        return false;
    }
    if (option->set((char *) target + option->offset, node->text, error)) {
        return true;
    }
    error_format_prefix(error, "%s", option->name);
    return document_locate(node, error);
}

static bool
read_key(const struct option_group *group, const struct option_spec *option,
         const option_uses *flags, const struct document_node *node,
         struct error *error)
{
    if (!takes_list(option)) {
        return is_set_by_flag(group, option, flags)
               || read_value(option, group->target, node, error);
    }
    if (node->type != DOCUMENT_LIST) {
        return read_value(option, group->target, node, error);
    }
    for (size_t i = 0; i < node->child_count; i++) {
        if (!read_value(option, group->target, &node->children[i], error)) {
            return false;
        }
    }
    return true;
}

static bool
check_keys(const struct option_group groups[], const struct document_node *map,
           struct error *error)
{
    option_strings keys = {0};

    for (const struct option_group *group = groups; group->title; group++) {
        for (size_t i = 0; group->options[i].name; i++) {
            VECTOR_PUSH(&keys, group->options[i].name);
        }
    }
    VECTOR_PUSH(&keys, NULL);

    bool ok = document_expect_keys(map, keys.items, error);
    free(keys.items);
    return ok;
}

bool
option_read_groups(const struct option_group groups[], const option_uses *flags,
                   const struct document_node *map, struct error *error)
{
    if (!check_keys(groups, map, error)) {
        return false;
    }
    for (const struct option_group *group = groups; group->title; group++) {
        for (const struct option_spec *option = group->options; option->name;
             option++) {
            const struct document_node *node = document_get(map, option->name);

            if (node && option->set
                && !read_key(group, option, flags, node, error)) {
                return false;
            }
        }
    }
    return true;
}

bool
option_read_map(const struct option_spec options[], void *target,
                const struct document_node *map, struct error *error)
{
    const struct option_group groups[] = {{"", options, target}, {0}};

    return option_read_groups(groups, NULL, map, error);
}

/* Setters. */

bool
option_set_flag(void *field, const char *value, struct error *error)
{
    return parse_bool(value ? value : "true", field, error);
}

bool
option_set_string(void *field, const char *value, struct error *error)
{
    const char **string = field;

    if (*string) {
        return error_set(error, "may be given only once");
    }
    *string = value;
    return true;
}

bool
option_set_output(void *field, const char *value, struct error *error)
{
    return *value ? option_set_string(field, value, error)
                  : error_set(error, "the name is empty");
}

bool
option_add_string(void *field, const char *value, struct error *error UNUSED)
{
    option_strings *strings = field;

    VECTOR_PUSH(strings, value);
    return true;
}

bool
option_set_uint(void *field, const char *value, struct error *error)
{
    return parse_uint(value, UINT64_MAX, field, error);
}

bool
option_set_dpid(void *field, const char *value, struct error *error)
{
    return parse_dpid(value, field, error);
}

bool
option_set_seconds(void *field, const char *value, struct error *error)
{
    return parse_duration(value, SECOND, field, error);
}

bool
option_set_delay(void *field, const char *value, struct error *error)
{
    return option_set_seconds(field, value, error)
           && (*(int64_t *) field <= 24 * 3600 * SECOND
               || error_set(error, "%s is more than a day", value));
}

bool
option_check_positive(uint64_t value, struct error *error)
{
    return value || error_set(error, "must be more than 0");
}

bool
option_set_count(void *field, const char *value, struct error *error)
{
    return parse_uint(value, UINT32_MAX, field, error)
           && option_check_positive(*(uint64_t *) field, error);
}

bool
option_set_bytes(void *field, const char *value, struct error *error)
{
    return parse_size(value, 1, field, error)
           && option_check_positive(*(uint64_t *) field, error);
}

bool
option_set_megabytes(void *field, const char *value, struct error *error)
{
    return parse_size(value, 1000 * 1000, field, error)
           && option_check_positive(*(uint64_t *) field, error);
}

bool
option_set_interval(void *field, const char *value, struct error *error)
{
    return option_set_seconds(field, value, error)
           && option_check_positive(*(int64_t *) field, error);
}
