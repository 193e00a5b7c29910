#include "model/network/miss_probe.h"

#include "openflow/match/version.h"

enum {
    WIRE_STATS_REQUEST = 18,
    WIRE_STATS_REPLY = 19,
    WIRE_STATS_TABLE = 3,
    STATS_PADDING = 4,
};

/* Of one table's record. */
struct table_layout {
    size_t size;
    size_t config_offset;
};

void
miss_put_table_request(struct buffer *out, uint8_t version, uint32_t xid)
{
    size_t start = framing_begin(out, version, WIRE_STATS_REQUEST, xid);

    buffer_put_u16(out, WIRE_STATS_TABLE);
    buffer_put_zeros(out, sizeof(uint16_t) + STATS_PADDING);
    framing_end(out, start);
}

/* Returns a value for the model's 'misses'.  In 1.1 Open vSwitch sends just
 * that.  In 1.2 it sends TABLE_MISS_CONTROLLER also where nothing is set. */
static uint8_t
miss_of(uint32_t config, uint8_t version)
{
    uint8_t value = config & TABLE_MISS_MASK;

    if (version == OPENFLOW_1_1) {
        return value;
    }
    return value == TABLE_MISS_CONTINUE || value == TABLE_MISS_DROP ? 1 + value
                                                                    : 0;
}

void
miss_take_table_reply(struct switch_model *model, struct bytes message)
{
    struct message_header header = framing_header(message);
    struct table_layout layout = header.version == OPENFLOW_1_1
                                     ? (struct table_layout){88, 60}
                                     : (struct table_layout){128, 100};
    struct cursor cursor = cursor_open(message.data, message.size);

    cursor_skip(&cursor, MESSAGE_HEADER_SIZE);
    if (header.wire_type != WIRE_STATS_REPLY
        || cursor_u16(&cursor) != WIRE_STATS_TABLE) {
        return;
    }
    cursor_skip(&cursor, sizeof(uint16_t) + STATS_PADDING);
    while (cursor.left >= layout.size) {
        struct cursor record = cursor_sub(&cursor, layout.size);
        uint8_t table = cursor_u8(&record);

        cursor_skip(&record, layout.config_offset - sizeof table);
        if (table < MODEL_TABLES) {
            model->misses[table] = miss_of(cursor_u32(&record), header.version);
        }
    }
}

bool
miss_went_to_controller(const struct message *reply)
{
    uint32_t sent_age = UINT32_MAX;
    uint32_t dropped_age = UINT32_MAX;

    for (size_t i = 0; i < reply->flows.count; i++) {
        const struct rule *rule = &reply->flows.items[i].rule;
        const struct flow_counts *counts = &reply->flows.items[i].counts;
        uint32_t *age = rule->actions.count ? &sent_age : &dropped_age;

        if (rule->table == MISS_FLOW_TABLE && !rule->priority
            && counts->packets) {
            *age = MIN(*age, counts->idle_age);
        }
    }
    return sent_age != UINT32_MAX && sent_age <= dropped_age;
}
