#include "replay/switch_contents.h"

#include <inttypes.h>

#include "channel/dump_request.h"
#include "openflow/match/version.h"
#include "openflow/message/message_peek.h"

bool
switch_contents_changed_by(enum message_type type)
{
    return (message_type_is_change(type) && type != MESSAGE_PORT_MOD)
           || type == MESSAGE_BUNDLE_ADD_MESSAGE;
}

static bool
is_default_rule(const struct rule *rule)
{
    const struct action *action = rule->actions.items;

    return !rule->table && !rule->priority
           && match_equal(&rule->match, &(struct match){0})
           && rule->actions.count == 1 && action->type == ACTION_OUTPUT
           && action->output.port == PORT_NORMAL;
}

static size_t
count_entries(const struct message *reply)
{
    size_t count = 0;

    if (reply->type != MESSAGE_FLOW_STATS_REPLY) {
        return reply->type == MESSAGE_GROUP_DESC_REPLY ? reply->groups.count
                                                       : reply->meters.count;
    }
    for (size_t i = 0; i < reply->flows.count; i++) {
        count += !is_default_rule(&reply->flows.items[i].rule);
    }
    return count;
}

/* Appends what stands against changing the switch, if anything does.  Any
 * switch can list flows, but one that lacks groups or meters refuses to list
 * them, and in OpenFlow 1.0 it may ignore the extension that asks. */
static void
ask_for(struct live_connection *live, enum message_type type, const char *noun,
        struct buffer *objection)
{
    struct replay *replay = live->replay;
    bool is_optional = type != MESSAGE_FLOW_STATS_REQUEST;
    bool may_ignore = is_optional && live->labels.version == OPENFLOW_1_0;
    struct arena arena = {0};
    size_t count = 0;

    live_connection_ask(live, dump_request(type, DIALECT_STANDARD));

    bool has_answered = live_connection_await_answer(
        live,
        may_ignore ? replay->options.timeout : replay->options.hang_timeout);
    bool is_known = has_answered || may_ignore;
    struct bytes part, rest = buffer_bytes(&live->request.reply);

    live->request.is_open = false;
    while (is_known && framing_next(&rest, &part) == FRAMING_WHOLE) {
        struct message reply;

        arena_reset(&arena);
        if (message_classify(part).type == MESSAGE_ERROR) {
            is_known = is_optional;
        } else if (message_peek_decode(part, &arena, &reply)) {
            count += count_entries(&reply);
        } else {
            is_known = false;
        }
    }
    arena_destroy(&arena);

    if (count) {
        buffer_printf(objection, "already holds %s%zu %s%s",
                      is_known ? "" : "at least ", count, noun,
                      count == 1 ? "" : "s");
    } else if (!is_known) {
        buffer_printf(objection, "does not say whether it holds %ss", noun);
    }
}

static void
find_objection(struct live_connection *live, struct buffer *objection)
{
    ask_for(live, MESSAGE_FLOW_STATS_REQUEST, "flow", objection);
    if (!objection->size) {
        ask_for(live, MESSAGE_GROUP_DESC_REQUEST, "group", objection);
    }
    if (!objection->size && live->labels.version >= OPENFLOW_1_3) {
        ask_for(live, MESSAGE_METER_CONFIG_REQUEST, "meter", objection);
    }
}

bool
switch_contents_require_empty(struct live_connection *live)
{
    struct replay *replay = live->replay;
    replay_dpids *empty = replay->options.found_empty;
    uint64_t dpid = live->labels.dpid;
    struct buffer objection = {0};

    if (replay_dpids_contain(empty, dpid)) {
        return true;
    }
    find_objection(live, &objection);

    bool is_empty = !objection.size;
    if (is_empty) {
        VECTOR_PUSH(empty, dpid);
    } else if (live->state == LIVE_CONNECTION_OPEN) {
        engine_report(replay, REPLAY_OCCUPIED, replay->outcome.clock, dpid,
                      "%s (switch %016" PRIx64 ") %s, which the replay may "
                      "change or delete; clear it, as with --reset COMMAND, or "
                      "add --force",
                      live->name, dpid, buffer_string(&objection));
        replay->is_stopped = true;
    }
    buffer_destroy(&objection);
    return is_empty;
}
