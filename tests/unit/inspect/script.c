#include "unit/inspect/script.h"

#include <stdio.h>

#include "openflow/match/version.h"

void
script_event(struct script *script, uint64_t dpid, struct trace_event event)
{
    const int64_t start = 1700000000 * SECOND;

    event.clock = ++script->clock;
    event.time = start + script->time;
    if (dpid) {
        event.connection = (struct trace_connection){
            dpid, dpid, TRACE_DPID_KNOWN, .version = OPENFLOW_1_3};
    }
    script->take(script->context, &event);
}

void
script_message(struct script *script, uint64_t dpid, enum trace_side from,
               struct message message)
{
    struct buffer wire = {0};
    struct error error;

    message.version = OPENFLOW_1_3;
    message.xid = message.xid ? message.xid : ++script->xid;
    if (!message_encode(&wire, &message, &error)) {
        ck_abort_msg("%s", error.message);
    }
    script_event(script, dpid,
                 (struct trace_event){TRACE_MESSAGE, from,
                                      .bytes = buffer_bytes(&wire)});
    buffer_destroy(&wire);
}

static struct bytes
frame_from(uint8_t host)
{
    char hex[128];

    snprintf(hex, sizeof hex,
             "0200000000ff 0200000000%02x 0800 4500001c 00000000 40110000"
             "c63364%02x c63364ff 04000009 00080000",
             host, host);
    return unit_hex(hex);
}

void
script_packet_in(struct script *script, uint64_t dpid, uint8_t host,
                 uint32_t buffer_id)
{
    struct bytes frame = frame_from(host);

    script_message(script, dpid, TRACE_FROM_SWITCH,
                   (struct message){MESSAGE_PACKET_IN,
                                    .packet_in = {buffer_id, frame.size, host,
                                                  .frame = frame}});
}

void
script_packet_out(struct script *script, uint64_t dpid, uint8_t host,
                  uint32_t buffer_id)
{
    struct packet_out out = {.buffer_id = buffer_id, .in_port = host};

    if (buffer_id == BUFFER_ID_NONE) {
        out.frame = frame_from(host);
    }
    script_message(script, dpid, TRACE_FROM_CONTROLLER,
                   (struct message){MESSAGE_PACKET_OUT, .packet_out = out});
}

static struct flow_mod
parse_flow(const char *flow, struct arena *arena)
{
    struct flow_mod mod;
    struct error error;

    if (!flow_mod_parse(flow, NULL, NULL, arena, &mod, &error)) {
        ck_abort_msg("%s", error.message);
    }
    return mod;
}

void
script_flow_mod(struct script *script, uint64_t dpid, const char *flow)
{
    struct arena arena = {0};

    script_message(script, dpid, TRACE_FROM_CONTROLLER,
                   (struct message){MESSAGE_FLOW_MOD,
                                    .flow_mod = parse_flow(flow, &arena)});
    arena_destroy(&arena);
}

void
script_flow_removed(struct script *script, uint64_t dpid, const char *flow,
                    enum flow_removed_reason reason)
{
    struct arena arena = {0};
    struct flow_removed removed = {
        reason,
        parse_flow(flow, &arena).rule,
        {.duration.seconds = 7, .packets = 3, .bytes = 180},
    };

    script_message(
        script, dpid, TRACE_FROM_SWITCH,
        (struct message){MESSAGE_FLOW_REMOVED, .flow_removed = removed});
    arena_destroy(&arena);
}
