/* Reads ofrecord.yaml(5), whose keys are the long flags of ofrecord(1). */

#include <string.h>

#include "record/record_config.h"
#include "record/settings.h"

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
read_monitor(const struct document_node *node, void *config_,
             struct error *error)
{
    struct record_config *config = config_;
    struct channel_address address;

    if (!setting_read_address(node, CHANNEL_DIAL, &address, error)) {
        return false;
    }
    VECTOR_PUSH(&config->monitors, address);
    return true;
}

/* Reads the key 'dump-tables', or its opposite. */
static bool
read_dump_tables(const struct document_node *node, void *field,
                 struct error *error)
{
    enum record_dump *dump = field;
    bool is_opposite = !strcmp(node->key, "no-dump-tables");
    bool value;

    if (!document_bool(node, &value, error)) {
        return false;
    }
    if (*dump == RECORD_DUMP_DEFAULT && (value || !is_opposite)) {
        *dump = value == is_opposite ? RECORD_DUMP_OFF : RECORD_DUMP_ON;
    }
    return true;
}

#define FIELD(MEMBER) .offset = offsetof(struct record_config, MEMBER)

static const struct setting settings[] = {
    {"monitor", read_monitor, .repeats = true},
    {"sniff", setting_read_string, FIELD(sniff)},
    {"sniff-filter", setting_read_string, FIELD(sniff_filter)},
    {"dump-tables", read_dump_tables, FIELD(dump_tables)},
    {"no-dump-tables", read_dump_tables, FIELD(dump_tables)},
    {"private-key", setting_read_string, FIELD(tls.private_key)},
    {"certificate", setting_read_string, FIELD(tls.certificate)},
    {"ca-cert", setting_read_string, FIELD(tls.ca_cert)},
    {"write", setting_read_string, FIELD(destination.path)},
    {"force", setting_read_flag, FIELD(destination.force)},
    {"segment-size", setting_read_size, FIELD(destination.segment_size)},
    {"segment-time", setting_read_seconds, FIELD(destination.segment_time)},
    {"segments", setting_read_count, FIELD(destination.segment_count)},
    {"checkpoint-flows", setting_read_count, FIELD(checkpoint_flows)},
    {"lossless", setting_read_flag, FIELD(lossless)},
    {"type", FIELD(selection), .repeats = true, .add = selection_add_type},
    {"exclude-type", FIELD(selection), .repeats = true,
     .add = selection_add_excluded_type},
    {"switch", FIELD(selection), .repeats = true, .add = selection_add_switch},
    {"port", FIELD(selection), .repeats = true, .add = selection_add_port},
    {"host", FIELD(selection), .repeats = true, .add = selection_add_host},
    {"match", FIELD(selection), .repeats = true, .add = selection_add_match},
    {"cookie", FIELD(selection), .repeats = true, .add = selection_add_cookie},
    {"since", read_position, FIELD(selection.since)},
    {"until", read_position, FIELD(selection.until)},
    {"sample", setting_read_count, FIELD(sampling.packet_rate)},
    {"sample-flows", setting_read_count, FIELD(sampling.flow_rate)},
    {"snap-length", setting_read_count, FIELD(sampling.snap_length)},
    {"user", setting_read_string, FIELD(user)},
    {"metrics", setting_read_string, FIELD(metrics)},
    {.key = "listen"},
    {.key = "controller"},
    {.key = "to-switch"},
    {.key = "relays"},
    {.key = "datastores"},
    {.key = "mirror"},
    {0},
};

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
    if (!setting_read_address(listen, CHANNEL_LISTEN, &route.listen, error)
        || !setting_read_address(target, CHANNEL_DIAL, &route.target, error)) {
        return false;
    }
    record_config_add_route(config, route);
    return true;
}

static bool
read_routes(struct record_config *config, const struct document_node *root,
            struct error *error)
{
    static const char *const keys[] = {"listen", "controller", "to-switch",
                                       NULL};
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

bool
record_config_load(struct record_config *config, const char *path,
                   struct error *error)
{
    const struct document_node *root =
        document_load(path, &config->arena, error);

    return root && settings_read(settings, root, config, error)
           && read_routes(config, root, error)
           && record_config_read_mirror(&config->mirror, root, error);
}
