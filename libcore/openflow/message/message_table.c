#include "openflow/message/message_table.h"

#include <limits.h>

#include "openflow/message/body_codecs.h"

enum {
    NO = -1,
    MULTIPART_FLAGS_OFFSET = 10,
    MULTIPART_MORE = 1 << 0,
    MULTIPART_EXPERIMENTER = 0xffff,
};

/* Who sends a message, and why. */
enum {
    EITHER = 0,
    EVENT = ROW_FROM_SWITCH,
    COMMAND = ROW_FROM_CONTROLLER,
    REQUEST = ROW_FROM_CONTROLLER | ROW_REQUEST,
    REPLY = ROW_FROM_SWITCH | ROW_REPLY,
    HANDSHAKE = ROW_HANDSHAKE,
    CHANGE = COMMAND | ROW_CHANGE,
    ENTRY_CHANGE = CHANGE | ROW_ENTRY,
    FIXED = ROW_FIXED,
};

/* clang-format off */

/* A value for each column. */
#define ALL(N) {N, N, N, N}
#define OLD_NEW(OLD, NEW) {OLD, NEW, NEW, NEW}
#define EACH(V10, V13, V14, V15) {V10, V13, V14, V15}
#define ONLY_1_0(N) {N, NO, NO, NO}
#define ONLY_1_3(N) {NO, N, NO, NO}
#define FROM_1_3(N) {NO, N, N, N}
#define FROM_1_4(N) {NO, NO, N, N}
#define FROM_1_5(N) {NO, NO, NO, N}

#define BODY(NAME) layout_##NAME, describe_##NAME
#define EMPTY ALL(0), NULL, NULL

/* The arguments that follow are the flags, the codes, the least sizes and the
 * body.  ASK and TELL, the halves of a multipart exchange, take no flags. */
#define ANSWERED_BY(REPLY, DIALECT, TYPE, ...) \
    {MESSAGE_##TYPE, DIALECT_##DIALECT, #TYPE, MESSAGE_##REPLY, __VA_ARGS__}
#define ROW(...) ANSWERED_BY(UNKNOWN, __VA_ARGS__)
#define STANDARD(...) ROW(STANDARD, __VA_ARGS__)
#define QUERY(DIALECT, TYPE, ...) \
    ANSWERED_BY(TYPE##_REPLY, DIALECT, TYPE##_REQUEST, __VA_ARGS__)
#define ASK(DIALECT, TYPE, ...) \
    QUERY(DIALECT, TYPE, REQUEST | ROW_MULTIPART, __VA_ARGS__)
#define TELL(DIALECT, TYPE, ...) \
    ROW(DIALECT, TYPE##_REPLY, REPLY | ROW_MULTIPART, __VA_ARGS__)

/* First a row for each type, in the order of enum message_type. */
static const struct message_row rows[] = {
    STANDARD(HELLO, HANDSHAKE, ALL(0), ALL(0), BODY(hello)),
    STANDARD(ERROR, EITHER, ALL(1), ALL(4), BODY(error)),
    QUERY(STANDARD, ECHO, ROW_REQUEST, ALL(2), ALL(0), BODY(echo)),
    STANDARD(ECHO_REPLY, ROW_REPLY, ALL(3), ALL(0), BODY(echo)),
    STANDARD(EXPERIMENTER, EITHER, ALL(4), OLD_NEW(4, 8), NULL, NULL),
    QUERY(STANDARD, FEATURES, REQUEST | HANDSHAKE | FIXED, ALL(5), EMPTY),
    STANDARD(FEATURES_REPLY, REPLY | HANDSHAKE, ALL(6), ALL(24),
             BODY(features)),
    QUERY(STANDARD, GET_CONFIG, REQUEST | FIXED, ALL(7), EMPTY),
    STANDARD(GET_CONFIG_REPLY, REPLY | FIXED, ALL(8), ALL(4), BODY(config)),
    STANDARD(SET_CONFIG, COMMAND | FIXED, ALL(9), ALL(4), BODY(config)),
    STANDARD(PACKET_IN, EVENT, ALL(10), OLD_NEW(10, 26), BODY(packet_in)),
    STANDARD(FLOW_REMOVED, EVENT, ALL(11), EACH(80, 48, 48, 32),
             BODY(flow_removed)),
    STANDARD(PORT_STATUS, EVENT, ALL(12), EACH(56, 72, 48, 48),
             BODY(port_status)),
    STANDARD(PACKET_OUT, COMMAND, ALL(13), OLD_NEW(8, 16), BODY(packet_out)),
    STANDARD(FLOW_MOD, ENTRY_CHANGE, ALL(14), OLD_NEW(64, 48), BODY(flow_mod)),
    STANDARD(GROUP_MOD, ENTRY_CHANGE, FROM_1_3(15), EACH(0, 8, 8, 16),
             BODY(group_mod)),
    STANDARD(PORT_MOD, CHANGE, OLD_NEW(15, 16), EACH(24, 32, 24, 24),
             BODY(port_mod)),
    STANDARD(TABLE_MOD, COMMAND, FROM_1_3(17), ALL(8), BODY(table_mod)),
    QUERY(STANDARD, MULTIPART, REQUEST, OLD_NEW(16, 18), OLD_NEW(4, 8),
          NULL, NULL),
    STANDARD(MULTIPART_REPLY, REPLY, OLD_NEW(17, 19), OLD_NEW(4, 8),
             NULL, NULL),
    QUERY(STANDARD, BARRIER, REQUEST | FIXED, OLD_NEW(18, 20), EMPTY),
    STANDARD(BARRIER_REPLY, REPLY | FIXED, OLD_NEW(19, 21), EMPTY),
    QUERY(STANDARD, QUEUE_GET_CONFIG, REQUEST | FIXED, EACH(20, 22, NO, NO),
          OLD_NEW(4, 8), BODY(port_request)),
    STANDARD(QUEUE_GET_CONFIG_REPLY, REPLY, EACH(21, 23, NO, NO), ALL(8),
             BODY(queue_config)),
    QUERY(STANDARD, ROLE, REQUEST | FIXED, FROM_1_3(24), ALL(16), BODY(role)),
    STANDARD(ROLE_REPLY, REPLY | FIXED, FROM_1_3(25), ALL(16), BODY(role)),
    QUERY(STANDARD, GET_ASYNC, REQUEST | FIXED, FROM_1_3(26), EMPTY),
    STANDARD(GET_ASYNC_REPLY, REPLY, FROM_1_3(27), EACH(0, 24, 0, 0),
             BODY(async)),
    STANDARD(SET_ASYNC, COMMAND, FROM_1_3(28), EACH(0, 24, 0, 0), BODY(async)),
    STANDARD(METER_MOD, ENTRY_CHANGE, FROM_1_3(29), ALL(8), BODY(meter_mod)),
    STANDARD(ROLE_STATUS, EVENT, FROM_1_4(30), ALL(16), BODY(role_status)),
    STANDARD(TABLE_STATUS, EVENT, FROM_1_4(31), ALL(16), BODY(table_status)),
    STANDARD(REQUESTFORWARD, EVENT, FROM_1_4(32), ALL(8), BODY(forward)),
    ANSWERED_BY(BUNDLE_CONTROL, STANDARD, BUNDLE_CONTROL, EITHER, FROM_1_4(33),
                ALL(8), BODY(bundle_control)),
    STANDARD(BUNDLE_ADD_MESSAGE, COMMAND, FROM_1_4(34), ALL(16),
             BODY(bundle_add)),
    STANDARD(CONTROLLER_STATUS, EVENT, FROM_1_5(35), ALL(16),
             BODY(controllers)),

    ASK(STANDARD, DESC, ALL(0), EMPTY),
    TELL(STANDARD, DESC, ALL(0), ALL(1056), BODY(description)),
    ASK(STANDARD, FLOW_STATS, ALL(1), OLD_NEW(44, 40), BODY(flow_request)),
    TELL(STANDARD, FLOW_STATS, ALL(1), ALL(0), BODY(flows)),
    ASK(STANDARD, AGGREGATE_STATS, ALL(2), OLD_NEW(44, 40), BODY(flow_request)),
    TELL(STANDARD, AGGREGATE_STATS, ALL(2), EACH(24, 24, 24, 8),
         BODY(aggregate)),
    ASK(STANDARD, TABLE_STATS, ALL(3), EMPTY),
    TELL(STANDARD, TABLE_STATS, ALL(3), ALL(0), BODY(table_stats)),
    ASK(STANDARD, PORT_STATS, ALL(4), ALL(8), BODY(port_request)),
    TELL(STANDARD, PORT_STATS, ALL(4), ALL(0), BODY(port_stats)),
    ASK(STANDARD, QUEUE_STATS, ALL(5), ALL(8), BODY(queue_request)),
    TELL(STANDARD, QUEUE_STATS, ALL(5), ALL(0), BODY(queue_stats)),
    ASK(STANDARD, GROUP_STATS, FROM_1_3(6), ALL(8), BODY(group_request)),
    TELL(STANDARD, GROUP_STATS, FROM_1_3(6), ALL(0), BODY(usage_stats)),
    ASK(STANDARD, GROUP_DESC, FROM_1_3(7), EACH(0, 0, 0, 8),
        BODY(group_request)),
    TELL(STANDARD, GROUP_DESC, FROM_1_3(7), ALL(0), BODY(groups)),
    ASK(STANDARD, GROUP_FEATURES, FROM_1_3(8), EMPTY),
    TELL(STANDARD, GROUP_FEATURES, FROM_1_3(8), ALL(40), BODY(group_features)),
    ASK(STANDARD, METER_STATS, FROM_1_3(9), ALL(8), BODY(meter_request)),
    TELL(STANDARD, METER_STATS, FROM_1_3(9), ALL(0), BODY(usage_stats)),
    ASK(STANDARD, METER_CONFIG, FROM_1_3(10), ALL(8), BODY(meter_request)),
    TELL(STANDARD, METER_CONFIG, FROM_1_3(10), ALL(0), BODY(meters)),
    ASK(STANDARD, METER_FEATURES, FROM_1_3(11), EMPTY),
    TELL(STANDARD, METER_FEATURES, FROM_1_3(11), ALL(16), BODY(meter_features)),
    ASK(STANDARD, TABLE_FEATURES, FROM_1_3(12), ALL(0), BODY(table_features)),
    TELL(STANDARD, TABLE_FEATURES, FROM_1_3(12), ALL(0), BODY(table_features)),
    /* Open vSwitch also answers this one in 1.0. */
    QUERY(STANDARD, PORT_DESC, REQUEST | ROW_MULTIPART | HANDSHAKE, ALL(13),
          EACH(0, 0, 0, 8), BODY(port_request)),
    STANDARD(PORT_DESC_REPLY, REPLY | ROW_MULTIPART | HANDSHAKE, ALL(13),
             ALL(0), BODY(ports)),
    ASK(STANDARD, TABLE_DESC, FROM_1_4(14), EMPTY),
    TELL(STANDARD, TABLE_DESC, FROM_1_4(14), ALL(0), BODY(table_configs)),
    ASK(STANDARD, QUEUE_DESC, FROM_1_4(15), ALL(8), BODY(queue_request)),
    TELL(STANDARD, QUEUE_DESC, FROM_1_4(15), ALL(0), BODY(queues)),
    ASK(STANDARD, FLOW_MONITOR, FROM_1_4(16), ALL(0), BODY(monitors)),
    TELL(STANDARD, FLOW_MONITOR, FROM_1_4(16), ALL(0), BODY(flow_updates)),
    ASK(STANDARD, FLOW_COUNTERS, FROM_1_5(17), ALL(40), BODY(flow_request)),
    TELL(STANDARD, FLOW_COUNTERS, FROM_1_5(17), ALL(0), BODY(flow_counters)),
    ASK(STANDARD, CONTROLLER_STATUS, FROM_1_5(18), EMPTY),
    TELL(STANDARD, CONTROLLER_STATUS, FROM_1_5(18), ALL(0), BODY(controllers)),
    ASK(STANDARD, BUNDLE_FEATURES, FROM_1_5(19), ALL(8), BODY(bundle_features)),
    TELL(STANDARD, BUNDLE_FEATURES, FROM_1_5(19), ALL(8),
         BODY(bundle_features)),

    ROW(NICIRA, SET_FLOW_FORMAT, COMMAND, ONLY_1_0(12), ALL(4), BODY(format)),
    ROW(NICIRA, FLOW_MOD_TABLE_ID, COMMAND, ALL(15), ALL(8), BODY(enable)),
    ROW(NICIRA, SET_PACKET_IN_FORMAT, COMMAND, ALL(16), ALL(4), BODY(format)),
    ROW(NICIRA, FLOW_AGE, COMMAND, ALL(18), EMPTY),
    ROW(NICIRA, SET_CONTROLLER_ID, COMMAND, ALL(20), ALL(8), BODY(short_id)),
    ROW(NICIRA, FLOW_MONITOR_CANCEL, COMMAND, ONLY_1_0(21), ALL(4),
        BODY(monitor_cancel)),
    ROW(NICIRA, FLOW_MONITOR_PAUSED, EVENT, ONLY_1_0(22), EMPTY),
    ROW(NICIRA, FLOW_MONITOR_RESUMED, EVENT, ONLY_1_0(23), EMPTY),
    ROW(NICIRA, TLV_TABLE_MOD, CHANGE, ALL(24), ALL(8), BODY(tlv_table)),
    QUERY(NICIRA, TLV_TABLE, REQUEST, ALL(25), EMPTY),
    ROW(NICIRA, TLV_TABLE_REPLY, REPLY, ALL(26), ALL(16), BODY(tlv_table)),
    ROW(NICIRA, RESUME, COMMAND, ALL(28), ALL(0), BODY(packet_in)),
    ROW(NICIRA, CT_FLUSH_ZONE, COMMAND, ALL(29), ALL(8), BODY(short_id)),
    ROW(NICIRA, CT_FLUSH, COMMAND, ALL(32), ALL(8), BODY(ct_flush)),
    ASK(NICIRA, IPFIX_BRIDGE, ALL(3), EMPTY),
    TELL(NICIRA, IPFIX_BRIDGE, ALL(3), ALL(88), BODY(ipfix)),
    ASK(NICIRA, IPFIX_FLOW, ALL(4), EMPTY),
    TELL(NICIRA, IPFIX_FLOW, ALL(4), ALL(0), BODY(ipfix)),

    STANDARD(UNKNOWN, EITHER, ALL(NO), EMPTY),

    /* Then the other ways to say the same. */
    ROW(NICIRA, FLOW_MOD, COMMAND, ALL(13), ALL(32), BODY(flow_mod)),
    ROW(NICIRA, PACKET_IN, EVENT, ALL(17), ALL(26), BODY(packet_in)),
    ROW(NICIRA2, PACKET_IN, EVENT, ALL(30), ALL(0), BODY(packet_in)),
    ROW(NICIRA, FLOW_REMOVED, EVENT, ALL(14), ALL(40), BODY(flow_removed)),
    QUERY(NICIRA, ROLE, REQUEST, ALL(10), ALL(4), BODY(role)),
    ROW(NICIRA, ROLE_REPLY, REPLY, ALL(11), ALL(4), BODY(role)),
    ROW(NICIRA, SET_ASYNC, COMMAND, ALL(19), ALL(24), BODY(async)),
    ROW(NICIRA2, SET_ASYNC, COMMAND, EACH(27, 27, NO, NO), ALL(0), BODY(async)),
    ROW(NICIRA, GROUP_MOD, COMMAND, ONLY_1_0(31), ALL(16), BODY(group_mod)),
    ROW(NICIRA, REQUESTFORWARD, EVENT, ONLY_1_0(132), ALL(8), BODY(forward)),
    ASK(NICIRA, FLOW_STATS, ONLY_1_0(0), ALL(8), BODY(flow_request)),
    TELL(NICIRA, FLOW_STATS, ONLY_1_0(0), ALL(0), BODY(flows)),
    ASK(NICIRA, AGGREGATE_STATS, ONLY_1_0(1), ALL(8), BODY(flow_request)),
    TELL(NICIRA, AGGREGATE_STATS, ONLY_1_0(1), ALL(24), BODY(aggregate)),
    ASK(NICIRA, FLOW_MONITOR, ONLY_1_0(2), ALL(0), BODY(monitors)),
    TELL(NICIRA, FLOW_MONITOR, ONLY_1_0(2), ALL(0), BODY(flow_updates)),
    ASK(NICIRA, GROUP_STATS, ONLY_1_0(7), ALL(8), BODY(group_request)),
    TELL(NICIRA, GROUP_STATS, ONLY_1_0(7), ALL(0), BODY(usage_stats)),
    ASK(NICIRA, GROUP_DESC, ONLY_1_0(8), ALL(8), BODY(group_request)),
    TELL(NICIRA, GROUP_DESC, ONLY_1_0(8), ALL(0), BODY(groups)),
    ASK(NICIRA, GROUP_FEATURES, ONLY_1_0(9), EMPTY),
    TELL(NICIRA, GROUP_FEATURES, ONLY_1_0(9), ALL(40), BODY(group_features)),

    ROW(ONF, BUNDLE_CONTROL, EITHER, ONLY_1_3(2300), ALL(8),
        BODY(bundle_control)),
    ROW(ONF, BUNDLE_ADD_MESSAGE, COMMAND, ONLY_1_3(2301), ALL(16),
        BODY(bundle_add)),
    ROW(ONF, ROLE_STATUS, EVENT, ONLY_1_3(1911), ALL(16), BODY(role_status)),
    ROW(ONF, REQUESTFORWARD, EVENT, ONLY_1_3(2350), ALL(8), BODY(forward)),
    ROW(ONF, FLOW_MONITOR_CANCEL, COMMAND, ONLY_1_3(1870), ALL(4),
        BODY(monitor_cancel)),
    ROW(ONF, FLOW_MONITOR_PAUSED, EVENT, ONLY_1_3(1871), EMPTY),
    ROW(ONF, FLOW_MONITOR_RESUMED, EVENT, ONLY_1_3(1872), EMPTY),
    ASK(ONF, FLOW_MONITOR, ONLY_1_3(1870), ALL(0), BODY(monitors)),
    TELL(ONF, FLOW_MONITOR, ONLY_1_3(1870), ALL(0), BODY(flow_updates)),
};
/* clang-format on */

/* Where each part of the table starts. */
enum {
    FIRST_MULTIPART = MESSAGE_DESC_REQUEST,
    FIRST_EXTENSION = MESSAGE_SET_FLOW_FORMAT,
};

const struct message_row *
message_table_row(enum message_type type)
{
    return &rows[type];
}

const struct message_row *
message_table_choose(enum message_type type, enum message_dialect dialect,
                     uint8_t version)
{
    size_t column = message_table_column(version);
    const struct message_row *row =
        rows[type].codes[column] != NO ? &rows[type] : NULL;

    for (size_t i = MESSAGE_TYPE_COUNT;
         i < ARRAY_SIZE(rows) && (!row || row->dialect != dialect); i++) {
        if (rows[i].type == type && rows[i].codes[column] != NO
            && (!row || rows[i].dialect == dialect)) {
            row = &rows[i];
        }
    }
    return row;
}

static uint32_t
experimenter_of(const struct message_row *row)
{
    return row->dialect == DIALECT_ONF ? EXPERIMENTER_ONF : EXPERIMENTER_NICIRA;
}

const struct message_row *
message_table_outer(struct message_header header)
{
    size_t column = message_table_column(header.version);
    size_t end = header.version == OPENFLOW_1_1   ? MESSAGE_ROLE_REQUEST
                 : header.version == OPENFLOW_1_2 ? MESSAGE_GET_ASYNC_REQUEST
                                                  : FIRST_MULTIPART;

    /* The first four types are promised never to change. */
    if (header.version < OPENFLOW_1_0 || header.version > OPENFLOW_1_5) {
        end = MESSAGE_EXPERIMENTER;
    }

    /* No row comes before its wire type, and most are right at it. */
    for (size_t i = header.wire_type; i < end; i++) {
        if (rows[i].codes[column] == header.wire_type) {
            return &rows[i];
        }
    }
    return &rows[MESSAGE_UNKNOWN];
}

static const struct message_row *
find_multipart(const struct envelope *envelope)
{
    size_t column = message_table_column(envelope->header.version);
    size_t index = FIRST_MULTIPART + 2 * (size_t) envelope->multipart_type
                   + (envelope->outer->type == MESSAGE_MULTIPART_REPLY);

    return index < FIRST_EXTENSION && rows[index].codes[column] != NO
               ? &rows[index]
               : envelope->outer;
}

static const struct message_row *
find_extension(const struct envelope *envelope)
{
    size_t column = message_table_column(envelope->header.version);
    bool multipart = envelope->outer->type != MESSAGE_EXPERIMENTER;
    unsigned int mask = multipart ? UINT_MAX : ROW_MULTIPART;
    unsigned int flags = multipart ? envelope->outer->flags | ROW_MULTIPART : 0;

    for (size_t i = FIRST_EXTENSION; i < ARRAY_SIZE(rows); i++) {
        if (rows[i].codes[column] == (int64_t) envelope->subtype
            && (rows[i].flags & mask) == flags
            && experimenter_of(&rows[i]) == envelope->experimenter) {
            return &rows[i];
        }
    }
    return envelope->outer;
}

static void
read_extension(struct cursor *cursor, struct envelope *envelope, size_t padding)
{
    envelope->has_experimenter = true;
    envelope->experimenter = cursor_u32(cursor);

    /* In 1.0 only the vendor knows whether a subtype follows. */
    if (envelope->header.version != OPENFLOW_1_0
        || envelope->experimenter == EXPERIMENTER_NICIRA) {
        envelope->subtype = cursor_u32(cursor);
        cursor_skip(cursor, padding);
        if (!cursor->failed) {
            envelope->row = find_extension(envelope);
        }
    }
}

static void
read_multipart(struct cursor *cursor, struct envelope *envelope)
{
    bool is_old = envelope->header.version == OPENFLOW_1_0;

    envelope->multipart_type = cursor_u16(cursor);
    envelope->more = cursor_u16(cursor) & MULTIPART_MORE;
    cursor_skip(cursor, is_old ? 0 : 4);
    if (envelope->multipart_type == MULTIPART_EXPERIMENTER) {
        read_extension(cursor, envelope, is_old ? 4 : 0);
    } else if (!cursor->failed) {
        envelope->row = find_multipart(envelope);
    }
}

void
envelope_read(struct cursor *cursor, struct envelope *envelope)
{
    struct message_header header =
        framing_header(cursor_bytes(cursor, MESSAGE_HEADER_SIZE));
    const struct message_row *outer =
        cursor->failed ? &rows[MESSAGE_UNKNOWN] : message_table_outer(header);

    *envelope =
        (struct envelope){.header = header, .outer = outer, .row = outer};
    if (outer->type == MESSAGE_EXPERIMENTER) {
        read_extension(cursor, envelope, 0);
    } else if (outer->type == MESSAGE_MULTIPART_REQUEST
               || outer->type == MESSAGE_MULTIPART_REPLY) {
        read_multipart(cursor, envelope);
    }
}

size_t
envelope_put(struct buffer *out, const struct message_row *row, uint8_t version,
             uint32_t xid, bool more)
{
    size_t column = message_table_column(version);
    bool is_old = version == OPENFLOW_1_0;
    bool multipart = row->flags & ROW_MULTIPART;
    bool extension = row->dialect != DIALECT_STANDARD;
    enum message_type outer =
        !multipart               ? extension ? MESSAGE_EXPERIMENTER : row->type
        : row->flags & ROW_REPLY ? MESSAGE_MULTIPART_REPLY
                                 : MESSAGE_MULTIPART_REQUEST;
    size_t start = framing_begin(out, version, rows[outer].codes[column], xid);

    if (multipart) {
        buffer_put_u16(out,
                       extension ? MULTIPART_EXPERIMENTER : row->codes[column]);
        buffer_put_u16(out, more ? MULTIPART_MORE : 0);
        buffer_put_zeros(out, is_old ? 0 : 4);
    }
    if (extension) {
        buffer_put_u32(out, experimenter_of(row));
        buffer_put_u32(out, row->codes[column]);
        buffer_put_zeros(out, multipart && is_old ? 4 : 0);
    }
    return start;
}

void
envelope_set_more(struct buffer *out, size_t start)
{
    buffer_set_uint(out, start + MULTIPART_FLAGS_OFFSET, MULTIPART_MORE, 2);
}
