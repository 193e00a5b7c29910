/* Reads and writes flow monitors: Nicira's for 1.0, the ONF's for 1.3, and the
 * standard's. */

#include "openflow/message/body_codecs.h"

/* Whether the ONF's 'length' bytes of match are a whole ofp_match, as Open
 * vSwitch has it, and not the bare entries that the extension describes. */
static bool
holds_ofp_match(const struct codec *codec, size_t length)
{
    enum { MATCH_TYPE_OXM = 1 };
    struct cursor cursor = cursor_open(codec->in->next, codec->in->left);
    uint16_t type = cursor_u16(&cursor);

    return type == MATCH_TYPE_OXM && cursor_u16(&cursor) == length;
}

/* A match whose length has passed. */
static void
layout_extension_match(struct codec *codec, struct span *span,
                       struct match *match)
{
    if (codec_is_nicira(codec)
        || (codec_reads(codec) && !holds_ofp_match(codec, span->length))) {
        codec_nicira_match(codec, span, match, NULL);
    } else if (codec_reads(codec)) {
        codec_match(codec, match);
    } else {
        size_t start = codec->out->size;

        /* The length leaves out the padding, as the match's own does. */
        codec_match(codec, match);
        if (codec_is_ok(codec)) {
            memcpy(codec->out->data + span->length_offset,
                   codec->out->data + start + 2, 2);
        }
    }
}

static void
layout_extension_monitor(struct codec *codec,
                         struct flow_monitor_request *monitor)
{
    struct flow_request *request = &monitor->request;
    struct span match;

    CODEC_UINT(codec, 2, monitor->flags);
    if (codec_is_nicira(codec)) {
        codec_port_16(codec, &request->out_port);
        span_length(codec, &match);
    } else {
        span_length(codec, &match);
        CODEC_UINT(codec, 4, request->out_port);
    }
    CODEC_UINT(codec, 1, request->table);
    codec_pad(codec, codec_is_nicira(codec) ? 5 : 3);
    layout_extension_match(codec, &match, &request->match);
    CODEC_DEFAULT(codec, request->out_group, GROUP_ANY);
    if (monitor->command != MONITOR_ADD) {
        codec_fail(codec, OFPMOFC_BAD_COMMAND,
                   "before OpenFlow 1.4 a monitor request can only add");
    }
}

static void
layout_monitor(struct codec *codec, struct flow_monitor_request *monitor)
{
    struct flow_request *request = &monitor->request;

    CODEC_UINT(codec, 4, monitor->id);
    if (codec->row->dialect != DIALECT_STANDARD) {
        layout_extension_monitor(codec, monitor);
        return;
    }
    CODEC_UINT(codec, 4, request->out_port);
    CODEC_UINT(codec, 4, request->out_group);
    CODEC_UINT(codec, 2, monitor->flags);
    CODEC_UINT(codec, 1, request->table);
    CODEC_UINT(codec, 1, monitor->command);
    codec_limit(codec, monitor->command, MONITOR_DELETE, OFPMOFC_BAD_COMMAND,
                "monitor command");
    codec_match(codec, &request->match);
}

void
layout_monitors(struct codec *codec, struct message *message)
{
    CODEC_LIST(codec, message->monitors, layout_monitor);
}

void
layout_monitor_cancel(struct codec *codec, struct message *message)
{
    CODEC_UINT(codec, 4, message->id);
}

/* The extensions have the events from "added" to "abbreviated". */
static void
layout_event(struct codec *codec, struct flow_update *update)
{
    bool is_standard = codec->row->dialect == DIALECT_STANDARD;
    unsigned int first = is_standard ? FLOW_UPDATE_INITIAL : FLOW_UPDATE_ADDED;
    unsigned int last =
        is_standard ? FLOW_UPDATE_RESUMED : FLOW_UPDATE_ABBREVIATED;
    uint16_t number = MAX(update->event, first) - first;

    CODEC_UINT(codec, 2, number);
    codec_limit(codec, number, last - first, NXBRC_FM_BAD_EVENT,
                "monitor event");
    CODEC_DEFAULT(codec, update->event, number + first);
}

static void
layout_changed_flow(struct codec *codec, struct flow_update *update)
{
    struct rule *rule = &update->rule;
    struct span match;

    if (codec->row->dialect == DIALECT_STANDARD) {
        CODEC_UINT(codec, 1, rule->table);
        CODEC_UINT(codec, 1, update->reason);
        CODEC_UINT(codec, 2, rule->idle_timeout);
        CODEC_UINT(codec, 2, rule->hard_timeout);
        CODEC_UINT(codec, 2, rule->priority);
        codec_pad(codec, 4);
        CODEC_UINT(codec, 8, rule->cookie);
        codec_match(codec, &rule->match);
    } else {
        CODEC_UINT(codec, 2, update->reason);
        CODEC_UINT(codec, 2, rule->priority);
        CODEC_UINT(codec, 2, rule->idle_timeout);
        CODEC_UINT(codec, 2, rule->hard_timeout);
        span_length(codec, &match);
        CODEC_UINT(codec, 1, rule->table);
        codec_pad(codec, 1);
        CODEC_UINT(codec, 8, rule->cookie);
        layout_extension_match(codec, &match, &rule->match);
    }
    codec_instructions(codec, &rule->actions);
}

static void
layout_flow_update(struct codec *codec, struct flow_update *update)
{
    struct span record;

    record_begin(codec, &record);
    record_length(codec, &record);
    layout_event(codec, update);
    if (update->event <= FLOW_UPDATE_MODIFIED) {
        layout_changed_flow(codec, update);
    } else if (update->event == FLOW_UPDATE_ABBREVIATED) {
        CODEC_UINT(codec, 4, update->xid);
    } else {
        codec_pad(codec, 4);
    }
    span_close(codec, &record);
}

void
layout_flow_updates(struct codec *codec, struct message *message)
{
    CODEC_LIST(codec, message->flow_updates, layout_flow_update);
}
