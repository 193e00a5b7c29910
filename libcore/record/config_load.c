/* Reads ofrecord.yaml(5), whose keys are the long flags of ofrecord(1). */

#include "base/document.h"
#include "base/parse.h"
#include "base/timestamp.h"
#include "record/config.h"

enum { MEGABYTE = 1000 * 1000 };

struct setting {
    const char *key;

    /* Reads one of the values, which are scalars, into the field. */
    bool (*read)(const struct document_node *, void *field, struct error *);
    size_t offset;
    bool repeats;
    selection_adder *add; /* In place of 'read'. */
};

static bool
read_flag(const struct document_node *node, void *field, struct error *error)
{
    bool value;

    if (!document_bool(node, &value, error)) {
        return false;
    }
    *(bool *) field |= value;
    return true;
}

static bool
read_string(const struct document_node *node, void *field,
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

static bool
read_count(const struct document_node *node, void *field, struct error *error)
{
    uint64_t count;

    return document_uint(node, UINT32_MAX, &count, error)
           && store_positive(node, count, field, error);
}

static bool
read_size(const struct document_node *node, void *field, struct error *error)
{
    uint64_t size;

    return parse_size(node->text, MEGABYTE, &size, error)
               ? store_positive(node, size, field, error)
               : document_locate(node, error);
}

static bool
read_seconds(const struct document_node *node, void *field, struct error *error)
{
    int64_t time;

    return parse_duration(node->text, SECOND, &time, error)
               ? store_positive(node, (uint64_t) time, field, error)
               : document_locate(node, error);
}

static bool
read_position(const struct document_node *node, void *field,
              struct error *error)
{
    struct trace_position *position = field;
    struct trace_position value;

    if (!trace_position_parse(node->text, &value, error)) {
        return document_locate(node, error);
    }
    *position = position->type ? *position : value;
    return true;
}

static bool
read_address(const struct document_node *node, enum channel_use use,
             struct channel_address *address, struct error *error)
{
    return document_expect(node, DOCUMENT_SCALAR, error)
           && (channel_address_parse(node->text, use, address, error)
               || document_locate(node, error));
}

static bool
read_monitor(const struct document_node *node, void *config_,
             struct error *error)
{
    struct record_config *config = config_;
    struct channel_address address;

    if (!read_address(node, CHANNEL_DIAL, &address, error)) {
        return false;
    }
    VECTOR_PUSH(&config->monitors, address);
    return true;
}

#define FIELD(MEMBER) .offset = offsetof(struct record_config, MEMBER)

static const struct setting settings[] = {
    {"monitor", read_monitor, .repeats = true},
    {"sniff", read_string, FIELD(sniff)},
    {"sniff-filter", read_string, FIELD(sniff_filter)},
    {"dump-tables", read_flag, FIELD(dump_tables)},
    {"private-key", read_string, FIELD(tls.private_key)},
    {"certificate", read_string, FIELD(tls.certificate)},
    {"ca-cert", read_string, FIELD(tls.ca_cert)},
    {"write", read_string, FIELD(destination.path)},
    {"force", read_flag, FIELD(destination.force)},
    {"segment-size", read_size, FIELD(destination.segment_size)},
    {"segment-time", read_seconds, FIELD(destination.segment_time)},
    {"segments", read_count, FIELD(destination.segment_count)},
    {"checkpoint-flows", read_count, FIELD(checkpoint_flows)},
    {"lossless", read_flag, FIELD(lossless)},
    {"type", .repeats = true, .add = selection_add_type},
    {"exclude-type", .repeats = true, .add = selection_add_excluded_type},
    {"switch", .repeats = true, .add = selection_add_switch},
    {"port", .repeats = true, .add = selection_add_port},
    {"host", .repeats = true, .add = selection_add_host},
    {"match", .repeats = true, .add = selection_add_match},
    {"cookie", .repeats = true, .add = selection_add_cookie},
    {"since", read_position, FIELD(selection.since)},
    {"until", read_position, FIELD(selection.until)},
    {"sample", read_count, FIELD(reduction.packet_rate)},
    {"sample-flows", read_count, FIELD(reduction.flow_rate)},
    {"snap-length", read_count, FIELD(reduction.snap_length)},
    {"user", read_string, FIELD(user)},
    {"metrics", read_string, FIELD(metrics)},
};

static bool
read_value(struct record_config *config, const struct setting *setting,
           const struct document_node *node, struct error *error)
{
    if (!document_expect(node, DOCUMENT_SCALAR, error)) {
        return false;
    }
    if (setting->add) {
        return setting->add(&config->selection, node->text, error)
               || document_locate(node, error);
    }
    return setting->read(node, (char *) config + setting->offset, error);
}

static bool
read_setting(struct record_config *config, const struct setting *setting,
             const struct document_node *node, struct error *error)
{
    if (!setting->repeats || node->type != DOCUMENT_LIST) {
        return read_value(config, setting, node, error);
    }
    for (size_t i = 0; i < node->child_count; i++) {
        if (!read_value(config, setting, &node->children[i], error)) {
            return false;
        }
    }
    return true;
}

static bool
read_route(struct record_config *config, const struct document_node *map,
           bool required, struct error *error)
{
    const struct document_node *listen = document_get(map, "listen");
    const struct document_node *controller = document_get(map, "controller");
    const struct document_node *to_switch = document_get(map, "to-switch");
    const struct document_node *target = to_switch ? to_switch : controller;
    struct record_route route = {.to_switch = to_switch != NULL};

    if (!required && !listen && !target) {
        return true;
    }
    if (!listen || !target || (controller && to_switch)) {
        const struct document_node *place = target ? target : listen;

        return document_error(place ? place : map, error,
                              "a relay needs 'listen', and either "
                              "'controller' or 'to-switch'");
    }
    if (!read_address(listen, CHANNEL_LISTEN, &route.listen, error)
        || !read_address(target, CHANNEL_DIAL, &route.target, error)) {
        return false;
    }
    VECTOR_PUSH(&config->routes, route);
    return true;
}

#define ROUTE_KEYS "listen", "controller", "to-switch"

static bool
read_routes(struct record_config *config, const struct document_node *root,
            struct error *error)
{
    static const char *const keys[] = {ROUTE_KEYS, NULL};
    const struct document_node *list = document_get(root, "relays");

    if (!read_route(config, root, false, error)
        || (list && !document_expect(list, DOCUMENT_LIST, error))) {
        return false;
    }
    for (size_t i = 0; list && i < list->child_count; i++) {
        if (!document_expect_keys(&list->children[i], keys, error)
            || !read_route(config, &list->children[i], true, error)) {
            return false;
        }
    }
    return true;
}

static bool
check_keys(const struct document_node *root, struct error *error)
{
    static const char *const others[] = {ROUTE_KEYS, "relays"};
    const char *keys[ARRAY_SIZE(others) + ARRAY_SIZE(settings) + 1] = {0};

    memcpy(keys, others, sizeof others);
    for (size_t i = 0; i < ARRAY_SIZE(settings); i++) {
        keys[ARRAY_SIZE(others) + i] = settings[i].key;
    }
    return document_expect_keys(root, keys, error);
}

bool
record_config_load(struct record_config *config, const char *path,
                   struct error *error)
{
    const struct document_node *root =
        document_load(path, &config->arena, error);

    if (!root || !check_keys(root, error)
        || !read_routes(config, root, error)) {
        return false;
    }
    for (size_t i = 0; i < ARRAY_SIZE(settings); i++) {
        const struct document_node *node = document_get(root, settings[i].key);

        if (node && !read_setting(config, &settings[i], node, error)) {
            return false;
        }
    }
    return true;
}
