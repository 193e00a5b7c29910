#include "inspect/flow_lifetime.h"

#include <inttypes.h>

#include "base/emitter.h"
#include "inspect/column.h"
#include "inspect/latency.h"
#include "openflow/action/action_text.h"
#include "openflow/match/match_text.h"

/* The widths of the columns, with the space after them. */
enum {
    CLOCK_WIDTH = 9,
    SWITCH_WIDTH = 18,
    ASKER_WIDTH = 27,
    TIME_WIDTH = 10,
    END_WIDTH = 14,
};

static const char *const end_names[] = {
    [FLOW_LIFETIME_INSTALLED] = "installed",
    [FLOW_LIFETIME_UNKNOWN] = "unknown",
    [FLOW_LIFETIME_VANISHED] = "vanished",
    [FLOW_LIFETIME_DELETED] = "deleted",
    [FLOW_LIFETIME_REPLACED] = "replaced",
    [FLOW_LIFETIME_REFUSED] = "refused",
    [FLOW_LIFETIME_IDLE_TIMEOUT] = "idle_timeout",
    [FLOW_LIFETIME_HARD_TIMEOUT] = "hard_timeout",
    [FLOW_LIFETIME_GROUP_DELETED] = "group_deleted",
    [FLOW_LIFETIME_METER_DELETED] = "meter_deleted",
    [FLOW_LIFETIME_EVICTED] = "evicted",
};

void
flow_lifetime_set_asker(struct flow_lifetime *life,
                        struct pairing_result answer)
{
    const struct header *header = &answer.packet_in->header;
    uint16_t type = header_get(header, FIELD_ETH_TYPE);
    struct flow_lifetime_asker *asker = &life->asker;

    *asker = (struct flow_lifetime_asker){
        .clock = answer.packet_in->clock,
        .dpid = answer.packet_in->dpid,
        .in_port = header_get(header, FIELD_IN_PORT),
        .evidence = answer.evidence,
        .setup_time =
            MAX(latency_between(answer.packet_in->time, life->time), 0),
    };
    memcpy(asker->mac, header->eth_src, sizeof asker->mac);
    if (type == ETH_TYPE_IPV4 || type == ETH_TYPE_ARP) {
        asker->ip_size = sizeof header->nw_src;
        memcpy(asker->ip, header->nw_src, asker->ip_size);
    } else if (type == ETH_TYPE_IPV6) {
        asker->ip_size = sizeof header->ipv6_src;
        memcpy(asker->ip, header->ipv6_src, asker->ip_size);
    }
}

void
flow_lifetime_set_removal(struct flow_lifetime *life,
                          const struct flow_removed *removed)
{
    static const enum flow_lifetime_end ends[] = {
        [FLOW_REMOVED_IDLE_TIMEOUT] = FLOW_LIFETIME_IDLE_TIMEOUT,
        [FLOW_REMOVED_HARD_TIMEOUT] = FLOW_LIFETIME_HARD_TIMEOUT,
        [FLOW_REMOVED_DELETE] = FLOW_LIFETIME_DELETED,
        [FLOW_REMOVED_GROUP_DELETE] = FLOW_LIFETIME_GROUP_DELETED,
        [FLOW_REMOVED_METER_DELETE] = FLOW_LIFETIME_METER_DELETED,
        [FLOW_REMOVED_EVICTION] = FLOW_LIFETIME_EVICTED,
    };
    const struct flow_counts *counts = &removed->counts;

    life->end = removed->reason < ARRAY_SIZE(ends) ? ends[removed->reason]
                                                   : FLOW_LIFETIME_VANISHED;
    life->packets = counts->packets;
    life->bytes = counts->bytes;

    /* Some switches leave the duration at zero. */
    if (counts->duration.seconds || counts->duration.nanoseconds) {
        life->lifetime =
            counts->duration.seconds * SECOND + counts->duration.nanoseconds;
    }
}

static void
put_ip(struct buffer *out, const struct flow_lifetime_asker *asker)
{
    (asker->ip_size == IPV4_ADDRESS_SIZE ? ipv4_format
                                         : ipv6_format)(out, asker->ip);
}

/* Text. */

void
flow_lifetime_format_heading(struct buffer *out)
{
    buffer_printf(out, "%-*s%-*s%-*s%-*s%-*s%-*s%s\n", CLOCK_WIDTH, "Clock",
                  SWITCH_WIDTH, "Switch", ASKER_WIDTH, "Asked by", TIME_WIDTH,
                  "Set-up", TIME_WIDTH, "Lifetime", END_WIDTH, "End", "Flow");
}

static void
put_asker(struct buffer *out, const struct flow_lifetime *life)
{
    const struct flow_lifetime_asker *asker = &life->asker;

    if (!asker->clock) {
        buffer_put_string(out, life->clock ? "no packet-in" : "-");
        return;
    }
    if (asker->ip_size) {
        put_ip(out, asker);
    } else {
        ethernet_format(out, asker->mac);
    }
    if (asker->dpid == life->dpid) {
        buffer_put_string(out, " port ");
        port_format(out, asker->in_port, NULL);
    } else {
        buffer_put_string(out, " upstream");
    }
}

static void
put_flow(struct buffer *out, const struct flow_lifetime *life)
{
    if (life->has_actions) {
        rule_format(out, life->rule, NULL);
    } else {
        if (life->rule->table && life->rule->table != TABLE_NONE) {
            buffer_printf(out, "table=%u, ", life->rule->table);
        }
        rule_format_match(out, life->rule, NULL);
    }
    if (life->packets != COUNT_UNKNOWN && life->bytes != COUNT_UNKNOWN) {
        buffer_printf(out, " (%" PRIu64 " packets, %" PRIu64 " bytes)",
                      life->packets, life->bytes);
    }
}

void
flow_lifetime_format_text(struct buffer *out, const struct flow_lifetime *life)
{
    size_t start = out->size;

    if (life->clock) {
        buffer_put_decimal(out, life->clock);
    } else {
        buffer_put_char(out, '-');
    }
    end_column(out, &start, CLOCK_WIDTH);
    buffer_put_hex(out, life->dpid, 2 * sizeof life->dpid);
    buffer_put_string(out, life->synthetic ? "*" : "");
    end_column(out, &start, SWITCH_WIDTH);
    put_asker(out, life);
    end_column(out, &start, ASKER_WIDTH);

    if (life->asker.clock) {
        latency_format(out, life->asker.setup_time);
    } else {
        buffer_put_char(out, '-');
    }
    end_column(out, &start, TIME_WIDTH);
    if (life->lifetime != LIFETIME_UNKNOWN) {
        buffer_put_string(out, life->end == FLOW_LIFETIME_INSTALLED ? ">" : "");
        latency_format(out, life->lifetime);
    } else {
        buffer_put_char(out, '-');
    }
    end_column(out, &start, TIME_WIDTH);

    buffer_put_string(out, end_names[life->end]);
    end_column(out, &start, END_WIDTH);
    put_flow(out, life);
    buffer_put_char(out, '\n');
}

/* JSON. */

static void
emit_unless(struct emitter *json, const char *key, uint64_t value,
            uint64_t unknown)
{
    if (value == unknown) {
        emit_null(json, key);
    } else {
        emit_uint(json, key, value);
    }
}

static void
emit_asker(struct emitter *json, const struct flow_lifetime_asker *asker)
{
    emit_object_begin(json, "asked_by");
    emit_uint(json, "clock", asker->clock);
    emit_dpid(json, "dpid", asker->dpid);
    emit_uint(json, "in_port", asker->in_port);

    size_t start = emit_formatted_begin(json, "mac");
    ethernet_format(json->out, asker->mac);
    emit_formatted_end(json, start);
    if (asker->ip_size) {
        start = emit_formatted_begin(json, "ip");
        put_ip(json->out, asker);
        emit_formatted_end(json, start);
    } else {
        emit_null(json, "ip");
    }
    emit_string(json, "evidence", pairing_evidence_name(asker->evidence));
    emit_object_end(json);
    emit_real(json, "setup_time", (double) asker->setup_time / SECOND);
}

static void
emit_rule(struct emitter *json, const struct flow_lifetime *life)
{
    const struct rule *rule = life->rule;

    emit_unless(json, "table", rule->table, TABLE_NONE);
    emit_uint(json, "priority", rule->priority);
    emit_hex(json, "cookie", rule->cookie);

    size_t start = emit_formatted_begin(json, "match");
    match_format(json->out, &rule->match, NULL);
    emit_formatted_end(json, start);
    if (life->has_actions) {
        start = emit_formatted_begin(json, "actions");
        actions_format(json->out, &rule->actions, NULL);
        emit_formatted_end(json, start);
    } else {
        emit_null(json, "actions");
    }
    emit_uint(json, "idle_timeout", rule->idle_timeout);
    emit_uint(json, "hard_timeout", rule->hard_timeout);
}

void
flow_lifetime_format_json(struct buffer *out, const struct flow_lifetime *life)
{
    struct emitter json = {.out = out, .json = true};

    emit_line_begin(&json);
    emit_string(&json, "kind", "flow");
    emit_unless(&json, "clock", life->clock, 0);
    if (life->clock) {
        emit_time(&json, "time", life->time);
    } else {
        emit_null(&json, "time");
    }
    emit_dpid(&json, "dpid", life->dpid);
    emit_bool(&json, "synthetic", life->synthetic);
    emit_rule(&json, life);
    if (life->asker.clock) {
        emit_asker(&json, &life->asker);
    } else {
        emit_null(&json, "asked_by");
        emit_null(&json, "setup_time");
    }

    emit_uint(&json, "modifications", life->modifications);
    emit_string(&json, "end", end_names[life->end]);
    emit_unless(&json, "end_clock", life->end_clock, 0);
    if (life->lifetime == LIFETIME_UNKNOWN) {
        emit_null(&json, "lifetime");
    } else {
        emit_real(&json, "lifetime", (double) life->lifetime / SECOND);
    }
    emit_unless(&json, "packets", life->packets, COUNT_UNKNOWN);
    emit_unless(&json, "bytes", life->bytes, COUNT_UNKNOWN);
    emit_line_end(&json);
}
