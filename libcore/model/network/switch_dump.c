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
enum round {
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

struct interview {
    const struct interview_options *options;
    struct event_base *base;
    struct event *timer;
    struct listener *listener;
    struct session *session;
    struct switch_model *model;
    struct arena arena;

    uint32_t offered; /* The versions in the switch's HELLO, as a bitmap. */
    enum round round;
    uint32_t versions;      /* That the round offers. */
    uint8_t version;        /* Of the round, or 0 until it is agreed on. */
    enum question question; /* The one that is open, or 0. */
    bool has_answered;      /* A part of the answer to it has come. */
    bool refuses_groups;
    bool failed;
    struct error *error;
};

static void
finish(struct interview *interview, bool ok)
{
    interview->failed = !ok;
    session_close(interview->session);
    interview->session = NULL;
    event_base_loopbreak(interview->base);
}

static void
restart_timer(struct interview *interview)
{
    int64_t patience = interview->options->patience;
    struct timeval delay = {patience / SECOND, patience % SECOND / MICROSECOND};

    evtimer_add(interview->timer, &delay);
}

static void
send_request(struct interview *interview, enum question question)
{
    struct message request = {
        .type = questions[question].request,
        .version = interview->version,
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
            question != QUESTION_FLOWS && interview->version == OPENFLOW_1_0
                ? DIALECT_NICIRA
                : DIALECT_STANDARD;
    }
    if (question == QUESTION_TABLES) {
        miss_put_table_request(&wire, request.version, request.xid);
    } else {
        message_encode(&wire, &request, &impossible);
    }
    session_send(interview->session, buffer_bytes(&wire));
    buffer_destroy(&wire);
}

/* One at a time, since some switches take only one multipart request. */
static void
ask(struct interview *interview, enum question question)
{
    interview->question = question;
    interview->has_answered = false;
    send_request(interview, question);
}

/* Returns 0 after the last.  A 1.0 switch lists its ports with its features,
 * and has groups only if it speaks Nicira's dialect. */
static enum question
next_question(const struct interview *interview)
{
    bool is_old = interview->version == OPENFLOW_1_0;
    enum question last = interview->question;

    if (interview->round != ROUND_TABLES) {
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
ask_next(struct interview *interview)
{
    enum question next = next_question(interview);

    if (next) {
        ask(interview, next);
    } else {
        finish(interview, true);
    }
}

/* A switch may lack a kind of list, but a list that breaks off is of no use. */
static void
take_refusal(struct interview *interview, const struct message *message)
{
    enum question question = interview->question;

    if (interview->has_answered || question == QUESTION_FEATURES
        || question == QUESTION_FLOWS) {
        finish(interview,
               error_set(interview->error,
                         "it refuses to list %sits %s, with %s",
                         interview->has_answered ? "the rest of " : "",
                         questions[question].subject,
                         protocol_error_name(message->error.error)));
    } else if (question == QUESTION_NICIRA_FLOWS) {
        ask(interview, QUESTION_FLOWS);
    } else {
        interview->refuses_groups |= question == QUESTION_GROUPS;
        ask_next(interview);
    }
}

static void
keep(struct switch_model *model, struct entry_content content, uint8_t version)
{
    model_put(model, model_new_entry(model, content, version));
}

static void
keep_flows(struct interview *interview, const struct message *reply)
{
    for (size_t i = 0; i < reply->flows.count; i++) {
        struct rule rule = reply->flows.items[i].rule;

        /* Plain 1.0 has no pipeline: its tables are parts of one. */
        if (rule.table == TABLE_NONE
            || (reply->version == OPENFLOW_1_0
                && interview->question == QUESTION_FLOWS)) {
            rule.table = 0;
        }
        keep(interview->model, ENTRY_OF(ENTRY_FLOW, &rule), reply->version);
    }
}

static void
take_reply(struct interview *interview, const struct message *reply)
{
    struct switch_model *model = interview->model;

    model_learn(model, reply);
    if (reply->type == MESSAGE_GROUP_DESC_REPLY) {
        for (size_t i = 0; i < reply->groups.count; i++) {
            keep(model, ENTRY_OF(ENTRY_GROUP, &reply->groups.items[i]),
                 reply->version);
        }
    } else if (interview->question == QUESTION_MISS_FLOWS) {
        model->miss_to_controller |= miss_went_to_controller(reply);
    } else if (reply->type == MESSAGE_FLOW_STATS_REPLY) {
        keep_flows(interview, reply);
    }
    interview->has_answered = true;
    if (!reply->more) {
        ask_next(interview);
    }
}

static void
received(void *context, struct bytes wire)
{
    struct interview *interview = context;
    struct message message;

    if (interview->question == QUESTION_TABLES) {
        if (framing_header(wire).xid == QUESTION_TABLES
            && !miss_take_table_reply(interview->model, wire)) {
            finish(interview, true);
        }
        return;
    }
    arena_reset(&interview->arena);

    enum decode_result result = message_decode(wire, NULL, &interview->arena,
                                               &message, interview->error);
    if (message.xid >= QUESTION_CONFIG && message.xid < QUESTION_END) {
        model_learn(interview->model, &message);
    }
    if (message.xid != interview->question
        || (message.type != MESSAGE_ERROR
            && message.type != questions[interview->question].reply)) {
        return;
    }
    restart_timer(interview);
    if (result != DECODE_OK) {
        finish(interview, error_prefix(interview->error, "cannot read its %s",
                                       questions[interview->question].subject));
    } else if (message.type == MESSAGE_ERROR) {
        take_refusal(interview, &message);
    } else {
        take_reply(interview, &message);
    }
}

static void
opened(void *context)
{
    struct interview *interview = context;

    interview->version = session_version(interview->session);
    restart_timer(interview);
    if (interview->round == ROUND_TABLES) {
        /* Its controllers are as old as the newest version that it speaks. */
        interview->model->miss_to_controller =
            interview->version == OPENFLOW_1_0;
        send_request(interview, QUESTION_CONFIG);
        send_request(interview, QUESTION_DESCRIPTION);
    }
    ask(interview,
        interview->round == ROUND_MISSES ? QUESTION_TABLES : QUESTION_FEATURES);
}

static void
observed(void *context, struct bytes wire, bool sent)
{
    struct interview *interview = context;

    if (!sent && !interview->offered) {
        struct hello hello = hello_read(wire);

        interview->offered = hello.bitmap
                                 ? hello.bitmap
                                 : (2U << MIN(hello.version, OPENFLOW_1_5)) - 1;
    }
}

static void
closed(void *context, const struct error *cause)
{
    struct interview *interview = context;

    if (cause) {
        *interview->error = *cause;
    } else {
        error_format(interview->error, 0,
                     "the switch hung up before it had listed its tables");
    }
    finish(interview, false);
}

static void
begin(void *context, struct stream *stream)
{
    static const struct session_callbacks callbacks = {.opened = opened,
                                                       .received = received,
                                                       .closed = closed,
                                                       .observed = observed};
    struct interview *interview = context;

    listener_close(interview->listener);
    interview->listener = NULL;
    interview->session =
        session_open(stream, &(struct session_options){
                                 .versions = interview->versions,
                                 .callbacks = &callbacks,
                                 .context = interview,
                             });
}

static void
time_out(evutil_socket_t fd UNUSED, short events UNUSED, void *context)
{
    struct interview *interview = context;

    finish(interview,
           error_set(interview->error, "%s in %g s; raise --timeout if need be",
                     interview->session ? "no answer came" : "no switch came",
                     (double) interview->options->patience / SECOND));
}

static bool
await(struct interview *interview, const struct channel_address *address,
      struct tls *tls)
{
    interview->listener =
        listener_open(interview->base,
                      &(struct listener_options){
                          .address = address,
                          .tls = tls,
                          .warnings = interview->options->warnings,
                          .accepted = begin,
                          .context = interview,
                      },
                      interview->error);
    if (interview->listener) {
        interview->options->listening(listener_name(interview->listener));
    }
    return interview->listener;
}

static void
converse(struct interview *interview)
{
    restart_timer(interview);
    event_base_dispatch(interview->base);
}

/* Each round is in the oldest of its versions that the bridge speaks, which
 * tells the most. */
static void
ask_in_old_versions(struct interview *interview,
                    const struct channel_address *address, struct tls *tls)
{
    while (interview->round < ROUND_MISSES && !interview->failed) {
        uint32_t common =
            round_versions[++interview->round] & interview->offered;

        if (common) {
            interview->versions = common & -common;
            interview->question = 0;
            begin(interview, stream_dial(interview->base, address, tls));
            converse(interview);
        }
    }
}

static void
note_missing_group(void *context, struct reference reference)
{
    struct interview *interview = context;

    if (reference.kind == REFERENCE_GROUP) {
        interview->failed = !error_set(
            interview->error,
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
complete(struct interview *interview, const struct channel_address *address,
         enum channel_use use, struct tls *tls)
{
    if (interview->refuses_groups) {
        STORE_FOR_EACH (flow, &interview->model->store, ENTRY_FLOW) {
            references_visit(&flow->is.rule->actions, note_missing_group,
                             interview);
        }
    }
    if (is_open_vswitch(interview->model) && use == CHANNEL_DIAL) {
        ask_in_old_versions(interview, address, tls);
    } else if (is_open_vswitch(interview->model)
               && interview->version != OPENFLOW_1_0) {
        warnings_report(
            &interview->options->warnings,
            "%s: NO_FLOOD, the spanning tree and mod-table settings "
            "are read only from a switch that is dialled",
            address->name);
    }
}

struct switch_model *
interview_switch(const struct channel_address *address, enum channel_use use,
                 const struct interview_options *options, struct error *error)
{
    struct tls *tls = address->transport == CHANNEL_TLS ? options->tls : NULL;
    struct interview interview = {.options = options,
                                  .versions = round_versions[ROUND_TABLES],
                                  .base = event_base_new(),
                                  .error = error};

    if (!interview.base) {
        error_format(error, 0, "cannot make an event loop");
        return NULL;
    }
    interview.timer = evtimer_new(interview.base, time_out, &interview);
    interview.model = model_create(0);
    if (use == CHANNEL_DIAL) {
        begin(&interview, stream_dial(interview.base, address, tls));
    } else {
        interview.failed = !await(&interview, address, tls);
    }
    if (!interview.failed) {
        converse(&interview);
        if (!interview.failed) {
            complete(&interview, address, use, tls);
        }
        if (interview.failed) {
            error_format_prefix(error, "%s", address->name);
        }
    }
    listener_close(interview.listener);
    event_free(interview.timer);
    event_base_free(interview.base);
    arena_destroy(&interview.arena);
    if (interview.failed) {
        model_destroy(interview.model);
        return NULL;
    }
    return interview.model;
}
