/* Reads and writes the messages about flow tables as a whole. */

#include "openflow/message/body_codecs.h"

enum { PROPERTY_EVICTION = 2, PROPERTY_VACANCY = 3 };

static void
layout_table_property(struct codec *codec, unsigned int type, void *object)
{
    struct table_config *table = object;

    if (type == PROPERTY_EVICTION) {
        CODEC_DEFAULT(codec, table->has_eviction, true);
        CODEC_UINT(codec, 4, table->eviction_flags);
    } else {
        CODEC_DEFAULT(codec, table->has_vacancy, true);
        CODEC_UINT(codec, 1, table->vacancy_down);
        CODEC_UINT(codec, 1, table->vacancy_up);
        CODEC_UINT(codec, 1, table->vacancy);
        codec_pad(codec, 1);
    }
}

static void
layout_table_settings(struct codec *codec, struct table_config *table)
{
    uint32_t eviction = PROPERTY_BIT(PROPERTY_EVICTION);
    uint32_t vacancy = PROPERTY_BIT(PROPERTY_VACANCY);
    struct properties properties = {eviction | vacancy,
                                    (table->has_eviction ? eviction : 0)
                                        | (table->has_vacancy ? vacancy : 0),
                                    layout_table_property, table};

    CODEC_UINT(codec, 4, table->config);
    if (codec->version >= OPENFLOW_1_4) {
        codec_properties(codec, &properties, &table->opaque);
    }
}

void
layout_table_mod(struct codec *codec, struct message *message)
{
    CODEC_UINT(codec, 1, message->table_mod.table);
    codec_pad(codec, 3);
    layout_table_settings(codec, &message->table_mod);
}

static void
layout_table_config(struct codec *codec, struct table_config *table)
{
    struct span record;

    record_begin(codec, &record);
    record_length(codec, &record);
    CODEC_UINT(codec, 1, table->table);
    codec_pad(codec, 1);
    layout_table_settings(codec, table);
    span_close(codec, &record);
}

void
layout_table_status(struct codec *codec, struct message *message)
{
    CODEC_UINT(codec, 1, message->table_status.reason);
    codec_pad(codec, 7);
    layout_table_config(codec, &message->table_status.table);
}

void
layout_table_configs(struct codec *codec, struct message *message)
{
    CODEC_LIST(codec, message->table_configs, layout_table_config);
}

static void
layout_table_counters(struct codec *codec, struct table_stats *stats)
{
    CODEC_UINT(codec, 1, stats->table);
    codec_pad(codec, 3);
    if (codec_is_1_0(codec)) {
        codec_text(codec, stats->name, TABLE_NAME_SIZE);
        CODEC_UINT(codec, 4, stats->wildcards);
        CODEC_UINT(codec, 4, stats->max_entries);
    }
    CODEC_UINT(codec, 4, stats->active);
    CODEC_UINT(codec, 8, stats->lookups);
    CODEC_UINT(codec, 8, stats->matches);
}

void
layout_table_stats(struct codec *codec, struct message *message)
{
    CODEC_LIST(codec, message->table_stats, layout_table_counters);
}

static void
layout_feature_property(struct codec *codec, struct table_property *property)
{
    struct span record;

    if (codec->blanked && property->type > TABLE_PROPERTY_LAST) {
        *codec->blanked += property->ids.size;
        return;
    }
    record_begin(codec, &record);
    CODEC_UINT(codec, 2, property->type);
    record_length(codec, &record);
    codec_rest(codec, &property->ids);
    span_close(codec, &record);
    codec_align(codec, record.length);
}

static void
layout_table_feature(struct codec *codec, struct table_features *features)
{
    struct span record;

    record_begin(codec, &record);
    record_length(codec, &record);
    CODEC_UINT(codec, 1, features->table);
    if (codec->version >= OPENFLOW_1_5) {
        CODEC_UINT(codec, 1, features->command);
        CODEC_UINT(codec, 4, features->features);
    } else {
        codec_pad(codec, 5);
    }
    codec_text(codec, features->name, TABLE_NAME_SIZE);
    CODEC_UINT(codec, 8, features->metadata_match);
    CODEC_UINT(codec, 8, features->metadata_write);
    CODEC_UINT(codec, 4, features->capabilities);
    CODEC_UINT(codec, 4, features->max_entries);
    CODEC_LIST(codec, features->properties, layout_feature_property);
    span_close(codec, &record);
}

void
layout_table_features(struct codec *codec, struct message *message)
{
    CODEC_LIST(codec, message->table_features, layout_table_feature);
}
