/* Reads and writes the messages about groups and meters. */

#include "openflow/message/body_codecs.h"

/* Nicira gave 1.0 the groups of 1.5. */
static bool
has_bucket_ids(const struct codec *codec)
{
    return codec->version >= OPENFLOW_1_5 || codec_is_1_0(codec);
}

static void
layout_group_identity(struct codec *codec, struct group *group)
{
    CODEC_UINT(codec, 1, group->type);
    codec_limit(codec, group->type, GROUP_TYPE_FAST_FAILOVER, OFPGMFC_BAD_TYPE,
                "group type");
    codec_pad(codec, 1);
    CODEC_UINT(codec, 4, group->id);
}

static void
layout_buckets(struct codec *codec, struct group *group)
{
    if (codec_is_ok(codec)) {
        bool ok =
            codec_reads(codec)
                ? group_decode_buckets(cursor_rest(codec->in), codec->version,
                                       codec->arena, group, codec->error)
                : group_encode_buckets(codec->out, codec->version, group,
                                       codec->error);

        codec_check(codec, ok, OFPGMFC_BAD_BUCKET);
    }
}

/* The buckets whose length has passed, and the properties after them. */
static void
layout_group_1_5(struct codec *codec, struct span *buckets, struct group *group)
{
    span_open(codec, buckets);
    layout_buckets(codec, group);
    span_close(codec, buckets);
    if (!codec_reads(codec)) {
        group_encode_properties(codec->out, group);
    } else if (codec_is_ok(codec)) {
        codec_check(codec,
                    group_decode_properties(cursor_rest(codec->in), group,
                                            codec->error),
                    OFPBPC_BAD_VALUE);
    }
}

static bool
is_group_command(const struct codec *codec, enum group_command command)
{
    return command <= GROUP_DELETE || command == GROUP_ADD_OR_MODIFY
           || (has_bucket_ids(codec)
               && (command == GROUP_INSERT_BUCKET
                   || command == GROUP_REMOVE_BUCKET));
}

void
layout_group_mod(struct codec *codec, struct message *message)
{
    struct group_mod *mod = &message->group_mod;
    struct span buckets;

    CODEC_UINT(codec, 2, mod->command);
    if (!is_group_command(codec, mod->command)) {
        codec_fail(codec, OFPGMFC_BAD_COMMAND,
                   "OpenFlow %s has no group command %u",
                   version_name(codec->version), mod->command);
    }
    layout_group_identity(codec, &mod->group);
    if (has_bucket_ids(codec)) {
        span_length(codec, &buckets);
        codec_pad(codec, 2);
        CODEC_UINT(codec, 4, mod->bucket_id);
        layout_group_1_5(codec, &buckets, &mod->group);
    } else {
        CODEC_DEFAULT(codec, mod->bucket_id, BUCKET_ALL);
        layout_buckets(codec, &mod->group);
    }
}

static void
layout_padded_id(struct codec *codec, struct message *message)
{
    CODEC_UINT(codec, 4, message->id);
    codec_pad(codec, 4);
}

void
layout_group_request(struct codec *codec, struct message *message)
{
    CODEC_DEFAULT(codec, message->id, GROUP_ALL);
    if (codec->row->min_sizes[message_table_column(codec->version)]) {
        layout_padded_id(codec, message);
    }
}

static void
layout_group(struct codec *codec, struct group *group)
{
    struct span record;
    struct span buckets;

    record_begin(codec, &record);
    record_length(codec, &record);
    layout_group_identity(codec, group);
    if (has_bucket_ids(codec)) {
        span_length(codec, &buckets);
        codec_pad(codec, 6);
        layout_group_1_5(codec, &buckets, group);
    } else {
        layout_buckets(codec, group);
    }
    span_close(codec, &record);
}

void
layout_groups(struct codec *codec, struct message *message)
{
    CODEC_LIST(codec, message->groups, layout_group);
}

static void
layout_traffic(struct codec *codec, struct traffic *traffic)
{
    CODEC_UINT(codec, 8, traffic->packets);
    CODEC_UINT(codec, 8, traffic->bytes);
}

static void
layout_usage(struct codec *codec, struct usage_stats *usage)
{
    struct span record;

    record_begin(codec, &record);
    if (codec->row->type == MESSAGE_GROUP_STATS_REPLY) {
        record_length(codec, &record);
        codec_pad(codec, 2);
        CODEC_UINT(codec, 4, usage->id);
        CODEC_UINT(codec, 4, usage->references);
        codec_pad(codec, 4);
    } else {
        CODEC_UINT(codec, 4, usage->id);
        record_length(codec, &record);
        codec_pad(codec, 6);
        CODEC_UINT(codec, 4, usage->references);
    }
    layout_traffic(codec, &usage->traffic);
    codec_duration(codec, &usage->duration);
    CODEC_LIST(codec, usage->parts, layout_traffic);
    span_close(codec, &record);
}

void
layout_usage_stats(struct codec *codec, struct message *message)
{
    CODEC_LIST(codec, message->usage, layout_usage);
}

void
layout_group_features(struct codec *codec, struct message *message)
{
    struct group_features *features = &message->group_features;

    CODEC_UINT(codec, 4, features->types);
    CODEC_UINT(codec, 4, features->capabilities);
    for (size_t i = 0; i < GROUP_TYPES; i++) {
        CODEC_UINT(codec, 4, features->max_groups[i]);
    }
    for (size_t i = 0; i < GROUP_TYPES; i++) {
        CODEC_UINT(codec, 4, features->actions[i]);
    }
}

static void
layout_band(struct codec *codec, struct meter_band *band)
{
    struct span record;

    record_begin(codec, &record);
    CODEC_UINT(codec, 2, band->type);
    record_length(codec, &record);
    CODEC_UINT(codec, 4, band->rate);
    CODEC_UINT(codec, 4, band->burst_size);
    if (band->type == BAND_DROP) {
        codec_pad(codec, 4);
    } else if (band->type == BAND_DSCP_REMARK) {
        CODEC_UINT(codec, 1, band->precedence);
        codec_pad(codec, 3);
    } else {
        codec_payload(codec, &band->opaque);
    }
    span_close(codec, &record);
}

static void
layout_meter(struct codec *codec, struct meter *meter)
{
    CODEC_UINT(codec, 2, meter->flags);
    CODEC_UINT(codec, 4, meter->id);
    CODEC_LIST(codec, meter->bands, layout_band);
}

void
layout_meter_mod(struct codec *codec, struct message *message)
{
    struct meter_mod *mod = &message->meter_mod;

    CODEC_UINT(codec, 2, mod->command);
    codec_limit(codec, mod->command, METER_DELETE, OFPMMFC_BAD_COMMAND,
                "meter command");
    layout_meter(codec, &mod->meter);
}

void
layout_meter_request(struct codec *codec, struct message *message)
{
    layout_padded_id(codec, message);
}

static void
layout_meter_record(struct codec *codec, struct meter *meter)
{
    struct span record;

    record_begin(codec, &record);
    record_length(codec, &record);
    layout_meter(codec, meter);
    span_close(codec, &record);
}

void
layout_meters(struct codec *codec, struct message *message)
{
    CODEC_LIST(codec, message->meters, layout_meter_record);
}

void
layout_meter_features(struct codec *codec, struct message *message)
{
    struct meter_features *features = &message->meter_features;

    CODEC_UINT(codec, 4, features->max_meters);
    CODEC_UINT(codec, 4, features->band_types);
    CODEC_UINT(codec, 4, features->capabilities);
    CODEC_UINT(codec, 1, features->max_bands);
    CODEC_UINT(codec, 1, features->max_colors);
    codec_pad(codec, 2);

    /* Open vSwitch keeps the shorter form in 1.5, and refuses the longer. */
    if (codec->version >= OPENFLOW_1_5
        && (codec_reads(codec) ? codec->in->left : features->features)) {
        CODEC_UINT(codec, 4, features->features);
        codec_pad(codec, 4);
    }
}
