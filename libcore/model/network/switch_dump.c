#include "model/network/switch_dump.h"

#include <event2/event.h>

#include "base/timestamp.h"
#include "channel/listener.h"
#include "channel/session.h"
#include "model/network/miss_probe.h"
#include "openflow/match/version.h"
#include "openflow/message/hello.h"

/* Each is also its request's xid. */
enum question {
    QUESTION_FEATURES = 1,
    QUESTION_PORTS,
    QUESTION_GROUPS,
    QUESTION_FLOWS,
    QUESTION_NICIRA_FLOWS, /* In 1.0, the only way to see all of a rule. */
    QUESTION_MISS_FLOWS,
    QUESTION_TABLES,

    /* Their answers are taken if they come, and are not waited for. */
    QUESTION_CONFIG,
    QUESTION_DESCRIPTION,
    QUESTION_END
};

static const struct {
    enum message_type request;
    enum message_type reply;
    const char *subject;
} questions[QUESTION_END] = {
    [QUESTION_FEATURES] = {MESSAGE_FEATURES_REQUEST, MESSAGE_FEATURES_REPLY,
                           "features"},
    [QUESTION_PORTS] = {MESSAGE_PORT_DESC_REQUEST, MESSAGE_PORT_DESC_REPLY,
                        "ports"},
    [QUESTION_GROUPS] = {MESSAGE_GROUP_DESC_REQUEST, MESSAGE_GROUP_DESC_REPLY,
                         "groups"},
    [QUESTION_FLOWS] = {MESSAGE_FLOW_STATS_REQUEST, MESSAGE_FLOW_STATS_REPLY,
                        "flows"},
    [QUESTION_NICIRA_FLOWS] = {MESSAGE_FLOW_STATS_REQUEST,
                               MESSAGE_FLOW_STATS_REPLY, "flows"},
    [QUESTION_MISS_FLOWS] = {MESSAGE_FLOW_STATS_REQUEST,
                             MESSAGE_FLOW_STATS_REPLY, "internal flows"},
    [QUESTION_TABLES] = {MESSAGE_TABLE_STATS_REQUEST, MESSAGE_TABLE_STATS_REPLY,
                         "tables"},
    [QUESTION_CONFIG] = {MESSAGE_GET_CONFIG_REQUEST, MESSAGE_GET_CONFIG_REPLY,
                         "configuration"},
    [QUESTION_DESCRIPTION] = {MESSAGE_DESC_REQUEST, MESSAGE_DESC_REPLY,
                              "description"},
};

/* Open vSwitch shows some of its settings only in old versions, so it takes a
 * connection for each of these. */
enum switch_dump_round {
    ROUND_TABLES,
    ROUND_PORT_STATES, /* NO_FLOOD and the spanning tree. */
    ROUND_MISSES,      /* What "ovs-ofctl mod-table" has set. */
};

static const uint32_t round_versions[] = {
    [ROUND_TABLES] = 1U << OPENFLOW_1_0 | 1U << OPENFLOW_1_3
                     | 1U << OPENFLOW_1_4 | 1U << OPENFLOW_1_5,
    [ROUND_PORT_STATES] = 1U << OPENFLOW_1_0,
    [ROUND_MISSES] = 1U << OPENFLOW_1_1 | 1U << OPENFLOW_1_2,
};

struct switch_dump {
    const struct switch_dump_options *options;
    struct event_base *base;
    struct event *timer;
    struct listener *listener;
    struct session *session;
    struct switch_model *model;
    struct arena arena;

    uint32_t offered; /* The versions in the switch's HELLO, as a bitmap. */
    enum switch_dump_round round;
    uint32_t versions;      /* That the round offers. */
    uint8_t version;        /* Of the round, or 0 until it is agreed on. */
    enum question question; /* The one that is open, or 0. */
    bool has_answered;      /* A part of the answer to it has come. */
    bool refuses_groups;
    bool failed;
    struct error *error;
};

static void
finish(struct switch_dump *dump, bool ok)
{
    dump->failed = !ok;
    session_close(dump->session);
    dump->session = NULL;
    event_base_loopbreak(dump->base);
}

static void
restart_timer(struct switch_dump *dump)
{
    int64_t timeout = dump->options->timeout;
    struct timeval delay = {timeout / SECOND, timeout % SECOND / MICROSECOND};

    evtimer_add(dump->timer, &delay);
}

static void
send_request(struct switch_dump *dump, enum question question)
{
    struct message request = {
        .type = questions[question].request,
        .version = dump->version,
        .xid = question,
    };
    struct buffer wire = {0};
    struct error impossible;

    if (question == QUESTION_PORTS) {
        request.port = PORT_ANY;
    } else if (question == QUESTION_GROUPS) {
        request.id = GROUP_ALL;
    } else if (request.type == MESSAGE_FLOW_STATS_REQUEST) {
        request.flow_request = (struct flow_request){
            .table =
                question == QUESTION_MISS_FLOWS ? MISS_FLOW_TABLE : TABLE_NONE,
            .out_port = PORT_ANY,
            .out_group = GROUP_ANY,
        };
        request.dialect =
            question != QUESTION_FLOWS && dump->version == OPENFLOW_1_0
                ? DIALECT_NICIRA
                : DIALECT_STANDARD;
    }
    if (question == QUESTION_TABLES) {
        miss_put_table_request(&wire, request.version, request.xid);
    } else {
        message_encode(&wire, &request, &impossible);
    }
    session_send(dump->session, buffer_bytes(&wire));
    buffer_destroy(&wire);
}

/* One at a time, since some switches take only one multipart request. */
static void
ask(struct switch_dump *dump, enum question question)
{
    dump->question = question;
    dump->has_answered = false;
    send_request(dump, question);
}

/* Returns 0 after the last.  A 1.0 switch lists its ports with its features,
 * and has groups only if it speaks Nicira's dialect. */
static enum question
next_question(const struct switch_dump *dump)
{
    bool is_old = dump->version == OPENFLOW_1_0;
    enum question last = dump->question;

    if (dump->round != ROUND_TABLES) {
        return last == QUESTION_FEATURES ? QUESTION_MISS_FLOWS : 0;
    }
    if (last == QUESTION_FEATURES) {
        return is_old ? QUESTION_NICIRA_FLOWS : QUESTION_PORTS;
    }
    if (last == QUESTION_PORTS) {
        return QUESTION_FLOWS;
    }
    return last == QUESTION_NICIRA_FLOWS || (last == QUESTION_FLOWS && !is_old)
               ? QUESTION_GROUPS
               : 0;
}

static void
ask_next(struct switch_dump *dump)
{
    enum question next = next_question(dump);

    if (next) {
        ask(dump, next);
    } else {
        finish(dump, true);
    }
}

/* A switch may lack a kind of list, but a list that breaks off is of no use. */
static void
take_refusal(struct switch_dump *dump, const struct message *message)
{
    enum question question = dump->question;

    if (dump->has_answered || question == QUESTION_FEATURES
        || question == QUESTION_FLOWS) {
        finish(dump,
               error_set(dump->error, "it refuses to list %sits %s, with %s",
                         dump->has_answered ? "the rest of " : "",
                         questions[question].subject,
                         protocol_error_name(message->error.error)));
    } else if (question == QUESTION_NICIRA_FLOWS) {
        ask(dump, QUESTION_FLOWS);
    } else {
        dump->refuses_groups |= question == QUESTION_GROUPS;
        ask_next(dump);
    }
}

static void
keep(struct switch_model *model, struct entry_content content, uint8_t version)
{
    model_put(model, model_new_entry(model, content, version));
}

static void
keep_flows(struct switch_dump *dump, const struct message *reply)
{
    for (size_t i = 0; i < reply->flows.count; i++) {
        struct rule rule = reply->flows.items[i].rule;

        /* Plain 1.0 has no pipeline: its tables are parts of one. */
        if (rule.table == TABLE_NONE
            || (reply->version == OPENFLOW_1_0
                && dump->question == QUESTION_FLOWS)) {
            rule.table = 0;
        }
        keep(dump->model, ENTRY_OF(ENTRY_FLOW, &rule), reply->version);
    }
}

static void
take_reply(struct switch_dump *dump, const struct message *reply)
{
    struct switch_model *model = dump->model;

    model_learn(model, reply);
    if (reply->type == MESSAGE_GROUP_DESC_REPLY) {
        for (size_t i = 0; i < reply->groups.count; i++) {
            keep(model, ENTRY_OF(ENTRY_GROUP, &reply->groups.items[i]),
                 reply->version);
        }
    } else if (dump->question == QUESTION_MISS_FLOWS) {
        model->miss_to_controller |= miss_went_to_controller(reply);
    } else if (reply->type == MESSAGE_FLOW_STATS_REPLY) {
        keep_flows(dump, reply);
    }
    dump->has_answered = true;
    if (!reply->more) {
        ask_next(dump);
    }
}

static void
received(void *context, struct bytes wire)
{
    struct switch_dump *dump = context;
    struct message message;

    if (dump->question == QUESTION_TABLES) {
        if (framing_header(wire).xid == QUESTION_TABLES
            && !miss_take_table_reply(dump->model, wire)) {
            finish(dump, true);
        }
        return;
    }
    arena_reset(&dump->arena);

    enum decode_result result =
        message_decode(wire, NULL, &dump->arena, &message, dump->error);
    if (message.xid >= QUESTION_CONFIG && message.xid < QUESTION_END) {
        model_learn(dump->model, &message);
    }
    if (message.xid != dump->question
        || (message.type != MESSAGE_ERROR
            && message.type != questions[dump->question].reply)) {
        return;
    }
    restart_timer(dump);
    if (result != DECODE_OK) {
        finish(dump, error_prefix(dump->error, "cannot read its %s",
                                  questions[dump->question].subject));
    } else if (message.type == MESSAGE_ERROR) {
        take_refusal(dump, &message);
    } else {
        take_reply(dump, &message);
    }
}

static void
opened(void *context)
{
    struct switch_dump *dump = context;

    dump->version = session_version(dump->session);
    restart_timer(dump);
    if (dump->round == ROUND_TABLES) {
        /* Its controllers are as old as the newest version that it speaks. */
        dump->model->miss_to_controller = dump->version == OPENFLOW_1_0;
        send_request(dump, QUESTION_CONFIG);
        send_request(dump, QUESTION_DESCRIPTION);
    }
    ask(dump,
        dump->round == ROUND_MISSES ? QUESTION_TABLES : QUESTION_FEATURES);
}

static void
observed(void *context, struct bytes wire, bool sent)
{
    struct switch_dump *dump = context;

    if (!sent && !dump->offered) {
        struct hello hello = hello_read(wire);

        dump->offered = hello.bitmap
                            ? hello.bitmap
                            : (2U << MIN(hello.version, OPENFLOW_1_5)) - 1;
    }
}

static void
closed(void *context, const struct error *cause)
{
    struct switch_dump *dump = context;

    if (cause) {
        *dump->error = *cause;
    } else {
        error_format(dump->error, 0,
                     "the switch hung up before it had listed its tables");
    }
    finish(dump, false);
}

static void
begin(void *context, struct stream *stream)
{
    static const struct session_callbacks callbacks = {.opened = opened,
                                                       .received = received,
                                                       .closed = closed,
                                                       .observed = observed};
    struct switch_dump *dump = context;

    listener_close(dump->listener);
    dump->listener = NULL;
    dump->session = session_open(stream, &(struct session_options){
                                             .versions = dump->versions,
                                             .callbacks = &callbacks,
                                             .context = dump,
                                         });
}

static void
time_out(evutil_socket_t fd UNUSED, short events UNUSED, void *context)
{
    struct switch_dump *dump = context;

    finish(dump,
           error_set(dump->error, "%s in %g s; raise --timeout if need be",
                     dump->session ? "no answer came" : "no switch came",
                     (double) dump->options->timeout / SECOND));
}

static bool
await(struct switch_dump *dump, const struct channel_address *address,
      struct tls *tls)
{
    dump->listener = listener_open(dump->base,
                                   &(struct listener_options){
                                       .address = address,
                                       .tls = tls,
                                       .warnings = dump->options->warnings,
                                       .accepted = begin,
                                       .context = dump,
                                   },
                                   dump->error);
    if (dump->listener) {
        dump->options->listening(listener_name(dump->listener));
    }
    return dump->listener;
}

static void
converse(struct switch_dump *dump)
{
    restart_timer(dump);
    event_base_dispatch(dump->base);
}

/* Each round is in the oldest of its versions that the bridge speaks, which
 * tells the most. */
static void
ask_in_old_versions(struct switch_dump *dump,
                    const struct channel_address *address, struct tls *tls)
{
    while (dump->round < ROUND_MISSES && !dump->failed) {
        uint32_t common = round_versions[++dump->round] & dump->offered;

        if (common) {
            dump->versions = common & -common;
            dump->question = 0;
            begin(dump, stream_dial(dump->base, address, tls));
            converse(dump);
        }
    }
}

static void
note_missing_group(void *context, struct reference reference)
{
    struct switch_dump *dump = context;

    if (reference.kind == REFERENCE_GROUP) {
        dump->failed = !error_set(
            dump->error,
            "it refuses to list its groups, although its flows use them");
    }
}

static bool
is_open_vswitch(const struct switch_model *model)
{
    const char *manufacturer = model->description.manufacturer;

    return manufacturer && strstr(manufacturer, "Nicira");
}

static void
complete(struct switch_dump *dump, const struct channel_address *address,
         enum channel_use use, struct tls *tls)
{
    if (dump->refuses_groups) {
        ENTRY_STORE_FOR_EACH(flow, &dump->model->store, ENTRY_FLOW)
        {
            references_visit(&flow->is.rule->actions, note_missing_group, dump);
        }
    }
    if (is_open_vswitch(dump->model) && use == CHANNEL_DIAL) {
        ask_in_old_versions(dump, address, tls);
    } else if (is_open_vswitch(dump->model) && dump->version != OPENFLOW_1_0) {
        warnings_report(
            &dump->options->warnings,
            "%s: NO_FLOOD, the spanning tree and mod-table settings "
            "are read only from a switch that is dialled",
            address->name);
    }
}

struct switch_model *
switch_dump_switch(const struct channel_address *address, enum channel_use use,
                   const struct switch_dump_options *options,
                   struct error *error)
{
    struct tls *tls = address->transport == CHANNEL_TLS ? options->tls : NULL;
    struct switch_dump dump = {.options = options,
                               .versions = round_versions[ROUND_TABLES],
                               .base = event_base_new(),
                               .error = error};

    if (!dump.base) {
        error_format(error, 0, "cannot make an event loop");
        return NULL;
    }
    dump.timer = evtimer_new(dump.base, time_out, &dump);
    dump.model = model_create(0);
    if (use == CHANNEL_DIAL) {
        begin(&dump, stream_dial(dump.base, address, tls));
    } else {
        dump.failed = !await(&dump, address, tls);
    }
    if (!dump.failed) {
        converse(&dump);
        if (!dump.failed) {
            complete(&dump, address, use, tls);
        }
        if (dump.failed) {
            error_format_prefix(error, "%s", address->name);
        }
    }
    listener_close(dump.listener);
    event_free(dump.timer);
    event_base_free(dump.base);
    arena_destroy(&dump.arena);
    if (dump.failed) {
        model_destroy(dump.model);
        return NULL;
    }
    return dump.model;
}
