#include "record/monitor_to_flow_mod.h"

#include "openflow/match/version.h"
#include "openflow/message/message.h"

static bool
put_flow_mod(struct buffer *requests, const struct flow_update *update,
             uint8_t version, struct error *error)
{
    struct message request = {
        .type = MESSAGE_FLOW_MOD,
        .dialect = version == OPENFLOW_1_0 ? DIALECT_NICIRA : DIALECT_STANDARD,
        .version = version,
        .table_in_command = version == OPENFLOW_1_0,

        /* An add also replaces a flow, with its cookie and timeouts. */
        .flow_mod = {.command = FLOW_ADD,
                     .rule = update->rule,
                     .buffer_id = BUFFER_ID_NONE,
                     .out_port = PORT_ANY,
                     .out_group = GROUP_ANY},
    };

    if (update->event > FLOW_UPDATE_MODIFIED) {
        return true;
    }
    if (update->event == FLOW_UPDATE_REMOVED) {
        request.flow_mod.command = FLOW_DELETE_STRICT;
        request.flow_mod.rule = (struct rule){.match = update->rule.match,
                                              .priority = update->rule.priority,
                                              .table = update->rule.table};
    }
    return message_encode(requests, &request, error);
}

bool
monitor_to_flow_mod(struct buffer *requests, struct bytes report,
                    struct monitor_pause *pause, struct error *error)
{
    enum message_type type = message_classify(report).type;

    *pause = (struct monitor_pause){type == MESSAGE_FLOW_MONITOR_PAUSED,
                                    type == MESSAGE_FLOW_MONITOR_RESUMED};
    if (type == MESSAGE_REQUESTFORWARD) {
        struct bytes inner = message_inner(report);

        buffer_put(requests, inner.data, inner.size);
        return inner.size || error_set(error, "a forwarded request is empty");
    }
    if (type != MESSAGE_FLOW_MONITOR_REPLY) {
        return true;
    }

    struct arena arena = {0};
    struct message reply;
    bool ok = message_decode(report, NULL, &arena, &reply, error) == DECODE_OK;
    size_t count = ok ? reply.flow_updates.count : 0;

    for (size_t i = 0; i < count; i++) {
        const struct flow_update *update = &reply.flow_updates.items[i];

        pause->begins |= update->event == FLOW_UPDATE_PAUSED;
        pause->ends |= update->event == FLOW_UPDATE_RESUMED;
        ok &= put_flow_mod(requests, update, reply.version, error);
    }
    arena_destroy(&arena);
    return ok;
}
