#include "inspect/traffic_report.h"

#include <inttypes.h>

#include "base/emitter.h"
#include "base/timestamp.h"
#include "inspect/column.h"
#include "inspect/egress.h"
#include "inspect/latency.h"
#include "openflow/match/match_text.h"

/* The widths of the columns, with the space after them. */
enum {
    SWITCH_WIDTH = 18,
    PORT_WIDTH = 7,
    EXITS_WIDTH = 9,
    PACKETS_WIDTH = 12,
    BYTES_WIDTH = 13,
    RATE_WIDTH = 10,
    TIME_WIDTH = 10,
};

static uint64_t
whole(double amount)
{
    return amount < (double) INT64_MAX ? (uint64_t) (amount + 0.5) : INT64_MAX;
}

static bool
is_icmp(const struct traffic_key *key)
{
    return key->protocol == IP_PROTOCOL_ICMP
           || key->protocol == IP_PROTOCOL_ICMPV6;
}

static void
match_addresses(struct match_builder *match, const struct traffic_key *key,
                enum field_id source, enum field_id destination)
{
    match_builder_set_bytes(match, field_get(source), key->source, NULL);
    match_builder_set_bytes(match, field_get(destination), key->destination,
                            NULL);
}

/* In the syntax that --match takes.  ARP's fields lie where IPv4's do, and
 * ICMPv6's where ICMP's do. */
static void
put_match(struct buffer *out, const struct traffic_key *key)
{
    struct match_builder builder = {0};
    struct arena arena = {0};

    match_builder_set(&builder, FIELD_ETH_TYPE, key->eth_type);
    if (key->vlan) {
        match_builder_set_masked(&builder, FIELD_VLAN_TCI, key->vlan,
                                 VLAN_PRESENT | VLAN_VID_MASK);
    }
    if (!key->has_network) {
        match_addresses(&builder, key, FIELD_ETH_SRC, FIELD_ETH_DST);
    } else if (key->eth_type == ETH_TYPE_IPV6) {
        match_addresses(&builder, key, FIELD_IPV6_SRC, FIELD_IPV6_DST);
    } else {
        match_addresses(&builder, key, FIELD_IP_SRC, FIELD_IP_DST);
    }
    if (key->has_network) {
        match_builder_set(&builder, FIELD_NW_PROTO, key->protocol);
    }
    if (key->has_ports && is_icmp(key)) {
        match_builder_set(&builder, FIELD_ICMP_TYPE, key->source_port);
        match_builder_set(&builder, FIELD_ICMP_CODE, key->destination_port);
    } else if (key->has_ports) {
        match_builder_set(&builder, FIELD_TP_SRC, key->source_port);
        match_builder_set(&builder, FIELD_TP_DST, key->destination_port);
    }

    struct match match = match_build(&builder, &arena);
    match_format(out, &match, NULL);
    arena_destroy(&arena);
}

static void
put_port(struct buffer *out, const struct traffic_place *place)
{
    if (!place->port) {
        buffer_put_char(out, '-');
    } else if (place->kind == PLACE_SFLOW) {
        buffer_printf(out, "if%" PRIu32, place->port);
    } else if (place->port == EXIT_DROPPED) {
        buffer_put_string(out, "drop");
    } else {
        port_format(out, place->port, NULL);
    }
}

/* Text. */

static void
put_place(struct buffer *out, size_t *start, const struct traffic_place *place)
{
    if (place->kind == PLACE_OPENFLOW) {
        buffer_put_hex(out, place->device, 2 * sizeof place->device);
    } else if (place->kind == PLACE_SFLOW) {
        buffer_printf(out, "sFlow agent %" PRIu64, place->device);
    } else {
        buffer_put_char(out, '-');
    }
    end_column(out, start, SWITCH_WIDTH);
    put_port(out, place);
    end_column(out, start, PORT_WIDTH);
}

static void
put_bit_rate(struct buffer *out, double rate)
{
    static const char *const prefixes[] = {"", "k", "M", "G", "T"};
    const double step = 1000, rounds_up = 999.5;
    size_t i = 0;

    if (!rate) {
        buffer_put_char(out, '-');
        return;
    }
    for (; rate >= rounds_up && i < ARRAY_SIZE(prefixes) - 1; i++) {
        rate /= step;
    }
    buffer_printf(out, "%.3g%sb/s", rate, prefixes[i]);
}

static void
put_amount(struct buffer *out, size_t *start, struct traffic_amount amount,
           bool is_estimate, double bit_rate)
{
    const char *mark = is_estimate && amount.packets ? "~" : "";

    buffer_put_string(out, mark);
    buffer_put_decimal(out, whole(amount.packets));
    end_column(out, start, PACKETS_WIDTH);
    buffer_put_string(out, mark);
    buffer_put_decimal(out, whole(amount.bytes));
    end_column(out, start, BYTES_WIDTH);
    put_bit_rate(out, bit_rate);
}

void
traffic_flow_format_heading(struct buffer *out)
{
    buffer_printf(out, "%-*s%-*s%-*s%-*s%-*s%-*s%-*s%s\n", SWITCH_WIDTH,
                  "Switch", PORT_WIDTH, "In", EXITS_WIDTH, "Out", PACKETS_WIDTH,
                  "Packets", BYTES_WIDTH, "Bytes", RATE_WIDTH, "Rate",
                  TIME_WIDTH, "Duration", "Data flow");
}

void
traffic_flow_format_text(struct buffer *out, const struct traffic_flow *flow)
{
    size_t start = out->size;

    put_place(out, &start, &flow->key.in);
    for (size_t i = 0; i < flow->exits.count; i++) {
        buffer_put_string(out, i ? "," : "");
        put_port(out, &flow->exits.items[i].place);
    }
    buffer_put_string(out, flow->exits.count ? "" : "-");
    end_column(out, &start, EXITS_WIDTH);
    put_amount(out, &start, flow->amount, flow->method != TRAFFIC_COUNTED,
               flow->bit_rate);
    end_column(out, &start, RATE_WIDTH);
    latency_format(out, MAX(latency_between(flow->first, flow->last), 0));
    end_column(out, &start, TIME_WIDTH);

    if (flow->key.is_rest) {
        buffer_put_string(out, "all further flows");
    } else if (flow->key.is_opaque) {
        buffer_put_string(out, "frames that are not Ethernet");
    } else {
        put_match(out, &flow->key);
    }
    if (flow->method != TRAFFIC_COUNTED) {
        buffer_printf(out, " (%" PRIu64 " sample%s%s)", flow->samples,
                      flow->samples == 1 ? "" : "s",
                      flow->method == TRAFFIC_SEQUENCE ? ", by sequence" : "");
    }
    buffer_put_char(out, '\n');
}

void
traffic_port_format_heading(struct buffer *out)
{
    buffer_printf(out, "%-*s%-*s%-*s%-*s%-*s%-*s%-*s%s\n", SWITCH_WIDTH,
                  "Switch", PORT_WIDTH, "Port", PACKETS_WIDTH, "Packets in",
                  BYTES_WIDTH, "Bytes in", RATE_WIDTH, "Load in", PACKETS_WIDTH,
                  "Packets out", BYTES_WIDTH, "Bytes out", "Load out");
}

void
traffic_port_format_text(struct buffer *out, const struct traffic_port *port,
                         int64_t duration)
{
    size_t start = out->size;

    put_place(out, &start, &port->place);
    put_amount(out, &start, port->in, port->is_estimate,
               traffic_bit_rate(port->in.bytes, duration));
    end_column(out, &start, RATE_WIDTH);
    put_amount(out, &start, port->out, port->is_estimate,
               traffic_bit_rate(port->out.bytes, duration));
    buffer_put_char(out, '\n');
}

/* JSON. */

static void
emit_known(struct emitter *json, const char *key, bool is_known, uint64_t value)
{
    if (is_known) {
        emit_uint(json, key, value);
    } else {
        emit_null(json, key);
    }
}

static void
emit_switch(struct emitter *json, const struct traffic_place *place)
{
    if (place->kind == PLACE_OPENFLOW) {
        emit_dpid(json, "dpid", place->device);
    } else {
        emit_null(json, "dpid");
    }
    if (place->kind == PLACE_SFLOW) {
        emit_uint(json, "sampler", place->device);
    }
}

/* A number if it is an ordinary OpenFlow port, and otherwise as in text. */
static void
emit_port(struct emitter *json, const char *key,
          const struct traffic_place *place)
{
    if (!place->port
        || (place->kind != PLACE_SFLOW && place->port < PORT_MAX)) {
        emit_known(json, key, place->port, place->port);
    } else {
        size_t start = emit_formatted_begin(json, key);

        put_port(json->out, place);
        emit_formatted_end(json, start);
    }
}

static void
emit_amount(struct emitter *json, struct traffic_amount amount)
{
    emit_uint(json, "packets", whole(amount.packets));
    emit_uint(json, "bytes", whole(amount.bytes));
}

static void
emit_address(struct emitter *json, const char *name,
             const struct traffic_key *key, const uint8_t *address)
{
    size_t start = emit_formatted_begin(json, name);

    (!key->has_network                ? ethernet_format
     : key->eth_type == ETH_TYPE_IPV6 ? ipv6_format
                                      : ipv4_format)(json->out, address);
    emit_formatted_end(json, start);
}

static void
emit_key(struct emitter *json, const struct traffic_key *key)
{
    bool has_ports = key->has_ports && !is_icmp(key);

    if (key->is_rest || key->is_opaque) {
        emit_null(json, "match");
        return;
    }

    size_t start = emit_formatted_begin(json, "match");
    put_match(json->out, key);
    emit_formatted_end(json, start);
    emit_address(json, "source", key, key->source);
    emit_address(json, "destination", key, key->destination);
    emit_known(json, "source_port", has_ports, key->source_port);
    emit_known(json, "destination_port", has_ports, key->destination_port);
}

void
traffic_flow_format_json(struct buffer *out, const struct traffic_flow *flow)
{
    static const char *const methods[] = {
        [TRAFFIC_COUNTED] = "counted",
        [TRAFFIC_SCALED] = "scaled",
        [TRAFFIC_SEQUENCE] = "sequence",
    };
    struct emitter json = {.out = out, .json = true};
    bool has_progress = flow->progress.segments > 1;

    emit_line_begin(&json);
    emit_string(&json, "kind", "data_flow");
    emit_uint(&json, "clock", flow->clock);
    emit_time(&json, "time", flow->first);
    emit_real(&json, "duration",
              (double) latency_between(flow->first, flow->last) / SECOND);
    emit_switch(&json, &flow->key.in);
    emit_port(&json, "in_port", &flow->key.in);
    emit_key(&json, &flow->key);

    emit_amount(&json, flow->amount);
    emit_known(&json, "bit_rate", flow->bit_rate, whole(flow->bit_rate));
    emit_uint(&json, "samples", flow->samples);
    emit_string(&json, "method", methods[flow->method]);
    emit_known(&json, "tcp_bytes", has_progress, flow->progress.bytes);
    emit_known(&json, "tcp_repeats", has_progress, flow->progress.repeats);

    emit_list_begin(&json, "out");
    for (size_t i = 0; i < flow->exits.count; i++) {
        emit_object_begin(&json, NULL);
        emit_port(&json, "port", &flow->exits.items[i].place);
        emit_amount(&json, flow->exits.items[i].amount);
        emit_object_end(&json);
    }
    emit_list_end(&json);
    emit_bool(&json, "out_inferred", flow->exits_are_predicted);
    emit_line_end(&json);
}

static void
emit_direction(struct emitter *json, const char *key,
               struct traffic_amount amount, uint64_t flows, int64_t duration)
{
    emit_object_begin(json, key);
    emit_uint(json, "flows", flows);
    emit_amount(json, amount);
    emit_known(json, "bit_rate", traffic_bit_rate(1, duration),
               whole(traffic_bit_rate(amount.bytes, duration)));
    emit_object_end(json);
}

void
traffic_port_format_json(struct buffer *out, const struct traffic_port *port,
                         int64_t duration)
{
    struct emitter json = {.out = out, .json = true};

    emit_line_begin(&json);
    emit_string(&json, "kind", "port");
    emit_switch(&json, &port->place);
    emit_port(&json, "port", &port->place);
    emit_bool(&json, "estimated", port->is_estimate);
    emit_direction(&json, "in", port->in, port->flows_in, duration);
    emit_direction(&json, "out", port->out, port->flows_out, duration);
    emit_line_end(&json);
}
