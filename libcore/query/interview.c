#include "query/interview.h"

#include <event2/event.h>

#include "base/timestamp.h"
#include "channel/listener.h"
#include "channel/session.h"
#include "flow/version.h"

/* Each is also its request's xid. */
enum question {
    QUESTION_FEATURES = 1,
    QUESTION_PORTS,
    QUESTION_GROUPS,
    QUESTION_FLOWS,
    QUESTION_NICIRA_FLOWS, /* In 1.0, the only way to see all of a rule. */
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
};

struct interview {
    const struct interview_options *options;
    struct event_base *base;
    struct event *timer;
    struct listener *listener;
    struct session *session;
    struct switch_model *model;
    struct arena arena;

    enum question question; /* The one that is open, or 0. */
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

/* One at a time, since some switches take only one multipart request. */
static void
ask(struct interview *interview, enum question question)
{
    struct message request = {
        .type = questions[question].request,
        .version = session_version(interview->session),
        .xid = question,
    };
    struct buffer wire = {0};

    if (question == QUESTION_PORTS) {
        request.port = PORT_ANY;
    } else if (question == QUESTION_GROUPS) {
        request.id = GROUP_ALL;
    } else if (question != QUESTION_FEATURES) {
        request.flow_request = (struct flow_request){
            .table = TABLE_NONE, .out_port = PORT_ANY, .out_group = GROUP_ANY};
    }
    if (question == QUESTION_NICIRA_FLOWS) {
        request.dialect = DIALECT_NICIRA;
    }
    interview->question = question;
    if (message_encode(&wire, &request, interview->error)) {
        session_send(interview->session, buffer_bytes(&wire));
    } else {
        finish(interview, false);
    }
    buffer_destroy(&wire);
}

/* A 1.0 switch lists its ports with its features, and has groups only if it
 * speaks Nicira's dialect. */
static void
ask_next(struct interview *interview)
{
    bool is_old = session_version(interview->session) == OPENFLOW_1_0;

    switch (interview->question) {
    case QUESTION_FEATURES:
        ask(interview, is_old ? QUESTION_NICIRA_FLOWS : QUESTION_PORTS);
        return;
    case QUESTION_PORTS:
        ask(interview, QUESTION_FLOWS);
        return;
    case QUESTION_FLOWS:
    case QUESTION_NICIRA_FLOWS:
        if (!is_old || interview->question == QUESTION_NICIRA_FLOWS) {
            ask(interview, QUESTION_GROUPS);
            return;
        }
        break;
    default:
        break;
    }
    finish(interview, true);
}

static void
take_refusal(struct interview *interview, const struct message *message)
{
    if (interview->question == QUESTION_NICIRA_FLOWS) {
        ask(interview, QUESTION_FLOWS);
    } else if (interview->question == QUESTION_GROUPS
               || interview->question == QUESTION_PORTS) {
        ask_next(interview);
    } else {
        finish(interview,
               error_set(interview->error, "it refuses to list its %s, with %s",
                         questions[interview->question].subject,
                         protocol_error_name(message->error.error)));
    }
}

static void
keep(struct switch_model *model, struct entry_content content, uint8_t version)
{
    model_put(model, model_new_entry(model, content, version));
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
    } else if (reply->type == MESSAGE_FLOW_STATS_REPLY) {
        for (size_t i = 0; i < reply->flows.count; i++) {
            struct rule rule = reply->flows.items[i].rule;

            /* Plain 1.0 has no pipeline: its tables are parts of one. */
            if (rule.table == TABLE_NONE
                || (reply->version == OPENFLOW_1_0
                    && interview->question == QUESTION_FLOWS)) {
                rule.table = 0;
            }
            keep(model, ENTRY_OF(ENTRY_FLOW, &rule), reply->version);
        }
    }
    if (!reply->more) {
        ask_next(interview);
    }
}

static void
received(void *context, struct bytes wire)
{
    struct interview *interview = context;
    struct message message;

    arena_reset(&interview->arena);

    enum decode_result result = message_decode(wire, NULL, &interview->arena,
                                               &message, interview->error);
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

    interview->model->miss_to_controller =
        session_version(interview->session) == OPENFLOW_1_0;
    restart_timer(interview);
    ask(interview, QUESTION_FEATURES);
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
    static const struct session_callbacks callbacks = {
        .opened = opened, .received = received, .closed = closed};
    struct interview *interview = context;

    listener_close(interview->listener);
    interview->listener = NULL;
    interview->session = session_open(
        stream, &(struct session_options){
                    .versions = 1U << OPENFLOW_1_0 | 1U << OPENFLOW_1_3
                                | 1U << OPENFLOW_1_4 | 1U << OPENFLOW_1_5,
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

struct switch_model *
interview_switch(const struct channel_address *address, enum channel_use use,
                 const struct interview_options *options, struct error *error)
{
    struct tls *tls = address->transport == CHANNEL_TLS ? options->tls : NULL;
    struct interview interview = {
        .options = options, .base = event_base_new(), .error = error};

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
        restart_timer(&interview);
        event_base_dispatch(interview.base);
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
