#include "record/cleaner.h"

#include <event2/event.h>

#include "base/event_loop.h"
#include "channel/listener.h"
#include "channel/session.h"
#include "openflow/message/message_type.h"
#include "record/mirror/mirror_session.h"

enum { TIMEOUT_SECONDS = 5, REQUEST_XID = 1 };

/* A switch lists a rule unchanged only in the version that it was written in,
 * and only 1.0 has NO_FLOOD.  So the cleaner connects once with each of these
 * sets. */
static const uint32_t version_sets[] = {
    1U << OPENFLOW_1_0,
    1U << OPENFLOW_1_3 | 1U << OPENFLOW_1_4 | 1U << OPENFLOW_1_5,
};

struct cleaner {
    struct cleaner_options options;
    struct event_base *base;
    struct mirror *mirror;
    struct listener *listener;
    struct event *timeout;

    size_t pass;
    struct session *session;
    struct mirror_session *mirroring;

    bool was_reached;
    bool is_clean;
    struct error error; /* Why the switch is not clean. */
};

static void start_pass(struct cleaner *);

bool
cleaner_is_done(const struct cleaner *cleaner)
{
    return cleaner->pass == ARRAY_SIZE(version_sets);
}

static void
hang_up(struct cleaner *cleaner)
{
    mirror_session_destroy(cleaner->mirroring);
    session_close(cleaner->session);
    cleaner->mirroring = NULL;
    cleaner->session = NULL;
    event_del(cleaner->timeout);
}

/* A pass that could not connect is no failure if the other could, since a
 * switch need not speak both sets of versions. */
static void
end_pass(struct cleaner *cleaner, const char *cause)
{
    if (cleaner->mirroring || !cleaner->was_reached) {
        cleaner->is_clean = cleaner->mirroring
                            && mirror_session_found_clean(cleaner->mirroring);
        error_format(&cleaner->error, 0, "%s: %s",
                     cleaner->options.address.name, cause);
    }
    cleaner->was_reached |= cleaner->mirroring != NULL;
    hang_up(cleaner);
    cleaner->pass++;
    start_pass(cleaner);
}

static void
restart_timeout(const struct cleaner *cleaner)
{
    event_add(cleaner->timeout, &(struct timeval){TIMEOUT_SECONDS, 0});
}

static void
time_out(evutil_socket_t fd UNUSED, short what UNUSED, void *cleaner)
{
    end_pass(cleaner, "the switch does not answer");
}

static void
inject(void *cleaner_, struct buffer *requests, bool is_routine UNUSED)
{
    const struct cleaner *cleaner = cleaner_;
    struct bytes rest = buffer_bytes(requests);
    struct bytes request;

    while (framing_next(&rest, &request) == FRAMING_WHOLE) {
        framing_set_xid(requests, (size_t) (request.data - requests->data),
                        REQUEST_XID);
        session_send(cleaner->session, request);
    }
}

static void
resume_nobody(void *cleaner UNUSED)
{
}

static void
opened(void *cleaner_)
{
    struct cleaner *cleaner = cleaner_;

    cleaner->mirroring = mirror_session_create_restoring(
        cleaner->mirror, session_version(cleaner->session),
        &(struct mirror_channel){inject, resume_nobody, cleaner}, false,
        cleaner->options.only);
}

static void
received(void *cleaner_, struct bytes message)
{
    struct cleaner *cleaner = cleaner_;

    if (framing_header(message).xid == REQUEST_XID) {
        restart_timeout(cleaner);
        mirror_session_answered(cleaner->mirroring, message);
    }
    if (mirror_session_is_finished(cleaner->mirroring)) {
        end_pass(cleaner,
                 "some rules still copy packets; the switch refuses to change "
                 "them, or a recorder is still running");
    }
}

static void
closed(void *cleaner, const struct error *error)
{
    end_pass(cleaner, error ? error->message : "the switch closed too soon");
}

static void
adopt(void *cleaner_, struct stream *stream)
{
    static const struct session_callbacks callbacks = {
        .opened = opened, .received = received, .closed = closed};
    struct cleaner *cleaner = cleaner_;

    if (cleaner->session || cleaner_is_done(cleaner)) {
        stream_close(stream);
        return;
    }
    cleaner->session = session_open(
        stream,
        &(struct session_options){.versions = version_sets[cleaner->pass],
                                  .callbacks = &callbacks,
                                  .context = cleaner});
    restart_timeout(cleaner);
}

static void
start_pass(struct cleaner *cleaner)
{
    const struct cleaner_options *options = &cleaner->options;

    if (!cleaner_is_done(cleaner) && options->use == CHANNEL_DIAL) {
        adopt(cleaner,
              stream_dial(cleaner->base, &options->address, options->tls));
    }
}

static void
await_switch(struct cleaner *cleaner)
{
    const struct cleaner_options *options = &cleaner->options;

    cleaner->listener =
        listener_open(cleaner->base,
                      &(struct listener_options){.address = &options->address,
                                                 .tls = options->tls,
                                                 .warnings = options->warnings,
                                                 .accepted = adopt,
                                                 .context = cleaner},
                      &cleaner->error);
    if (cleaner->listener) {
        warnings_report(&options->news, "listening on %s",
                        listener_name(cleaner->listener));
    } else {
        cleaner->pass = ARRAY_SIZE(version_sets);
    }
}

struct cleaner *
cleaner_start(struct event_base *base, struct mirror *mirror,
              const struct cleaner_options *options)
{
    struct cleaner *cleaner = xmalloc(sizeof *cleaner);

    *cleaner = (struct cleaner){
        .options = *options,
        .base = base,
        .mirror = mirror,
        .timeout = evtimer_new(base, time_out, cleaner),
    };
    error_format(&cleaner->error, 0, "%s: interrupted", options->address.name);
    if (options->address.transport != CHANNEL_TLS) {
        cleaner->options.tls = NULL;
    }
    if (options->use == CHANNEL_LISTEN) {
        await_switch(cleaner);
    }
    start_pass(cleaner);
    return cleaner;
}

bool
cleaner_finish(struct cleaner *cleaner, struct error *error)
{
    bool ok = cleaner->is_clean && cleaner_is_done(cleaner);

    if (!ok) {
        *error = cleaner->error;
    }
    hang_up(cleaner);
    listener_close(cleaner->listener);
    event_free(cleaner->timeout);
    free(cleaner);
    return ok;
}

static void
warn(void *warnings, const char *news, bool is_trouble)
{
    if (is_trouble) {
        warnings_report(warnings, "%s", news);
    }
}

bool
cleaner_run(const struct mirror_config *config,
            const struct cleaner_options *options, uint64_t *restored,
            struct error *error)
{
    struct warnings warnings = options->warnings;
    struct mirror_counts counts = {0};
    struct mirror mirror = {
        .config = &(struct mirror_config){.datastores = config->datastores},
        .counts = &counts,
        .announce = warn,
        .context = &warnings,
    };

    if (!mirror_init(&mirror, error)) {
        return false;
    }

    struct event_base *base = event_base_new();
    if (!base) {
        return error_set(error, "cannot make an event loop");
    }

    struct cleaner *cleaner = cleaner_start(base, &mirror, options);
    while (!cleaner_is_done(cleaner)) {
        event_loop_turn(base, EVENT_LOOP_FOREVER);
    }

    bool ok = cleaner_finish(cleaner, error);
    *restored = counts.restored;
    mirror_destroy(&mirror);
    event_base_free(base);
    return ok;
}
