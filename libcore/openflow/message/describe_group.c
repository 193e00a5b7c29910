/* Describes the messages about groups and meters. */

#include "openflow/message/body_codecs.h"
#include "openflow/message/describe_values.h"

static const char *const group_types[GROUP_TYPES] = {"all", "select",
                                                     "indirect", "ff"};

/* Text has the ids within its line of ovs-ofctl syntax. */
static void
describe_group(struct emitter *emitter, const struct group *group,
               uint8_t version)
{
    if (emitter->json) {
        emit_unless(emitter, "group", group->id, GROUP_ALL);
        emit_name(emitter, "group_type", NAMES(group_types), group->type);
    }

    size_t start = emit_formatted_begin(emitter, emitter->json ? "text" : NULL);
    group_format(emitter->out, group, version, NULL);
    emit_formatted_end(emitter, start);
}

void
describe_group_mod(struct emitter *emitter, const struct message *message)
{
    static const char *const commands[] = {
        "add", "modify", "delete", "insert_bucket", NULL, "remove_bucket"};
    const struct group_mod *mod = &message->group_mod;

    if (mod->command == GROUP_ADD_OR_MODIFY) {
        emit_string(emitter, "command", "add_or_modify");
    } else {
        emit_name(emitter, "command", NAMES(commands), mod->command);
    }
    if (mod->command == GROUP_INSERT_BUCKET
        || mod->command == GROUP_REMOVE_BUCKET) {
        emit_uint(emitter, "bucket", mod->bucket_id);
    }
    describe_group(emitter, &mod->group, message->version);
}

void
describe_group_request(struct emitter *emitter, const struct message *message)
{
    emit_unless(emitter, "group", message->id, GROUP_ALL);
}

void
describe_groups(struct emitter *emitter, const struct message *message)
{
    emit_list_begin(emitter, "groups");
    for (size_t i = 0; i < message->groups.count; i++) {
        emit_object_begin(emitter, NULL);
        describe_group(emitter, &message->groups.items[i], message->version);
        emit_object_end(emitter);
    }
    emit_list_end(emitter);
}

static void
describe_traffic(struct emitter *emitter, const struct traffic *traffic)
{
    emit_unless(emitter, "packet_count", traffic->packets, COUNT_UNKNOWN);
    emit_unless(emitter, "byte_count", traffic->bytes, COUNT_UNKNOWN);
}

void
describe_usage_stats(struct emitter *emitter, const struct message *message)
{
    bool is_group = message->type == MESSAGE_GROUP_STATS_REPLY;

    emit_list_begin(emitter, is_group ? "groups" : "meters");
    for (size_t i = 0; i < message->usage.count; i++) {
        const struct usage_stats *usage = &message->usage.items[i];

        emit_object_begin(emitter, NULL);
        emit_uint(emitter, is_group ? "group" : "meter", usage->id);
        emit_uint(emitter, "reference_count", usage->references);
        emit_duration(emitter, usage->duration);
        describe_traffic(emitter, &usage->traffic);
        EMIT_OBJECTS(emitter, is_group ? "buckets" : "bands", usage->parts,
                     describe_traffic);
        emit_object_end(emitter);
    }
    emit_list_end(emitter);
}

void
describe_group_features(struct emitter *emitter, const struct message *message)
{
    static const char *const capabilities[] = {
        "select_weight", "select_liveness", "chaining", "chaining_checks"};
    const struct group_features *features = &message->group_features;

    emit_flags(emitter, "capabilities", NAMES(capabilities),
               features->capabilities);
    emit_list_begin(emitter, "group_types");
    for (size_t i = 0; i < GROUP_TYPES; i++) {
        if (features->types >> i & 1) {
            emit_object_begin(emitter, NULL);
            emit_string(emitter, "group_type", group_types[i]);
            emit_uint(emitter, "max_groups", features->max_groups[i]);
            emit_flags(emitter, "supported_actions", standard_action_names(),
                       features->actions[i]);
            emit_object_end(emitter);
        }
    }
    emit_list_end(emitter);
}

static void
describe_meter(struct emitter *emitter, const struct meter *meter)
{
    if (emitter->json) {
        emit_unless(emitter, "meter", meter->id, METER_ALL);
    }

    size_t start = emit_formatted_begin(emitter, emitter->json ? "text" : NULL);
    meter_format(emitter->out, meter);
    emit_formatted_end(emitter, start);
}

void
describe_meter_mod(struct emitter *emitter, const struct message *message)
{
    static const char *const commands[] = {"add", "modify", "delete"};

    emit_name(emitter, "command", NAMES(commands), message->meter_mod.command);
    describe_meter(emitter, &message->meter_mod.meter);
}

void
describe_meter_request(struct emitter *emitter, const struct message *message)
{
    emit_unless(emitter, "meter", message->id, METER_ALL);
}

void
describe_meters(struct emitter *emitter, const struct message *message)
{
    EMIT_OBJECTS(emitter, "meters", message->meters, describe_meter);
}

void
describe_meter_features(struct emitter *emitter, const struct message *message)
{
    static const char *const bands[] = {NULL, "drop", "dscp_remark"};
    static const char *const flags[] = {"kbps", "pktps", "burst", "stats"};
    const struct meter_features *features = &message->meter_features;

    emit_uint(emitter, "max_meters", features->max_meters);
    emit_uint(emitter, "max_bands", features->max_bands);
    emit_uint(emitter, "max_colors", features->max_colors);
    emit_flags(emitter, "band_types", NAMES(bands), features->band_types);
    emit_flags(emitter, "capabilities", NAMES(flags), features->capabilities);
}
