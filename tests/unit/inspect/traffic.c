#include "inspect/traffic.h"

#include "inspect/traffic_report.h"
#include "unit/inspect/script.h"
#include "unit/trace/capture/tap.h"

struct trial {
    struct script script;
    struct tracker *tracker;
    struct traffic_tally *tally;
    struct buffer scratch;
};

static void
take(void *context, const struct trace_event *event)
{
    struct trial *trial = context;

    tracker_apply(trial->tracker, event);
    traffic_add(trial->tally, event);
}

static void
begin(struct trial *trial)
{
    *trial = (struct trial){.script = {.take = take, .context = trial},
                            .tracker = tracker_create(NULL)};
    trial->tally = traffic_create(trial->tracker);
}

static void
end(struct trial *trial)
{
    traffic_destroy(trial->tally);
    tracker_destroy(trial->tracker);
    buffer_destroy(&trial->scratch);
}

/* The 54 bytes of header of a segment of 1,000, at switch 1. */
static void
add_segment(struct trial *trial, uint16_t port, uint32_t sequence,
            struct trace_packet packet)
{
    static const uint8_t payload[1000];
    struct tap_connection connection = tap_connection(port);

    buffer_clear(&trial->scratch);
    tcp_segment_build(
        &trial->scratch,
        &(struct tcp_segment){connection.ends[CLIENT], connection.ends[SERVER],
                              sequence, .flags = TCP_SEGMENT_ACK,
                              .payload = {payload, sizeof payload}});
    packet.length = trial->scratch.size;
    packet.link_type = LINK_LAYER_ETHERNET;
    take(trial, &(struct trace_event){
                    .kind = TRACE_PACKET,
                    .clock = ++trial->script.clock,
                    .time = trial->script.time,
                    .connection = {.dpid = 1, .dpid_state = TRACE_DPID_KNOWN},
                    .bytes = {trial->scratch.data, 54},
                    .packet = packet,
                });
}

TEST(samples_are_measured_by_sequence_and_named_by_their_later_ports)
{
    struct trace_packet sample = {.sampling_rate = 100,
                                  .sampler = 1,
                                  .in_interface = 11,
                                  .out_interface = 12};
    struct trial trial;

    begin(&trial);
    add_segment(&trial, 81, 0, sample);
    add_segment(&trial, 80, UINT32_MAX - 99999, sample);
    trial.script.time = 2 * SECOND;
    sample.in_port = 1;
    sample.out_port = 2;
    add_segment(&trial, 80, 900000, sample);

    const struct traffic_summary *summary = traffic_finish(trial.tally);
    ck_assert_uint_eq(summary->flows.count, 2);

    const struct traffic_flow *heavy = summary->flows.items[0];
    ck_assert_int_eq(heavy->method, TRAFFIC_SEQUENCE);
    ck_assert_double_eq(heavy->amount.bytes, 1001000 + 200 * 54);
    ck_assert_double_eq(heavy->bit_rate, (1000000 + 100 * 54) * 8.0 / 2);

    const struct traffic_flow *light = summary->flows.items[1];
    ck_assert_int_eq(light->method, TRAFFIC_SCALED);
    ck_assert_double_eq(light->amount.bytes, 105400);
    ck_assert_double_eq(light->bit_rate, 0);

    const struct traffic_port *ports = summary->ports.items;
    ck_assert_uint_eq(summary->ports.count, 2);
    ck_assert_uint_eq(ports[1].place.port, 2);
    ck_assert_double_eq(ports[0].in.bytes, 1011800 + 105400);
    ck_assert_double_eq_tol(ports[1].out.bytes, ports[0].in.bytes, 0.01);
    ck_assert_double_eq(ports[1].in.bytes, 0);
    end(&trial);
}

static void
connect_switch(struct script *script)
{
    script_event(script, 1, (struct trace_event){.kind = TRACE_CONNECT});
    script_message(script, 1, TRACE_FROM_SWITCH,
                   (struct message){.type = MESSAGE_HELLO});
    script_message(
        script, 1, TRACE_FROM_SWITCH,
        (struct message){MESSAGE_FEATURES_REPLY, .features.dpid = 1});
    script_message(
        script, 1, TRACE_FROM_SWITCH,
        (struct message){MESSAGE_PORT_STATUS, .port_status.port.number = 2});
}

TEST(a_packet_leaves_as_the_tables_say_at_its_time_or_else_by_no_known_port)
{
    const struct trace_packet packet = {.in_port = 1};
    struct trial trial;

    begin(&trial);
    connect_switch(&trial.script);
    add_segment(&trial, 80, 0, packet); /* No rule is known. */
    script_flow_mod(&trial.script, 1, "in_port=1,actions=output:2");
    add_segment(&trial, 80, 1000, packet);
    add_segment(&trial, 80, 2000, packet);
    script_flow_mod(&trial.script, 1, "in_port=1,actions=drop");
    add_segment(&trial, 80, 3000, packet);
    script_event(&trial.script, 1, (struct trace_event){.kind = TRACE_GAP});
    add_segment(&trial, 80, 4000, packet);

    const struct traffic_summary *summary = traffic_finish(trial.tally);
    buffer_clear(&trial.scratch);
    traffic_flow_format_json(&trial.scratch, summary->flows.items[0]);
    assert_contains(buffer_string(&trial.scratch),
                    "\"out\":[{\"port\":2,\"packets\":2,\"bytes\":2108},"
                    "{\"port\":\"drop\",\"packets\":1,\"bytes\":1054}]");
    ck_assert_uint_eq(summary->ports.count, 2);
    ck_assert_double_eq(summary->ports.items[0].in.packets, 5);
    end(&trial);
}

TEST(each_kind_of_flow_is_written_as_ovs_ofctl_writes_its_match)
{
#define MACS "020000000002 020000000001 "
    static const char *const cases[][2] = {
        {MACS
         "0806 0001 0800 0604 0001 020000000001 c6336401 000000000000 c6336402",
         "arp,arp_spa=198.51.100.1,arp_tpa=198.51.100.2,arp_op=1\n"},
        {MACS "8100 2005 0800 4500001c 00000000 40010000 c6336401 c6336402 "
              "08000000 00000000",
         "icmp,dl_vlan=5,nw_src=198.51.100.1,nw_dst=198.51.100.2,icmp_type=8,"
         "icmp_code=0\n"},
        {MACS "86dd 60000000 00081140 20010db8000000000000000000000001 "
              "20010db8000000000000000000000002 00350400 00080000",
         "udp6,ipv6_src=2001:db8::1,ipv6_dst=2001:db8::2,tp_src=53,tp_dst="
         "1024\n"},
        {MACS "88cc 0000",
         "dl_src=02:00:00:00:00:01,dl_dst=02:00:00:00:00:02,dl_type=0x88cc\n"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct trial trial;

        begin(&trial);
        take(&trial,
             &(struct trace_event){.kind = TRACE_PACKET,
                                   .bytes = unit_hex(cases[i][0]),
                                   .packet.link_type = LINK_LAYER_ETHERNET});
        traffic_flow_format_text(&trial.scratch,
                                 traffic_finish(trial.tally)->flows.items[0]);
        assert_contains(buffer_string(&trial.scratch), cases[i][1]);
        end(&trial);
    }
}
