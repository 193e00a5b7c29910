#include "unit/openflow/message/samples.h"

#include <stdio.h>

#include "openflow/message/message_table.h"
#include "unit/unit.h"

#define ONE(...)                           \
    {                                      \
        .items = (__VA_ARGS__), .count = 1 \
    }

struct maker {
    samples list;
    struct arena *arena;
};

/* Adds the message in each form from version 'first' on. */
static void
add(struct maker *maker, uint8_t first, const char *ovs_text,
    struct message message)
{
    for (int version = first; version <= OPENFLOW_1_5; version++) {
        for (int dialect = 0; dialect <= DIALECT_ONF; dialect++) {
            const struct message_row *row =
                message_table_choose(message.type, dialect, version);
            samples *list = &maker->list;
            char name[80];

            if (!version_is_supported(version) || !row
                || (int) row->dialect != dialect) {
                continue;
            }
            message.version = version;
            message.dialect = dialect;
            if (message_innermost(&message) != &message) {
                message_innermost(&message)->version = version;
            }
            snprintf(name, sizeof name, "%s in %s, dialect %d", row->name,
                     version_name(version), dialect);
            list->items = arena_extend(maker->arena, list->items, list->count,
                                       sizeof *list->items);
            list->items[list->count++] = (struct sample){
                arena_string(maker->arena, name),
                sample_encode(&message, maker->arena), ovs_text, ovs_text};
        }
    }
}

#define ADD_FROM(FIRST, TYPE, TEXT, ...) \
    add(maker, FIRST, TEXT,              \
        (struct message){.type = MESSAGE_##TYPE, __VA_ARGS__})
#define ADD(...) ADD_FROM(OPENFLOW_1_0, __VA_ARGS__)

/* clang-format off */

static void
add_session(struct maker *maker)
{
    ADD(HELLO, "bitmap: 0x01, 0x04", .versions = 0x12);
    ADD(ERROR, "OFPFMFC_OVERLAP", .error.error = OFPFMFC_OVERLAP);
    ADD(ERROR, "NXR_STALE", .error.error = NXR_STALE);
    ADD(ECHO_REQUEST, "2 bytes of payload", .payload = unit_hex("0102"));
    ADD(BARRIER_REQUEST, "BARRIER_REQUEST", .xid = 1);
    ADD(FEATURES_REPLY, "dpid:0000aabbccddeeff\nn_tables:3, n_buffers:7",
        .features = {0xaabbccddeeff, 7, 3});
    ADD(SET_CONFIG, "frags=drop miss_send_len=77", .config = {1, 77});
    ADD(DESC_REPLY, "Hardware: b\nSoftware: c\nSerial Num: d\nDP Description: e",
        .description = {"a", "b", "c", "d", "e"});
    ADD(ROLE_REQUEST, "role=secondary", .role.role = ROLE_SLAVE);
    ADD(ROLE_REPLY, "role=primary", .role.role = ROLE_MASTER);
    ADD(ROLE_STATUS, "generation_id=9 reason=configuration_changed",
        .role = {.role = ROLE_EQUAL, .generation = 9, .reason = 1});
    ADD(SET_ASYNC, "primary:\n       PACKET_IN: action\n",
        .async = {.masks = {1, 2}, .present = 0x3f});
    ADD(BUNDLE_CONTROL, "bundle_id=0x7 type=COMMIT_REQUEST flags=atomic",
        .bundle = {7, BUNDLE_COMMIT_REQUEST, BUNDLE_ATOMIC});
    ADD(CONTROLLER_STATUS, NULL,
        .controllers = ONE(&(struct controller_status){.uri = unit_hex("61")}));
    ADD(BUNDLE_FEATURES_REPLY, NULL, .bundle_features.flags = 3);
}

static void
add_flows(struct maker *maker)
{
    struct flow_mod mod = sample_flow_mod(
        "cookie=0x42,idle_timeout=9,priority=5,ip,nw_dst=10.1.0.0/16,"
        "actions=output:2", maker->arena);
    struct rule rule = mod.rule;
    struct flow_counts counts = {{6, 0}, 7, 8, 0, 0, 0};
    struct flow_request request = {rule.match, {0, 0}, 3, 4, GROUP_ANY};

    ADD(FLOW_MOD, "ADD priority=5,ip,nw_dst=10.1.0.0/16 cookie:0x42 idle:9 "
        "actions=output:2", .flow_mod = mod);
    ADD(BUNDLE_ADD_MESSAGE, "ADD priority=5,ip,nw_dst=10.1.0.0/16",
        .bundle.message =
            &(struct message){.type = MESSAGE_FLOW_MOD, .flow_mod = mod});
    mod.rule.table = 3;
    mod.command = FLOW_DELETE_STRICT;
    ADD(FLOW_MOD, "DEL_STRICT table:3 priority=5", .flow_mod = mod);
    ADD(FLOW_REMOVED, "duration6s idle9 pkts7 bytes8",
        .flow_removed = {FLOW_REMOVED_DELETE, rule, counts});
    ADD(FLOW_STATS_REQUEST, "table=3 out_port=4 ip,nw_dst=10.1.0.0/16",
        .flow_request = request);
    ADD(FLOW_STATS_REPLY, "cookie=0x42, duration=6s, table=0, n_packets=7, "
        "n_bytes=8, idle_timeout=9, priority=5,ip,nw_dst=10.1.0.0/16 "
        "actions=output:2", .flows = ONE(&(struct flow_stats){rule, counts, 0}));
    ADD(FLOW_COUNTERS_REPLY, NULL,
        .flows = ONE(&(struct flow_stats){rule, counts, 1}));
    ADD(AGGREGATE_STATS_REPLY, "packet_count=7 byte_count=8 flow_count=9",
        .aggregate = {.packets = 7, .bytes = 8, .flows = 9});
    ADD(FLOW_MONITOR_REQUEST, "out_port=4 table=3 ip,nw_dst=10.1.0.0/16",
        .monitors = ONE(&(struct flow_monitor_request){8, 0, MONITOR_ADDED, request}));
    ADD(FLOW_MONITOR_REPLY, "event=MODIFIED table=0 idle_timeout=9 cookie=0x42 "
        "ip,nw_dst=10.1.0.0/16 actions=output:2",
        .flow_updates = ONE(&(struct flow_update){FLOW_UPDATE_MODIFIED, 0, rule, 0}));
    ADD(FLOW_MONITOR_REPLY, "event=ABBREV xid=0x11", .flow_updates =
        ONE(&(struct flow_update){.event = FLOW_UPDATE_ABBREVIATED, .xid = 17}));
    ADD(FLOW_MONITOR_CANCEL, "id=8", .id = 8);
}

static void
add_packets(struct maker *maker)
{
    struct bytes arp = unit_hex(
        "ffffffffffff 0a0b0c0d0e0f 0806 0001 0800 0604 0001"
        "0a0b0c0d0e0f 0a010203 000000000000 0a010204");
    struct packet_in in = {.buffer_id = 17, .total_length = 60, .in_port = 3,
                           .reason = PACKET_IN_ACTION, .cookie = COOKIE_NONE,
                           .frame = arp};
    const char *text = "total_len=60 in_port=3 (via action) data_len=42 "
                       "buffer=0x00000011";

    ADD(PACKET_IN, text, .packet_in = in);
    in.userdata = unit_hex("0102");
    ADD(RESUME, "userdata=01.02", .packet_in = in);
    ADD(PACKET_OUT, "in_port=CONTROLLER actions=output:2 data_len=42",
        .packet_out = {BUFFER_ID_NONE, PORT_CONTROLLER, {0},
                       sample_flow_mod("actions=2", maker->arena).rule.actions,
                       arp});
}

static void
add_ports(struct maker *maker)
{
    enum { COPPER_10GB = 1 << 11 | 1 << 6 };
    struct port_description port = {
        .number = PORT_LOCAL, .address = {2, 0, 0, 0, 0, 9}, .name = "br0",
        .config = PORT_CONFIG_DOWN, .current = COPPER_10GB};
    const char *text = "LOCAL(br0): addr:02:00:00:00:00:09\n"
        "     config:     PORT_DOWN\n     state:      0\n"
        "     current:    10GB-FD COPPER";
    struct queue_description queue = {4, 5, {true, false}, {300, 0}, {0}};

    ADD(PORT_DESC_REPLY, text, .ports = ONE(&port));
    ADD(PORT_STATUS, text, .port_status = {PORT_MODIFIED, port});
    ADD(PORT_MOD, "advertise: 10GB-FD COPPER",
        .port_mod = {.port = 4, .advertise = COPPER_10GB});
    ADD(PORT_STATS_REQUEST, "port_no=4", .port = 4);
    ADD(PORT_STATS_REPLY, "4: rx pkts=1, bytes=3, drop=5, errs=7, frame=9, "
        "over=10, crc=11", .port_stats = ONE(&(struct port_stats){
            .port = 4, .counters = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12}}));
    ADD(QUEUE_STATS_REQUEST, "port=4 queue=5", .queue_request = {4, 5});
    ADD(QUEUE_STATS_REPLY, "port 4 queue 5: bytes=6, pkts=7, errors=8",
        .queue_stats = ONE(&(struct queue_stats){4, 5, 6, 7, 8, {0}, {0}}));
    ADD(QUEUE_GET_CONFIG_REQUEST, "port=4", .port = 4);
    ADD(QUEUE_GET_CONFIG_REPLY, "port=4\nqueue 5: min_rate:30.0%",
        .queue_config = {4, ONE(&queue)});
    ADD(QUEUE_DESC_REPLY, "port=4\nqueue 5: min_rate:30.0%",
        .queue_config.queues = ONE(&queue));
}

static void
add_tables(struct maker *maker)
{
    struct table_config table = {
        .table = 4, .config = TABLE_CONFIG_VACANCY_EVENTS, .has_vacancy = true,
        .vacancy_down = 20, .vacancy_up = 80};
    struct table_property features[] = {
        {0, {0}}, {2, unit_hex("0506")}, {4, {0}}, {6, {0}}, {8, {0}},
        {10, {0}}, {12, {0}}, {14, {0}}};

    ADD(TABLE_STATS_REPLY, "active=5, lookup=6, matched=7",
        .table_stats = ONE(&(struct table_stats){
            .active = 5, .lookups = 6, .matches = 7}));
    ADD_FROM(OPENFLOW_1_4, TABLE_MOD, "vacancy:20,80", .table_mod = table);
    ADD(TABLE_STATUS, "vacancy_down=20% vacancy_up=80%",
        .table_status = {3, table});
    ADD(TABLE_DESC_REPLY, "vacancy_down=20%", .table_configs = ONE(&table));
    ADD(TABLE_FEATURES_REPLY, "next tables: 5-6",
        .table_features = ONE(&(struct table_features){
            .table = 4, .properties = {features, ARRAY_SIZE(features)}}));
}

static void
add_groups(struct maker *maker)
{
    struct meter meter = {5, METER_KBPS | METER_BURST,
                          ONE(&(struct meter_band){BAND_DSCP_REMARK, 6, 7, 1, {0}})};
    struct usage_stats usage = {5, 6, {7, 8}, {9, 0},
                                ONE(&(struct traffic){1, 2})};
    const char *bands = "meter=5 kbps burst bands=\n"
                        "type=dscp_remark rate=6 burst_size=7 prec_level=1";
    struct group_mod mod;
    struct error error;

    assert_ok(group_mod_parse("group_id=5,type=ff,bucket=watch_port:4,"
                              "actions=output:4", NULL, maker->arena, &mod,
                              &error), error);
    ADD(GROUP_MOD, "watch_port:4,actions=output:4", .group_mod = mod);
    ADD(GROUP_DESC_REPLY, "group_id=5,type=ff", .groups = ONE(&mod.group));
    ADD(REQUESTFORWARD, "reason=group_mod", .forwarded =
        &(struct message){.type = MESSAGE_GROUP_MOD, .group_mod = mod});
    ADD(GROUP_STATS_REQUEST, "group_id=5", .id = 5);
    ADD(GROUP_STATS_REPLY, "group_id=5,duration=9s,ref_count=6,packet_count=7,"
        "byte_count=8,bucket0:packet_count=1,byte_count=2",
        .usage = ONE(&usage));
    ADD(GROUP_FEATURES_REPLY, "max_groups=0x9",
        .group_features = {.types = 2, .max_groups = {0, 9}});
    ADD(METER_MOD, bands, .meter_mod = {METER_ADD, meter});
    ADD(METER_CONFIG_REPLY, bands, .meters = ONE(&meter));
    ADD(METER_STATS_REPLY, "meter:5 flow_count:6 packet_in_count:7 "
        "byte_in_count:8 duration:9s", .usage = ONE(&usage));
    ADD(METER_FEATURES_REPLY, "max_meter:9 max_bands:8 max_color:7",
        .meter_features = {9, 2, 1, 8, 7, 0});
}

static void
add_nicira(struct maker *maker)
{
    struct tlv_table tlvs = {TLV_ADD, 256, 64,
                             ONE(&(struct tlv_mapping){0x102, 0x80, 4, 9})};
    struct ct_flush flush = {6, true, 5, {{
        1 << CT_TUPLE_SOURCE | 1 << CT_TUPLE_DESTINATION_PORT,
        {{[10] = 0xff, 0xff, 10, 1, 2, 3}},
        {[CT_TUPLE_DESTINATION_PORT] = 80}, {0}}}, {0}};

    ADD(SET_FLOW_FORMAT, "format=nxm", .format = 2);
    ADD(SET_PACKET_IN_FORMAT, "format=nxt_packet_in2", .format = 2);
    ADD(FLOW_MOD_TABLE_ID, "enable", .enable = true);
    ADD(SET_CONTROLLER_ID, "id=9", .id = 9);
    ADD(CT_FLUSH_ZONE, "zone_id=9", .id = 9);
    ADD(CT_FLUSH, "zone=5 'ct_nw_src=10.1.2.3,ct_nw_dst=::,ct_tp_src=0,"
        "ct_tp_dst=80,ct_nw_proto=6'", .ct_flush = flush);
    ADD(TLV_TABLE_MOD, "0x102  0x80       4  tun_metadata9", .tlv_table = tlvs);
    ADD(TLV_TABLE_REPLY, "max option space=256 max fields=64",
        .tlv_table = tlvs);
    ADD(IPFIX_FLOW_REPLY, "9: flows=1, current flows=2, sampled pkts=3, "
        "ipv4 ok=4, ipv6 ok=5, tx pkts=9",
        .ipfix = ONE(&(struct ipfix_stats){9, {1, 2, 3, 4, 5, 6, 7, 8, 9, 10}}));
}

/* clang-format on */

samples
samples_make(struct arena *arena)
{
    struct maker maker = {.arena = arena};

    add_session(&maker);
    add_flows(&maker);
    add_packets(&maker);
    add_ports(&maker);
    add_tables(&maker);
    add_groups(&maker);
    add_nicira(&maker);
    return maker.list;
}
