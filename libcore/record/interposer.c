#include "record/interposer.h"

#include "channel/dump_request.h"
#include "openflow/match/version.h"
#include "openflow/message/framing.h"
#include "openflow/message/hello.h"
#include "openflow/message/message_type.h"
#include "record/mirror/conceal.h"
#include "record/mirror/mirror_session.h"
#include "record/xid_map.h"

struct interposer {
    enum interposer_task task;
    interposer_output *output;
    void *context;

    struct hello hellos[TRACE_FROM_CONTROLLER + 1];
    bool greeted[TRACE_FROM_CONTROLLER + 1];
    uint8_t version; /* Once both have greeted, if it is supported. */
    bool asked;      /* Also set if there is nothing to ask. */

    struct xid_map xids;
    struct buffer scratch;

    struct mirror *mirror;
    bool is_mirroring; /* There is a session, or one is to follow the HELLOs. */
    bool has_ended;
    struct mirror_session *session;
    struct buffer held; /* Requests that wait for the session to be ready. */
};

struct interposer *
interposer_create(enum interposer_task task, struct mirror *mirror,
                  interposer_output *output, void *context)
{
    struct interposer *interposer = xmalloc(sizeof *interposer);

    *interposer = (struct interposer){
        .task = task,
        .output = output,
        .context = context,
        .asked = task == INTERPOSER_ASK_NOTHING,
        .mirror = mirror,
        .is_mirroring = mirror && mirror->config->datastores.count,
    };
    xid_map_init(&interposer->xids);
    return interposer;
}

void
interposer_destroy(struct interposer *interposer)
{
    if (interposer) {
        mirror_session_destroy(interposer->session);
        buffer_destroy(&interposer->held);
        xid_map_destroy(&interposer->xids);
        buffer_destroy(&interposer->scratch);
        free(interposer);
    }
}

bool
interposer_is_finished(const struct interposer *interposer)
{
    return interposer->asked && !interposer->is_mirroring
           && xid_map_is_idle(&interposer->xids);
}

bool
interposer_passes(struct interposer *interposer, struct bytes message)
{
    return interposer->asked && !interposer->is_mirroring
           && xid_map_passes(&interposer->xids, message);
}

bool
interposer_is_waiting(const struct interposer *interposer)
{
    return interposer->xids.awaited.count > 0;
}

bool
interposer_is_answered(const struct interposer *interposer)
{
    return interposer->asked && !interposer_is_waiting(interposer);
}

/* Sends each request in the scratch buffer under an xid of its own. */
static void
inject_requests(struct interposer *interposer)
{
    struct buffer *requests = &interposer->scratch;
    struct bytes rest = buffer_bytes(requests);
    struct trace_event event = {
        .kind = TRACE_MESSAGE,
        .from = TRACE_FROM_CONTROLLER,
        .message.handling = TRACE_INJECTED,
    };
    uint32_t xid;

    while (framing_next(&rest, &event.bytes) == FRAMING_WHOLE
           && xid_map_claim(&interposer->xids, &xid)) {
        struct trace_event copy = event;

        framing_set_xid(requests, (size_t) (event.bytes.data - requests->data),
                        xid);
        interposer->output(interposer->context, &copy,
                           INTERPOSER_RECORD | INTERPOSER_FORWARD);
    }
    buffer_destroy(requests);
}

void
interposer_dump(struct interposer *interposer)
{
    if (interposer->version) {
        interposer->asked = true;
        dump_request_begin(&interposer->scratch, interposer->version);
        inject_requests(interposer);
    }
}

/* In the trace, a marker's event stands for its packet-outs and barriers. */
static unsigned int
storage_for_mirror(struct bytes message)
{
    enum message_type type = message_classify(message).type;

    return type == MESSAGE_PACKET_OUT || type == MESSAGE_BARRIER_REQUEST
                   || type == MESSAGE_BARRIER_REPLY
               ? 0
               : INTERPOSER_RECORD;
}

static void
inject_for_mirror(void *interposer_, struct buffer *requests, bool is_routine)
{
    const struct interposer *interposer = interposer_;
    struct bytes rest = buffer_bytes(requests);
    struct bytes request;

    while (framing_next(&rest, &request) == FRAMING_WHOLE) {
        struct trace_event event = {
            .kind = TRACE_MESSAGE,
            .from = TRACE_FROM_CONTROLLER,
            .bytes = request,
            .message.handling = TRACE_INJECTED,
        };

        framing_set_xid(requests, (size_t) (request.data - requests->data),
                        interposer->xids.reserved);
        interposer->output(
            interposer->context, &event,
            INTERPOSER_FORWARD
                | (is_routine ? 0 : storage_for_mirror(request)));
    }
}

/* Passes on the held requests.  Any that must still wait are held again. */
static void
resume(void *interposer_)
{
    struct interposer *interposer = interposer_;
    struct buffer held = interposer->held;
    struct bytes rest = buffer_bytes(&held);
    struct bytes request;

    interposer->held = (struct buffer){0};
    while (framing_next(&rest, &request) == FRAMING_WHOLE) {
        interposer_input(interposer, TRACE_FROM_CONTROLLER, request);
    }
    buffer_destroy(&held);
}

size_t
interposer_backlog(const struct interposer *interposer)
{
    return interposer->held.size;
}

static void
start_mirroring(struct interposer *interposer)
{
    xid_map_reserve(&interposer->xids);
    interposer->session = mirror_session_create(
        interposer->mirror, interposer->version,
        &(struct mirror_channel){inject_for_mirror, resume, interposer});

    /* The session asks for the dpid. */
    interposer->asked |= interposer->task == INTERPOSER_IDENTIFY;
}

/* Undoes the mirroring of a recorder that did not stop in good order. */
static void
start_restoring(struct interposer *interposer)
{
    xid_map_reserve(&interposer->xids);
    interposer->is_mirroring = true;
    interposer->session = mirror_session_create_restoring(
        interposer->mirror, interposer->version,
        &(struct mirror_channel){inject_for_mirror, resume, interposer}, true,
        NULL);
    if (interposer->has_ended) {
        mirror_session_end(interposer->session);
    }
}

/* A switch that has no DataStore is relayed at full speed. */
static void
stop_mirroring(struct interposer *interposer)
{
    mirror_session_destroy(interposer->session);
    interposer->session = NULL;
    interposer->is_mirroring = false;
    interposer->xids.reserved = 0;
}

void
interposer_end(struct interposer *interposer)
{
    interposer->has_ended = true;
    if (interposer->held.size && !interposer->session) {
        stop_mirroring(interposer);
        resume(interposer);
    }
    while (interposer->held.size) {
        mirror_session_release(interposer->session);
    }
    if (interposer->session) {
        mirror_session_end(interposer->session);
    }
}

/* Asks the moment that both HELLOs have passed, so that the answers show the
 * switch as the controller found it. */
static void
follow_handshake(struct interposer *interposer, enum trace_side from,
                 struct bytes message)
{
    if (interposer->greeted[from]
        || message_classify(message).header_type != MESSAGE_HELLO) {
        return;
    }
    interposer->greeted[from] = true;
    interposer->hellos[from] = hello_read(message);
    if (!interposer->greeted[TRACE_FROM_SWITCH]
        || !interposer->greeted[TRACE_FROM_CONTROLLER]) {
        return;
    }

    uint8_t version =
        hello_negotiate(interposer->hellos[TRACE_FROM_SWITCH],
                        interposer->hellos[TRACE_FROM_CONTROLLER]);
    if (!version_is_supported(version)) {
        interposer->asked = true;
        if (interposer->is_mirroring) {
            mirror_refuse_version(interposer->mirror, version);
        }
        stop_mirroring(interposer);
        resume(interposer);
        return;
    }
    interposer->version = version;
    if (interposer->is_mirroring) {
        start_mirroring(interposer);
    }
    if (interposer->task == INTERPOSER_DUMP) {
        interposer_dump(interposer);
    }
}

/* A controller that dials a switch knows which one it is, and may get down to
 * work without asking.  Each of its connections would look like a new switch.
 */
static void
identify_before(struct interposer *interposer, struct bytes request)
{
    enum message_type type = message_classify(request).type;

    if (type == MESSAGE_ECHO_REQUEST || type == MESSAGE_ECHO_REPLY) {
        return;
    }
    interposer->asked = true;
    if (type != MESSAGE_FEATURES_REQUEST) {
        dump_request_put(&interposer->scratch, interposer->version,
                         (struct message){.type = MESSAGE_FEATURES_REQUEST});
        inject_requests(interposer);
    }
}

static void
pass_on(struct interposer *interposer, enum trace_side from,
        struct bytes original, struct bytes sent)
{
    struct trace_event event = {
        .kind = TRACE_MESSAGE,
        .from = from,
        .bytes = sent,
    };

    if (sent.data != original.data) {
        event.message.handling = TRACE_REWRITTEN;
        event.message.original = original;
    }
    interposer->output(interposer->context, &event,
                       INTERPOSER_RECORD | INTERPOSER_FORWARD);
    buffer_clear(&interposer->scratch);
}

/* A controller need not wait for the switch's HELLO before it starts work. */
static bool
must_wait(const struct interposer *interposer, struct bytes request)
{
    bool is_holding = interposer->session
                          ? mirror_session_is_holding(interposer->session)
                          : interposer->is_mirroring
                                && interposer->greeted[TRACE_FROM_CONTROLLER];

    return is_holding && message_classify(request).type != MESSAGE_ECHO_REPLY;
}

static void
take_from_controller(struct interposer *interposer, struct bytes message)
{
    struct mirror_session *session = interposer->session;
    struct bytes sent = message;

    if (must_wait(interposer, message)) {
        buffer_put(&interposer->held, message.data, message.size);
        return;
    }
    if (interposer->version && !interposer->asked) {
        identify_before(interposer, message);
    }
    if (session) {
        sent = mirror_session_from_controller(session, message);
    }
    if (xid_map_from_controller(&interposer->xids, sent, &interposer->scratch)
        == XID_REPLACED) {
        sent = buffer_bytes(&interposer->scratch);
    }
    pass_on(interposer, TRACE_FROM_CONTROLLER, message, sent);
    if (session) {
        mirror_session_forwarded(session);
    }
}

/* Stores what only the recorder is to see. */
static void
swallow(struct interposer *interposer, struct bytes message)
{
    struct trace_event event = {
        .kind = TRACE_MESSAGE,
        .from = TRACE_FROM_SWITCH,
        .bytes = message,
        .message.handling = TRACE_INJECTED,
    };

    interposer->output(interposer->context, &event, INTERPOSER_RECORD);
}

/* An answer is stored as the controller would have seen it, since readers
 * rebuild from it the tables that the controller made. */
static void
take_answer(struct interposer *interposer, struct bytes answer)
{
    if (interposer->mirror && !interposer->session
        && conceal_finds_leftovers(answer)) {
        start_restoring(interposer);
    }

    struct mirror_session *session = interposer->session;
    if (!session || framing_header(answer).xid != interposer->xids.reserved) {
        swallow(interposer,
                session ? mirror_session_conceal(session, answer) : answer);
        dump_request_continue(&interposer->scratch, answer);
        inject_requests(interposer);
        return;
    }

    bool is_routine = mirror_session_answered(session, answer);
    if (!is_routine && storage_for_mirror(answer)) {
        swallow(interposer, mirror_session_conceal(session, answer));
    }
    if (mirror_session_is_finished(session)) {
        stop_mirroring(interposer);
    }
}

static void
take_from_switch(struct interposer *interposer, struct bytes message)
{
    struct buffer *scratch = &interposer->scratch;
    enum xid_verdict verdict =
        xid_map_from_switch(&interposer->xids, message, scratch);
    struct bytes sent =
        verdict == XID_REPLACED ? buffer_bytes(scratch) : message;

    if (verdict == XID_OURS) {
        take_answer(interposer, message);
        return;
    }
    if (interposer->session) {
        sent = mirror_session_from_switch(interposer->session, sent);
    }
    if (sent.size) {
        pass_on(interposer, TRACE_FROM_SWITCH, message, sent);
    }
}

void
interposer_input(struct interposer *interposer, enum trace_side from,
                 struct bytes message)
{
    if (from == TRACE_FROM_SWITCH) {
        take_from_switch(interposer, message);
    } else {
        take_from_controller(interposer, message);
    }
    follow_handshake(interposer, from, message);
}
