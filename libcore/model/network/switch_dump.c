#include "model/network/switch_dump.h"

#include <event2/event.h>

#include "base/event_loop.h"
#include "base/timestamp.h"
#include "channel/dump_request.h"
#include "channel/listener.h"
#include "channel/transaction.h"
#include "model/network/miss_probe.h"
#include "openflow/match/version.h"
#include "openflow/message/hello.h"

/* Open vSwitch shows some of its settings only in old versions, so it takes a
 * connection for each of these. */
enum {
    VERSIONS_FOR_TABLES = 1U << OPENFLOW_1_0 | 1U << OPENFLOW_1_3
                          | 1U << OPENFLOW_1_4 | 1U << OPENFLOW_1_5,

    /* NO_FLOOD and the spanning tree. */
    VERSIONS_FOR_PORT_STATES = 1U << OPENFLOW_1_0,

    /* What "ovs-ofctl mod-table" has set. */
    VERSIONS_FOR_MISSES = 1U << OPENFLOW_1_1 | 1U << OPENFLOW_1_2,
};

struct switch_dump {
    const struct switch_dump_options *options;
    const struct channel_address *address;
    struct tls *tls;
    struct event_base *base;
    struct switch_model *model;
    struct arena arena;
    struct error *error;
    uint32_t offered; /* The versions in the switch's HELLO, as a bitmap. */

    /* The current connection. */
    struct stream *accepted;
    struct session *session;
    uint8_t version; /* 0 until it is agreed on. */
    bool is_closed;  /* Then 'error' says why. */
    struct transaction transaction;
    bool was_refused; /* The latest request, before any part of a reply. */
};

/* The session's callbacks. */

static void
opened(void *context)
{
    struct switch_dump *dump = context;

    dump->version = session_version(dump->session);
}

/* The description and the configuration are taken if they come. */
static void
received(void *context, struct bytes wire)
{
    struct switch_dump *dump = context;
    enum message_type type = message_classify(wire).type;
    struct message message;
    struct error error;

    if (!transaction_receive(&dump->transaction, wire)
        && (type == MESSAGE_DESC_REPLY || type == MESSAGE_GET_CONFIG_REPLY)) {
        message_decode(wire, NULL, &dump->arena, &message, &error);
        model_learn(dump->model, &message);
    }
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
    dump->is_closed = true;
}

/* Connecting. */

static bool
has_switch_come(void *context)
{
    const struct switch_dump *dump = context;

    return dump->accepted;
}

static bool
is_open_or_closed(void *context)
{
    const struct switch_dump *dump = context;

    return dump->version || dump->is_closed;
}

static bool
has_reply_or_closed(void *context)
{
    const struct switch_dump *dump = context;

    return dump->transaction.reply.size || dump->is_closed;
}

static bool
wait_until(struct switch_dump *dump, bool (*is_done)(void *context))
{
    int64_t timeout = dump->options->timeout;

    return event_loop_wait_until(dump->base, timestamp_monotonic() + timeout,
                                 is_done, dump)
           || error_set(dump->error, "%s in %g s; raise --timeout if need be",
                        dump->session ? "no answer came" : "no switch came",
                        (double) timeout / SECOND);
}

static void
accepted(void *context, struct stream *stream)
{
    struct switch_dump *dump = context;

    if (dump->accepted) {
        stream_close(stream);
    } else {
        dump->accepted = stream;
    }
}

/* Returns NULL on failure. */
static struct stream *
await_switch(struct switch_dump *dump)
{
    struct listener_options options = {.address = dump->address,
                                       .tls = dump->tls,
                                       .warnings = dump->options->warnings,
                                       .accepted = accepted,
                                       .context = dump};
    struct listener *listener =
        listener_open(dump->base, &options, dump->error);

    if (listener) {
        dump->options->listening(listener_name(listener));
        if (!wait_until(dump, has_switch_come)) {
            error_format_prefix(dump->error, "%s", dump->address->name);
        }
        listener_close(listener);
    }
    return dump->accepted;
}

/* Replaces the current connection, and waits for the HELLOs. */
static bool
open_session(struct switch_dump *dump, struct stream *stream, uint32_t versions)
{
    static const struct session_callbacks callbacks = {.opened = opened,
                                                       .received = received,
                                                       .closed = closed,
                                                       .observed = observed};

    session_close(dump->session);
    dump->version = 0;
    dump->is_closed = false;
    dump->session = session_open(stream, &(struct session_options){
                                             .versions = versions,
                                             .callbacks = &callbacks,
                                             .context = dump,
                                         });
    return wait_until(dump, is_open_or_closed) && !dump->is_closed;
}

/* Requests and replies. */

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
                && reply->dialect == DIALECT_STANDARD)) {
            rule.table = 0;
        }
        keep(dump->model, ENTRY_OF(ENTRY_FLOW, &rule), reply->version);
    }
}

static void
take_reply(struct switch_dump *dump, const struct message *request,
           const struct message *reply)
{
    struct switch_model *model = dump->model;

    if (reply->type == MESSAGE_GROUP_DESC_REPLY) {
        for (size_t i = 0; i < reply->groups.count; i++) {
            keep(model, ENTRY_OF(ENTRY_GROUP, &reply->groups.items[i]),
                 reply->version);
        }
    } else if (reply->type != MESSAGE_FLOW_STATS_REPLY) {
        model_learn(model, reply);
    } else if (request->flow_request.table == MISS_FLOW_TABLE) {
        model->miss_to_controller |= miss_went_to_controller(reply);
    } else {
        keep_flows(dump, reply);
    }
}

static bool
take_part(struct switch_dump *dump, const struct message *request,
          const char *subject, struct bytes part, bool is_first)
{
    struct message reply;

    if (request->type == MESSAGE_TABLE_STATS_REQUEST) {
        miss_take_table_reply(dump->model, part);
        return true;
    }
    arena_reset(&dump->arena);
    if (message_decode(part, NULL, &dump->arena, &reply, dump->error)
        != DECODE_OK) {
        return error_prefix(dump->error, "cannot read its %s", subject);
    }
    if (reply.type == MESSAGE_ERROR) {
        dump->was_refused = is_first;
        return error_set(dump->error, "it refuses to list %sits %s, with %s",
                         is_first ? "" : "the rest of ", subject,
                         protocol_error_name(reply.error.error));
    }
    take_reply(dump, request, &reply);
    return true;
}

/* Sends a request, and takes its reply into the model.  There is one at a time,
 * since some switches take only one multipart request. */
static bool
ask(struct switch_dump *dump, struct message request, const char *subject)
{
    struct transaction *transaction = &dump->transaction;
    bool is_raw = request.type == MESSAGE_TABLE_STATS_REQUEST;
    bool is_first = true;

    dump->was_refused = false;
    request.xid = transaction->xid + 1;
    transaction_start(
        transaction, dump->is_closed || is_raw ? NULL : dump->session, request);
    if (is_raw && !dump->is_closed) {
        struct buffer wire = {0};

        miss_put_table_request(&wire, dump->version, request.xid);
        session_send(dump->session, buffer_bytes(&wire));
        buffer_destroy(&wire);
    }
    while (transaction->is_open) {
        if (!wait_until(dump, has_reply_or_closed)
            || !transaction->reply.size) {
            return false;
        }

        struct bytes part, rest = buffer_bytes(&transaction->reply);
        for (; framing_next(&rest, &part) == FRAMING_WHOLE; is_first = false) {
            if (!take_part(dump, &request, subject, part, is_first)) {
                return false;
            }
        }
        buffer_clear(&transaction->reply);
    }
    return true;
}

static bool
ask_for_features(struct switch_dump *dump)
{
    return ask(dump, dump_request(MESSAGE_FEATURES_REQUEST, DIALECT_STANDARD),
               "features");
}

/* A switch may lack a kind of list, but a list that breaks off is of no use. */
static bool
ask_if_it_has(struct switch_dump *dump, struct message request,
              const char *subject)
{
    return ask(dump, request, subject) || dump->was_refused;
}

static void
note_group(void *uses_groups, struct reference reference)
{
    *(bool *) uses_groups |= reference.kind == REFERENCE_GROUP;
}

static bool
ask_for_groups(struct switch_dump *dump, enum message_dialect dialect)
{
    bool uses_groups = false;

    if (!ask_if_it_has(dump, dump_request(MESSAGE_GROUP_DESC_REQUEST, dialect),
                       "groups")) {
        return false;
    }
    if (dump->was_refused) {
        ENTRY_STORE_FOR_EACH(flow, &dump->model->store, ENTRY_FLOW)
        {
            references_visit(&flow->is.rule->actions, note_group, &uses_groups);
        }
    }
    return !uses_groups
           || error_set(
               dump->error,
               "it refuses to list its groups, although its flows use them");
}

/* A 1.0 switch has groups only if it speaks Nicira's dialect. */
static bool
ask_for_flows_and_groups(struct switch_dump *dump, enum message_dialect dialect)
{
    bool is_nicira = dialect == DIALECT_NICIRA;

    if (!ask(dump, dump_request(MESSAGE_FLOW_STATS_REQUEST, dialect),
             "flows")) {
        return is_nicira && dump->was_refused
               && ask_for_flows_and_groups(dump, DIALECT_STANDARD);
    }
    return (dump->version == OPENFLOW_1_0 && !is_nicira)
           || ask_for_groups(dump, dialect);
}

/* The configuration and the description are not waited for.  A switch that
 * gives them does so before its features. */
static bool
ask_for_tables(struct switch_dump *dump)
{
    struct switch_model *model = dump->model;

    /* Its controllers are as old as the newest version that it speaks. */
    model->miss_to_controller = dump->version == OPENFLOW_1_0;
    transaction_start(
        &dump->transaction, dump->session,
        (struct message){.type = MESSAGE_GET_CONFIG_REQUEST, .xid = 1});
    transaction_start(&dump->transaction, dump->session,
                      (struct message){.type = MESSAGE_DESC_REQUEST, .xid = 2});
    return ask_for_features(dump)
           && (dump->version == OPENFLOW_1_0
               || ask_if_it_has(dump, dump_request_ports(dump->version),
                                "ports"))
           && ask_for_flows_and_groups(
               dump, dump_request_dialect(dump->version, &model->description));
}

/* Connects in the oldest of the versions that the bridge speaks, which tells
 * the most. */
static bool
dial_again(struct switch_dump *dump, uint32_t versions)
{
    versions &= dump->offered;
    return open_session(dump, stream_dial(dump->base, dump->address, dump->tls),
                        versions & -versions);
}

static bool
ask_in_old_versions(struct switch_dump *dump)
{
    struct message miss_flows =
        dump_request(MESSAGE_FLOW_STATS_REQUEST, DIALECT_NICIRA);

    miss_flows.flow_request.table = MISS_FLOW_TABLE;
    if (dump->offered & VERSIONS_FOR_PORT_STATES
        && !(dial_again(dump, VERSIONS_FOR_PORT_STATES)
             && ask_for_features(dump)
             && ask_if_it_has(dump, miss_flows, "internal flows"))) {
        return false;
    }
    return !(dump->offered & VERSIONS_FOR_MISSES)
           || (dial_again(dump, VERSIONS_FOR_MISSES)
               && ask(dump,
                      (struct message){.type = MESSAGE_TABLE_STATS_REQUEST},
                      "tables"));
}

static bool
ask_for_everything(struct switch_dump *dump, struct stream *stream)
{
    if (!open_session(dump, stream, VERSIONS_FOR_TABLES)
        || !ask_for_tables(dump)) {
        return false;
    }
    if (!dump_request_is_open_vswitch(&dump->model->description)) {
        return true;
    }
    if (!dump->accepted) {
        return ask_in_old_versions(dump);
    }
    if (dump->version != OPENFLOW_1_0) {
        warnings_report(
            &dump->options->warnings,
            "%s: NO_FLOOD, the spanning tree and mod-table settings "
            "are read only from a switch that is dialled",
            dump->address->name);
    }
    return true;
}

struct switch_model *
switch_dump_switch(const struct channel_address *address, enum channel_use use,
                   const struct switch_dump_options *options,
                   struct error *error)
{
    struct switch_dump dump = {
        .options = options,
        .address = address,
        .tls = address->transport == CHANNEL_TLS ? options->tls : NULL,
        .base = event_base_new(),
        .error = error,
    };

    if (!dump.base) {
        error_format(error, 0, "cannot make an event loop");
        return NULL;
    }
    dump.model = model_create(0);

    struct stream *stream = use == CHANNEL_DIAL
                                ? stream_dial(dump.base, address, dump.tls)
                                : await_switch(&dump);
    bool ok = stream
              && (ask_for_everything(&dump, stream)
                  || error_prefix(error, "%s", address->name));

    session_close(dump.session);
    event_base_free(dump.base);
    buffer_destroy(&dump.transaction.reply);
    arena_destroy(&dump.arena);
    if (!ok) {
        model_destroy(dump.model);
    }
    return ok ? dump.model : NULL;
}
