/* Reads and writes the Nicira messages that have no standard counterpart. */

#include "openflow/message/body_codecs.h"

enum { PROPERTY_ORIGINAL, PROPERTY_REPLY, PROPERTY_ZONE, PROPERTY_COUNT };

void
layout_format(struct codec *codec, struct message *message)
{
    CODEC_UINT(codec, 4, message->format);
}

void
layout_enable(struct codec *codec, struct message *message)
{
    CODEC_UINT(codec, 1, message->enable);
    codec_pad(codec, 7);
}

void
layout_short_id(struct codec *codec, struct message *message)
{
    codec_pad(codec, 6);
    CODEC_UINT(codec, 2, message->id);
}

static void
layout_tlv_mapping(struct codec *codec, struct tlv_mapping *mapping)
{
    CODEC_UINT(codec, 2, mapping->option_class);
    CODEC_UINT(codec, 1, mapping->option_type);
    CODEC_UINT(codec, 1, mapping->option_length);
    CODEC_UINT(codec, 2, mapping->index);
    codec_pad(codec, 2);
}

void
layout_tlv_table(struct codec *codec, struct message *message)
{
    struct tlv_table *table = &message->tlv_table;

    if (message->type == MESSAGE_TLV_TABLE_MOD) {
        CODEC_UINT(codec, 2, table->command);
        codec_limit(codec, table->command, TLV_CLEAR, NXTTMFC_BAD_COMMAND,
                    "command");
        codec_pad(codec, 6);
    } else {
        CODEC_UINT(codec, 4, table->max_space);
        CODEC_UINT(codec, 2, table->max_fields);
        codec_pad(codec, 10);
    }
    CODEC_LIST(codec, table->mappings, layout_tlv_mapping);
}

static void
layout_tuple_member(struct codec *codec, unsigned int type, void *object)
{
    struct ct_tuple *tuple = object;

    if (type <= CT_TUPLE_DESTINATION) {
        codec_array(codec, tuple->addresses[type], IPV6_ADDRESS_SIZE);
    } else if (type <= CT_TUPLE_ICMP_ID) {
        CODEC_UINT(codec, 2, tuple->numbers[type]);
    } else {
        CODEC_UINT(codec, 1, tuple->numbers[type]);
    }
}

static void
layout_ct_property(struct codec *codec, unsigned int type, void *object)
{
    struct ct_flush *flush = object;

    if (type == PROPERTY_ZONE) {
        CODEC_DEFAULT(codec, flush->has_zone, true);
        CODEC_UINT(codec, 2, flush->zone);
        return;
    }

    struct ct_tuple *tuple = &flush->tuples[type];
    struct properties members = {PROPERTY_BIT(CT_TUPLE_MEMBERS) - 1,
                                 tuple->present, layout_tuple_member, tuple};
    codec_pad(codec, 4);
    codec_properties(codec, &members, &tuple->opaque);
    CODEC_DEFAULT(codec, tuple->present, members.present);
}

void
layout_ct_flush(struct codec *codec, struct message *message)
{
    struct ct_flush *flush = &message->ct_flush;
    struct properties properties = {
        PROPERTY_BIT(PROPERTY_COUNT) - 1,
        flush->has_zone ? PROPERTY_BIT(PROPERTY_ZONE) : 0, layout_ct_property,
        flush};

    for (size_t i = 0; i < ARRAY_SIZE(flush->tuples); i++) {
        if (flush->tuples[i].present || flush->tuples[i].opaque.size) {
            properties.present |= PROPERTY_BIT(PROPERTY_ORIGINAL + i);
        }
    }
    CODEC_UINT(codec, 1, flush->protocol);
    codec_pad(codec, 7);
    codec_properties(codec, &properties, &flush->opaque);
}

static void
layout_exporter(struct codec *codec, struct ipfix_stats *stats)
{
    for (size_t i = 0; i < IPFIX_COUNTERS; i++) {
        CODEC_UINT(codec, 8, stats->counters[i]);
    }
    CODEC_UINT(codec, 4, stats->collector_set);
    codec_pad(codec, 4);
}

void
layout_ipfix(struct codec *codec, struct message *message)
{
    CODEC_LIST(codec, message->ipfix, layout_exporter);
}
