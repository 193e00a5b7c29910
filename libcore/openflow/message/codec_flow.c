/* Reads and writes the messages that change flows and report on them. */

#include "openflow/message/body_codecs.h"

enum {
    FLAG_EMERGENCY_1_0 = 1 << 2,
    FLAGS_OF_EVERY_VERSION = RULE_SEND_FLOW_REMOVED | RULE_CHECK_OVERLAP,
};

/* OpenFlow 1.5's extensible statistics. */
enum { OXS_CLASS_BASIC = 0x8002 };
enum {
    OXS_DURATION = 0,
    OXS_IDLE_TIME = 1,
    OXS_FLOW_COUNT = 3,
    OXS_PACKET_COUNT = 4,
    OXS_BYTE_COUNT = 5,
};

static void
layout_flags(struct codec *codec, struct rule *rule)
{
    uint16_t flags = rule->flags & ~RULE_EMERGENCY;

    if (!codec_is_1_0(codec)) {
        CODEC_UINT(codec, 2, flags);
        CODEC_DEFAULT(codec, rule->flags, flags & ~RULE_EMERGENCY);
        return;
    }
    flags = (flags & FLAGS_OF_EVERY_VERSION)
            | (rule->flags & RULE_EMERGENCY ? FLAG_EMERGENCY_1_0 : 0);
    CODEC_UINT(codec, 2, flags);
    CODEC_DEFAULT(codec, rule->flags,
                  (flags & FLAGS_OF_EVERY_VERSION)
                      | (flags & FLAG_EMERGENCY_1_0 ? RULE_EMERGENCY : 0));
}

static void
layout_importance(struct codec *codec, struct rule *rule)
{
    if (codec->version >= OPENFLOW_1_4) {
        CODEC_UINT(codec, 2, rule->importance);
    } else {
        codec_pad(codec, 2);
    }
}

static void
layout_timeouts(struct codec *codec, struct rule *rule)
{
    CODEC_UINT(codec, 2, rule->idle_timeout);
    CODEC_UINT(codec, 2, rule->hard_timeout);
}

static void
layout_traffic(struct codec *codec, struct flow_counts *counts)
{
    CODEC_UINT(codec, 8, counts->packets);
    CODEC_UINT(codec, 8, counts->bytes);
}

static void
layout_command(struct codec *codec, struct flow_mod *mod)
{
    CODEC_UINT(codec, 1, mod->command);
    codec_limit(codec, mod->command, FLOW_DELETE_STRICT, OFPFMFC_BAD_COMMAND,
                "flow-mod command");
}

/* The cookie and the command of 1.0, and the table that Nicira put between. */
static void
layout_command_1_0(struct codec *codec, struct message *message)
{
    struct flow_mod *mod = &message->flow_mod;
    bool modifies =
        mod->command == FLOW_MODIFY || mod->command == FLOW_MODIFY_STRICT;
    uint64_t cookie =
        modifies && !mod->sets_cookie ? COOKIE_NONE : mod->rule.cookie;
    bool names_table = message->table_in_command || !codec_is_1_0(codec);
    uint8_t table =
        names_table || mod->rule.table != TABLE_NONE ? mod->rule.table : 0;

    CODEC_UINT(codec, 8, cookie);
    CODEC_UINT(codec, 1, table);
    layout_command(codec, mod);
    if (!codec_reads(codec)) {
        return;
    }

    /* A table shows that the extension was turned on before the recording. */
    message->table_in_command =
        names_table || table || codec->context.flow_mod_table_id;
    mod->rule.table = message->table_in_command || mod->command == FLOW_ADD
                          ? table
                          : TABLE_NONE;
    mod->rule.cookie = cookie == COOKIE_NONE ? 0 : cookie;
    mod->sets_cookie =
        cookie != COOKIE_NONE
        && (mod->command == FLOW_MODIFY || mod->command == FLOW_MODIFY_STRICT);
    mod->out_group = GROUP_ANY;
}

/* A match with no wildcards would take the highest priority.  Where the rule
 * has another, wildcard the priority of the VLAN tag that its packets lack. */
static void
keep_priority(struct codec *codec, const struct rule *rule)
{
    enum { WILDCARD_VLAN_PCP = 1 << 20 };
    struct buffer *out = codec->out;
    struct cursor match = cursor_open(out->data + codec->body_start,
                                      out->size - codec->body_start);
    uint64_t tci;

    if (codec_is_ok(codec) && rule->priority != RULE_HIGHEST_PRIORITY
        && match_10_is_exact(&match)
        && match_get(&rule->match, FIELD_VLAN_TCI, &tci, NULL) && !tci) {
        buffer_set_uint(out, codec->body_start, WILDCARD_VLAN_PCP, 4);
    }
}

static void
layout_flow_mod_1_0(struct codec *codec, struct message *message)
{
    struct flow_mod *mod = &message->flow_mod;
    bool is_exact = false;

    if (!codec_is_nicira(codec)) {
        is_exact = codec_reads(codec) && match_10_is_exact(codec->in);
        codec_match(codec, &mod->rule.match);
        if (!codec_reads(codec)) {
            keep_priority(codec, &mod->rule);
        }
        if (mod->cookie.mask) {
            codec_fail(codec, OFPBMC_BAD_FIELD,
                       "OpenFlow 1.0 cannot pick flows by cookie");
        }
    }
    layout_command_1_0(codec, message);
    layout_timeouts(codec, &mod->rule);
    CODEC_UINT(codec, 2, mod->rule.priority);
    CODEC_UINT(codec, 4, mod->buffer_id);
    codec_port_16(codec, &mod->out_port);
    layout_flags(codec, &mod->rule);
    if (is_exact) {
        mod->rule.priority = RULE_HIGHEST_PRIORITY;
    }
    if (codec_is_nicira(codec)) {
        struct span match;

        span_length(codec, &match);
        codec_pad(codec, 6);
        codec_nicira_match(codec, &match, &mod->rule.match, &mod->cookie);
    }
}

static void
layout_flow_mod_1_3(struct codec *codec, struct flow_mod *mod)
{
    struct cookie_filter cookie = mod->cookie;

    if (mod->command == FLOW_ADD) {
        cookie = (struct cookie_filter){.value = mod->rule.cookie};
    }
    CODEC_UINT(codec, 8, cookie.value);
    CODEC_UINT(codec, 8, cookie.mask);
    CODEC_UINT(codec, 1, mod->rule.table);
    layout_command(codec, mod);
    layout_timeouts(codec, &mod->rule);
    CODEC_UINT(codec, 2, mod->rule.priority);
    CODEC_UINT(codec, 4, mod->buffer_id);
    CODEC_UINT(codec, 4, mod->out_port);
    CODEC_UINT(codec, 4, mod->out_group);
    layout_flags(codec, &mod->rule);
    layout_importance(codec, &mod->rule);
    codec_match(codec, &mod->rule.match);
    if (!codec_reads(codec)) {
        return;
    }

    /* Leave out what the command ignores. */
    if (mod->command == FLOW_ADD) {
        mod->rule.cookie = cookie.value;
    } else {
        cookie.value &= cookie.mask;
        mod->cookie = cookie;
        mod->rule.importance = 0;
    }
    if (mod->command < FLOW_DELETE) {
        mod->out_group = GROUP_ANY;
    }
}

void
layout_flow_mod(struct codec *codec, struct message *message)
{
    if (codec_is_1_0(codec) || codec_is_nicira(codec)) {
        layout_flow_mod_1_0(codec, message);
    } else {
        layout_flow_mod_1_3(codec, &message->flow_mod);
    }
    codec_instructions(codec, &message->flow_mod.rule.actions);
}

static void
layout_statistic(struct codec *codec, unsigned int field,
                 struct flow_counts *counts)
{
    struct duration idle = {.seconds = counts->idle_age - 1};

    switch (field) {
    case OXS_DURATION:
        codec_duration(codec, &counts->duration);
        break;
    case OXS_IDLE_TIME:
        codec_duration(codec, &idle);
        CODEC_DEFAULT(codec, counts->idle_age, idle.seconds + 1);
        break;
    case OXS_FLOW_COUNT:
        CODEC_UINT(codec, 4, counts->flows);
        break;
    case OXS_PACKET_COUNT:
        CODEC_UINT(codec, 8, counts->packets);
        break;
    case OXS_BYTE_COUNT:
        CODEC_UINT(codec, 8, counts->bytes);
        break;
    default:
        break;
    }
}

static void
read_statistics(struct codec *codec, struct flow_counts *counts)
{
    struct cursor *entries = codec->in;

    counts->packets = counts->bytes = COUNT_UNKNOWN;
    counts->duration = (struct duration){DURATION_UNKNOWN, DURATION_UNKNOWN};
    while (entries->left) {
        uint16_t class = cursor_u16(entries);
        uint8_t field = cursor_u8(entries) >> 1;
        struct cursor value = cursor_sub(entries, cursor_u8(entries));

        codec->in = &value;
        if (class == OXS_CLASS_BASIC) {
            layout_statistic(codec, field, counts);
        }
        codec->in = entries;
    }
}

static void
write_statistics(struct codec *codec, struct flow_counts *counts)
{
    bool is_aggregate = codec->row->type == MESSAGE_AGGREGATE_STATS_REPLY;
    const bool wanted[] = {
        [OXS_DURATION] =
            !is_aggregate && counts->duration.seconds != DURATION_UNKNOWN,
        [OXS_IDLE_TIME] = counts->idle_age,
        [OXS_FLOW_COUNT] = is_aggregate || counts->flows,
        [OXS_PACKET_COUNT] = counts->packets != COUNT_UNKNOWN,
        [OXS_BYTE_COUNT] = counts->bytes != COUNT_UNKNOWN,
    };

    /* As Open vSwitch has them, so that a reply can be rewritten unseen. */
    static const uint8_t order[] = {OXS_DURATION, OXS_IDLE_TIME,
                                    OXS_PACKET_COUNT, OXS_BYTE_COUNT,
                                    OXS_FLOW_COUNT};

    for (size_t i = 0; i < ARRAY_SIZE(order); i++) {
        unsigned int field = order[i];

        if (wanted[field]) {
            buffer_put_u16(codec->out, OXS_CLASS_BASIC);
            buffer_put_u8(codec->out, field << 1);
            buffer_put_u8(codec->out, field == OXS_FLOW_COUNT ? 4 : 8);
            layout_statistic(codec, field, counts);
        }
    }
}

static void
layout_statistics(struct codec *codec, struct flow_counts *counts)
{
    struct span record;

    record_begin(codec, &record);
    codec_pad(codec, 2);
    record_length(codec, &record);
    if (codec_reads(codec)) {
        read_statistics(codec, counts);
    } else {
        write_statistics(codec, counts);
    }
    span_close(codec, &record);
    codec_align(codec, record.length);
}

static void
layout_flow_removed_1_0(struct codec *codec, struct flow_removed *removed)
{
    struct rule *rule = &removed->rule;
    bool is_nicira = codec_is_nicira(codec);
    uint8_t table = is_nicira ? rule->table + 1 : 0; /* 0 is unknown. */
    struct span match;

    if (!is_nicira) {
        codec_match(codec, &rule->match);
    }
    CODEC_UINT(codec, 8, rule->cookie);
    CODEC_UINT(codec, 2, rule->priority);
    CODEC_UINT(codec, 1, removed->reason);
    CODEC_UINT(codec, 1, table);
    CODEC_DEFAULT(codec, rule->table, is_nicira ? table - 1 : TABLE_NONE);
    codec_duration(codec, &removed->counts.duration);
    CODEC_UINT(codec, 2, rule->idle_timeout);
    span_length(codec, &match); /* Padding in the standard form. */
    layout_traffic(codec, &removed->counts);
    if (is_nicira) {
        codec_nicira_match(codec, &match, &rule->match, NULL);
    }
}

void
layout_flow_removed(struct codec *codec, struct message *message)
{
    struct flow_removed *removed = &message->flow_removed;
    struct rule *rule = &removed->rule;

    if (codec_is_1_0(codec) || codec_is_nicira(codec)) {
        layout_flow_removed_1_0(codec, removed);
    } else if (codec->version < OPENFLOW_1_5) {
        CODEC_UINT(codec, 8, rule->cookie);
        CODEC_UINT(codec, 2, rule->priority);
        CODEC_UINT(codec, 1, removed->reason);
        CODEC_UINT(codec, 1, rule->table);
        codec_duration(codec, &removed->counts.duration);
        layout_timeouts(codec, rule);
        layout_traffic(codec, &removed->counts);
        codec_match(codec, &rule->match);
    } else {
        CODEC_UINT(codec, 1, rule->table);
        CODEC_UINT(codec, 1, removed->reason);
        CODEC_UINT(codec, 2, rule->priority);
        layout_timeouts(codec, rule);
        CODEC_UINT(codec, 8, rule->cookie);
        codec_match(codec, &rule->match);
        layout_statistics(codec, &removed->counts);
    }
}

void
layout_flow_request(struct codec *codec, struct message *message)
{
    struct flow_request *request = &message->flow_request;
    struct span match;

    CODEC_DEFAULT(codec, request->out_group, GROUP_ANY);
    if (codec_is_nicira(codec)) {
        codec_port_16(codec, &request->out_port);
        span_length(codec, &match);
        CODEC_UINT(codec, 1, request->table);
        codec_pad(codec, 3);
        codec_nicira_match(codec, &match, &request->match, &request->cookie);
    } else if (codec_is_1_0(codec)) {
        codec_match(codec, &request->match);
        CODEC_UINT(codec, 1, request->table);
        codec_pad(codec, 1);
        codec_port_16(codec, &request->out_port);
    } else {
        CODEC_UINT(codec, 1, request->table);
        codec_pad(codec, 3);
        CODEC_UINT(codec, 4, request->out_port);
        CODEC_UINT(codec, 4, request->out_group);
        codec_pad(codec, 4);
        CODEC_UINT(codec, 8, request->cookie.value);
        CODEC_UINT(codec, 8, request->cookie.mask);
        CODEC_DEFAULT(codec, request->cookie.value,
                      request->cookie.value & request->cookie.mask);
        codec_match(codec, &request->match);
    }
}

/* What lies between a flow's length and its instructions, before 1.5. */
static void
layout_flow_1_0(struct codec *codec, struct flow_stats *flow)
{
    struct rule *rule = &flow->rule;
    struct span match;

    CODEC_UINT(codec, 1, rule->table);
    codec_pad(codec, 1);
    if (codec_is_1_0(codec) && !codec_is_nicira(codec)) {
        codec_match(codec, &rule->match);
    }
    codec_duration(codec, &flow->counts.duration);
    CODEC_UINT(codec, 2, rule->priority);
    layout_timeouts(codec, rule);
    if (codec_is_nicira(codec)) {
        span_length(codec, &match);
        CODEC_UINT(codec, 2, flow->counts.idle_age);
        CODEC_UINT(codec, 2, flow->counts.hard_age);
    } else if (codec_is_1_0(codec)) {
        codec_pad(codec, 6);
    } else {
        layout_flags(codec, rule);
        layout_importance(codec, rule);
        codec_pad(codec, 2);
    }
    CODEC_UINT(codec, 8, rule->cookie);
    layout_traffic(codec, &flow->counts);
    if (codec_is_nicira(codec)) {
        codec_nicira_match(codec, &match, &rule->match, NULL);
    } else if (!codec_is_1_0(codec)) {
        codec_match(codec, &rule->match);
    }
}

static void
layout_flow(struct codec *codec, struct flow_stats *flow)
{
    struct rule *rule = &flow->rule;
    struct span record;

    record_begin(codec, &record);
    record_length(codec, &record);
    if (codec->version < OPENFLOW_1_5) {
        layout_flow_1_0(codec, flow);
    } else {
        codec_pad(codec, 2);
        CODEC_UINT(codec, 1, rule->table);
        codec_pad(codec, 1);
        CODEC_UINT(codec, 2, rule->priority);
        layout_timeouts(codec, rule);
        layout_flags(codec, rule);
        layout_importance(codec, rule);
        CODEC_UINT(codec, 8, rule->cookie);
        codec_match(codec, &rule->match);
        layout_statistics(codec, &flow->counts);
    }
    codec_instructions(codec, &rule->actions);
    span_close(codec, &record);
}

void
layout_flows(struct codec *codec, struct message *message)
{
    CODEC_LIST(codec, message->flows, layout_flow);
}

static void
layout_flow_counter(struct codec *codec, struct flow_stats *flow)
{
    struct span record;

    record_begin(codec, &record);
    record_length(codec, &record);
    codec_pad(codec, 2);
    CODEC_UINT(codec, 1, flow->rule.table);
    CODEC_UINT(codec, 1, flow->reason);
    CODEC_UINT(codec, 2, flow->rule.priority);
    codec_match(codec, &flow->rule.match);
    layout_statistics(codec, &flow->counts);
    span_close(codec, &record);
}

void
layout_flow_counters(struct codec *codec, struct message *message)
{
    CODEC_LIST(codec, message->flows, layout_flow_counter);
}

void
layout_aggregate(struct codec *codec, struct message *message)
{
    if (codec->version >= OPENFLOW_1_5) {
        layout_statistics(codec, &message->aggregate);
    } else {
        layout_traffic(codec, &message->aggregate);
        CODEC_UINT(codec, 4, message->aggregate.flows);
        codec_pad(codec, 4);
    }
}
