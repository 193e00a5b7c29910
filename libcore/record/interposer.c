#include "record/interposer.h"

#include "flow/version.h"
#include "openflow/framing.h"
#include "openflow/hello.h"
#include "openflow/type.h"
#include "record/survey.h"
#include "record/xids.h"

struct interposer {
    enum interposer_task task;
    interposer_output *output;
    void *context;

    struct hello hellos[TRACE_FROM_CONTROLLER + 1];
    bool greeted[TRACE_FROM_CONTROLLER + 1];
    uint8_t version; /* Once both have greeted, if it is supported. */
    bool asked;      /* Or will not ask. */

    struct xids xids;
    struct buffer scratch;
};

struct interposer *
interposer_create(enum interposer_task task, interposer_output *output,
                  void *context)
{
    struct interposer *interposer = xmalloc(sizeof *interposer);

    *interposer =
        (struct interposer){.task = task, .output = output, .context = context};
    xids_init(&interposer->xids);
    return interposer;
}

void
interposer_destroy(struct interposer *interposer)
{
    if (interposer) {
        xids_destroy(&interposer->xids);
        buffer_destroy(&interposer->scratch);
        free(interposer);
    }
}

bool
interposer_is_finished(const struct interposer *interposer)
{
    return interposer->asked && xids_are_idle(&interposer->xids);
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
           && xids_claim(&interposer->xids, &xid)) {
        struct trace_event copy = event;

        framing_set_xid(requests, (size_t) (event.bytes.data - requests->data),
                        xid);
        interposer->output(interposer->context, &copy, true);
    }
    buffer_clear(requests);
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
        return;
    }
    interposer->version = version;
    if (interposer->task == INTERPOSER_SURVEY) {
        interposer->asked = true;
        survey_begin(&interposer->scratch, version);
        inject_requests(interposer);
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
        survey_identify(&interposer->scratch, interposer->version);
        inject_requests(interposer);
    }
}

void
interposer_input(struct interposer *interposer, enum trace_side from,
                 struct bytes message)
{
    struct buffer *scratch = &interposer->scratch;
    struct trace_event event = {
        .kind = TRACE_MESSAGE,
        .from = from,
        .bytes = message,
    };

    if (from == TRACE_FROM_CONTROLLER && interposer->version
        && !interposer->asked) {
        identify_before(interposer, message);
    }

    enum xid_verdict verdict =
        from == TRACE_FROM_SWITCH
            ? xids_from_switch(&interposer->xids, message, scratch)
            : xids_from_controller(&interposer->xids, message, scratch);

    if (verdict == XID_REPLACED) {
        event.message.handling = TRACE_REWRITTEN;
        event.message.original = message;
        event.bytes = buffer_bytes(scratch);
    } else if (verdict == XID_OURS) {
        event.message.handling = TRACE_INJECTED;
    }
    interposer->output(interposer->context, &event, verdict != XID_OURS);
    buffer_clear(scratch);

    if (verdict == XID_OURS) {
        survey_continue(scratch, message);
        inject_requests(interposer);
    } else {
        follow_handshake(interposer, from, message);
    }
}
