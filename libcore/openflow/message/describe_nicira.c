/* Describes the Nicira messages that have no standard counterpart. */

#include "openflow/message/body_codecs.h"
#include "openflow/message/describe_values.h"

void
describe_format(struct emitter *emitter, const struct message *message)
{
    static const char *const flows[] = {"openflow10", NULL, "nxm"};
    static const char *const packets[] = {"standard", "nxt_packet_in",
                                          "nxt_packet_in2"};
    bool is_flow = message->type == MESSAGE_SET_FLOW_FORMAT;

    emit_name(emitter, "format", is_flow ? NAMES(flows) : NAMES(packets),
              message->format);
}

void
describe_enable(struct emitter *emitter, const struct message *message)
{
    emit_bool(emitter, "enable", message->enable);
}

void
describe_short_id(struct emitter *emitter, const struct message *message)
{
    bool is_zone = message->type == MESSAGE_CT_FLUSH_ZONE;

    emit_uint(emitter, is_zone ? "zone" : "controller_id", message->id);
}

static void
describe_tlv_mapping(struct emitter *emitter, const struct tlv_mapping *mapping)
{
    emit_hex(emitter, "option_class", mapping->option_class);
    emit_hex(emitter, "option_type", mapping->option_type);
    emit_uint(emitter, "option_length", mapping->option_length);
    emit_uint(emitter, "index", mapping->index);
}

void
describe_tlv_table(struct emitter *emitter, const struct message *message)
{
    static const char *const commands[] = {"add", "delete", "clear"};
    const struct tlv_table *table = &message->tlv_table;

    if (message->type == MESSAGE_TLV_TABLE_MOD) {
        emit_name(emitter, "command", NAMES(commands), table->command);
    } else {
        emit_uint(emitter, "max_space", table->max_space);
        emit_uint(emitter, "max_fields", table->max_fields);
    }
    EMIT_OBJECTS(emitter, "mappings", table->mappings, describe_tlv_mapping);
}

static void
describe_ct_address(struct emitter *emitter, const char *key,
                    const uint8_t *address)
{
    size_t start = emit_formatted_begin(emitter, key);

    if (ct_address_is_ipv4(address)) {
        ipv4_format(emitter->out, address + CT_IPV4_OFFSET);
    } else {
        ipv6_format(emitter->out, address);
    }
    emit_formatted_end(emitter, start);
}

static void
describe_tuple(struct emitter *emitter, const char *key,
               const struct ct_tuple *tuple)
{
    static const char *const keys[CT_TUPLE_MEMBERS] = {
        "ct_nw_src", "ct_nw_dst", "ct_tp_src", "ct_tp_dst",
        "icmp_id",   "icmp_type", "icmp_code",
    };

    emit_object_begin(emitter, key);
    for (size_t i = 0; i < CT_TUPLE_MEMBERS; i++) {
        if (!(tuple->present & PROPERTY_BIT(i))) {
            continue;
        }
        if (i <= CT_TUPLE_DESTINATION) {
            describe_ct_address(emitter, keys[i], tuple->addresses[i]);
        } else {
            emit_uint(emitter, keys[i], tuple->numbers[i]);
        }
    }
    emit_opaque(emitter, "properties", tuple->opaque);
    emit_object_end(emitter);
}

void
describe_ct_flush(struct emitter *emitter, const struct message *message)
{
    const struct ct_flush *flush = &message->ct_flush;

    emit_unless(emitter, "zone", flush->has_zone ? flush->zone : UINT64_MAX,
                UINT64_MAX);
    emit_unless(emitter, "protocol", flush->protocol, 0);
    describe_tuple(emitter, "original", &flush->tuples[0]);
    describe_tuple(emitter, "reply", &flush->tuples[1]);
    emit_opaque(emitter, "properties", flush->opaque);
}

static void
describe_exporter(struct emitter *emitter, const struct ipfix_stats *stats)
{
    static const char *const keys[IPFIX_COUNTERS] = {
        "total_flows",  "current_flows", "packet_count", "ipv4_packets",
        "ipv6_packets", "error_packets", "ipv4_errors",  "ipv6_errors",
        "tx_packets",   "tx_errors",
    };

    emit_uint(emitter, "collector_set", stats->collector_set);
    for (size_t i = 0; i < IPFIX_COUNTERS; i++) {
        emit_uint(emitter, keys[i], stats->counters[i]);
    }
}

void
describe_ipfix(struct emitter *emitter, const struct message *message)
{
    EMIT_OBJECTS(emitter, "exporters", message->ipfix, describe_exporter);
}
