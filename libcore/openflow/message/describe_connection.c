/* Describes the messages that set up and steer a connection. */

#include "openflow/message/body_codecs.h"
#include "openflow/message/describe_values.h"

static const char *const roles[] = {"no_change", "equal", "master", "slave"};

void
describe_hello(struct emitter *emitter, const struct message *message)
{
    static const char *const versions[] = {NULL,  "1.0", "1.1", "1.2",
                                           "1.3", "1.4", "1.5"};

    emit_flags(emitter, "versions", NAMES(versions), message->versions);
}

void
describe_error(struct emitter *emitter, const struct message *message)
{
    const struct error_report *report = &message->error;
    struct bytes data = report->data;

    emit_string(emitter, "error", protocol_error_name(report->error));
    if (report->code.experimenter && (emitter->json || !report->error)) {
        emit_hex(emitter, "experimenter", report->code.experimenter);
    }
    if (emitter->json || !report->error) {
        emit_uint(emitter, "error_type", report->code.type);
        emit_uint(emitter, "error_code", report->code.code);
    }
    if (error_report_has_text(report) && data.size) {
        const char *text = (const char *) data.data;

        emit_text(emitter, "text", text, strnlen(text, data.size));
        return;
    }
    if (data.size >= MESSAGE_HEADER_SIZE) {
        emit_string(emitter, "request",
                    message_type_name(message_classify(data).type,
                                      framing_header(data).version));
    }
    emit_opaque(emitter, "data", data);
}

void
describe_echo(struct emitter *emitter, const struct message *message)
{
    emit_opaque(emitter, "data", message->payload);
}

void
describe_features(struct emitter *emitter, const struct message *message)
{
    static const char *const capabilities[] = {
        "flow_stats",   "table_stats", "port_stats",      "group_stats",
        NULL,           "ip_reasm",    "queue_stats",     NULL,
        "port_blocked", "bundles",     "flow_monitoring",
    };
    static const char *const capabilities_1_0[] = {
        "flow_stats", "table_stats", "port_stats",  "stp",
        NULL,         "ip_reasm",    "queue_stats", "arp_match_ip",
    };
    static const char *const actions[] = {
        "output",     "mod_vlan_vid", "mod_vlan_pcp", "strip_vlan",
        "mod_dl_src", "mod_dl_dst",   "mod_nw_src",   "mod_nw_dst",
        "mod_nw_tos", "mod_tp_src",   "mod_tp_dst",   "enqueue",
    };
    const struct switch_features *features = &message->features;
    bool is_old = message->version == OPENFLOW_1_0;

    emit_dpid(emitter, "datapath_id", features->dpid);
    emit_nonzero(emitter, "auxiliary_id", features->auxiliary_id);
    emit_uint(emitter, "buffer_count", features->buffer_count);
    emit_uint(emitter, "table_count", features->table_count);
    emit_flags(emitter, "capabilities",
               is_old ? NAMES(capabilities_1_0) : NAMES(capabilities),
               features->capabilities);
    if (is_old) {
        emit_flags(emitter, "supported_actions", NAMES(actions),
                   features->actions);
        describe_port_list(emitter, &features->ports);
    }
}

void
describe_config(struct emitter *emitter, const struct message *message)
{
    static const char *const modes[] = {"normal", "drop", "reassemble",
                                        "nx-match"};
    static const char *const flags[] = {[2] = "invalid_ttl_to_controller"};
    const struct switch_config *config = &message->config;

    emit_name(emitter, "fragments", NAMES(modes),
              config->flags & FRAGMENTS_MASK);
    emit_flags(emitter, "flags", NAMES(flags), config->flags & ~FRAGMENTS_MASK);
    emit_uint(emitter, "miss_send_length", config->miss_send_length);
}

void
describe_description(struct emitter *emitter, const struct message *message)
{
    const struct switch_description *description = &message->description;

    emit_string(emitter, "manufacturer", description->manufacturer);
    emit_string(emitter, "hardware", description->hardware);
    emit_string(emitter, "software", description->software);
    emit_string(emitter, "serial_number", description->serial_number);
    emit_string(emitter, "datapath", description->datapath);
}

void
describe_role(struct emitter *emitter, const struct message *message)
{
    const struct role *role = &message->role;

    emit_name(emitter, "role", NAMES(roles), role->role);
    if (role->has_generation) {
        emit_hex(emitter, "generation", role->generation);
    }
    if (role->short_id) {
        emit_uint(emitter, "short_id", role->short_id);
    }
}

void
describe_role_status(struct emitter *emitter, const struct message *message)
{
    static const char *const reasons[] = {"master_request", "config",
                                          "experimenter"};

    describe_role(emitter, message);
    emit_name(emitter, "reason", NAMES(reasons), message->role.reason);
    emit_opaque(emitter, "properties", message->role.opaque);
}

void
describe_async(struct emitter *emitter, const struct message *message)
{
    static const char *const kinds[ASYNC_MASKS / 2] = {
        "packet_in",    "port_status",    "flow_removed", "role_status",
        "table_status", "requestforward", "flow_stats",   "controller_status",
    };
    const struct async_config *async = &message->async;

    for (size_t slave = 0; slave < 2; slave++) {
        emit_object_begin(emitter, slave ? "slave" : "master");
        for (size_t kind = 0; kind < ARRAY_SIZE(kinds); kind++) {
            size_t index = 2 * kind + !slave;

            if (async->present & PROPERTY_BIT(index)) {
                emit_hex(emitter, kinds[kind], async->masks[index]);
            }
        }
        emit_object_end(emitter);
    }
    emit_opaque(emitter, "properties", async->opaque);
}

static void
describe_controller(struct emitter *emitter,
                    const struct controller_status *status)
{
    static const char *const reasons[] = {
        "request", "channel_status", "role",         "added",
        "removed", "short_id",       "experimenter",
    };
    static const char *const channel[] = {"up", "down"};
    const char *uri = status->uri.size ? (const char *) status->uri.data : "";

    emit_uint(emitter, "short_id", status->short_id);
    emit_name(emitter, "role", NAMES(roles), status->role);
    emit_name(emitter, "reason", NAMES(reasons), status->reason);
    emit_name(emitter, "channel", NAMES(channel), status->channel_status);
    emit_text(emitter, "uri", uri, strnlen(uri, status->uri.size));
    emit_opaque(emitter, "properties", status->opaque);
}

void
describe_controllers(struct emitter *emitter, const struct message *message)
{
    EMIT_OBJECTS(emitter, "controllers", message->controllers,
                 describe_controller);
}

void
describe_forward(struct emitter *emitter, const struct message *message)
{
    emit_inner_message(emitter, message->forwarded);
}

static void
describe_bundle(struct emitter *emitter, const struct bundle *bundle)
{
    static const char *const flags[] = {"atomic", "ordered", "time"};

    emit_uint(emitter, "bundle", bundle->id);
    emit_flags(emitter, "flags", NAMES(flags), bundle->flags);
    emit_opaque(emitter, "properties", bundle->opaque);
}

void
describe_bundle_control(struct emitter *emitter, const struct message *message)
{
    static const char *const commands[] = {
        "open_request",   "open_reply",   "close_request",   "close_reply",
        "commit_request", "commit_reply", "discard_request", "discard_reply",
    };

    emit_name(emitter, "command", NAMES(commands), message->bundle.command);
    describe_bundle(emitter, &message->bundle);
}

void
describe_bundle_add(struct emitter *emitter, const struct message *message)
{
    describe_bundle(emitter, &message->bundle);
    emit_inner_message(emitter, message->bundle.message);
}

void
describe_bundle_features(struct emitter *emitter, const struct message *message)
{
    static const char *const requests[] = {"timestamp", "time_set_sched"};
    static const char *const replies[] = {"atomic", "ordered", "time"};
    bool is_request = message->type == MESSAGE_BUNDLE_FEATURES_REQUEST;

    emit_flags(emitter, "flags", is_request ? NAMES(requests) : NAMES(replies),
               message->bundle_features.flags);
    emit_opaque(emitter, "properties", message->bundle_features.opaque);
}
