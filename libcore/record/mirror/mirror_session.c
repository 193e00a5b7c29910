/* A mirroring session's state, and the batches of requests that it sends. */

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "record/mirror/audit.h"
#include "record/mirror/mirror_private.h"
#include "record/mirror/mirror_requests.h"

/* A switch that is this far behind gets no more markers. */
enum { MAX_UNANSWERED_BARRIERS = 4096 };

static struct mirror_session *
create(struct mirror *mirror, uint8_t version,
       const struct mirror_channel *channel)
{
    struct mirror_session *session = xcalloc(1, sizeof *session);

    session->mirror = mirror;
    session->channel = *channel;
    session->copier = (struct copier){.filter = &mirror->config->filter,
                                      .version = version,
                                      .method = COPIER_NONE,
                                      .table = mirror->config->table};
    session->rewriter.copier = &session->copier;
    error_restore_init(&session->errors);
    LIST_INSERT_HEAD(&mirror->sessions, session, node);
    return session;
}

struct mirror_session *
mirror_session_create(struct mirror *mirror, uint8_t version,
                      const struct mirror_channel *channel)
{
    struct mirror_session *session = create(mirror, version, channel);

    setup_begin(session);
    return session;
}

struct mirror_session *
mirror_session_create_restoring(struct mirror *mirror, uint8_t version,
                                const struct mirror_channel *channel,
                                bool is_shared,
                                const struct mirrored_switch *only)
{
    static const struct mirror_filter nothing;
    struct mirror_session *session = create(mirror, version, channel);

    session->only_restores = true;
    session->is_shared = is_shared;
    session->only = only;
    session->copier.filter = &nothing;
    session->copier.table = 0;
    setup_begin(session);
    return session;
}

void
mirror_session_destroy(struct mirror_session *session)
{
    if (session) {
        session->mirror->needs_cleaning |=
            session->is_shared && !session->found_clean;
        audit_forget_session(session);
        LIST_REMOVE(session, node);
        copier_destroy(&session->copier);
        rewriter_destroy(&session->rewriter);
        error_restore_destroy(&session->errors);
        buffer_destroy(&session->batch);
        buffer_destroy(&session->updates);
        buffer_destroy(&session->replacement);
        arena_destroy(&session->arena);
        free(session->bundles.items);
        free(session);
    }
}

bool
mirror_session_is_finished(const struct mirror_session *session)
{
    return session->phase == PHASE_STEADY
           && (session->only_restores || !session->copier.port_count);
}

bool
mirror_session_found_clean(const struct mirror_session *session)
{
    return session->found_clean;
}

bool
mirror_session_is_in_charge(const struct mirror_session *session)
{
    return session->is_probed && !session->is_slave && !session->is_ending;
}

bool
mirror_session_is_outdated(const struct mirror_session *session)
{
    return session->copier.version == OPENFLOW_1_0
           && session->datapath->is_past_1_0;
}

enum message_dialect
mirror_session_dialect(const struct mirror_session *session)
{
    return session->copier.version == OPENFLOW_1_0 && session->is_open_vswitch
               ? DIALECT_NICIRA
               : DIALECT_STANDARD;
}

void
mirror_session_announce(const struct mirror_session *session, bool is_trouble,
                        const char *format, ...)
{
    char news[256];
    int length =
        snprintf(news, sizeof news, "switch %016" PRIx64 " ", session->dpid);
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(news + length, sizeof news - (size_t) length, format, arguments);
    va_end(arguments);
    session->mirror->announce(session->mirror->context, news, is_trouble);
}

bool
mirror_session_decode(struct mirror_session *session, struct bytes wire,
                      struct message_context *context, struct message *message)
{
    struct error error;

    arena_reset(&session->arena);
    return message_decode(wire, context, &session->arena, message, &error)
           == DECODE_OK;
}

struct bytes
mirror_session_encode(struct mirror_session *session,
                      const struct message *message, struct bytes fallback)
{
    struct error error;

    buffer_clear(&session->replacement);
    return message_encode(&session->replacement, message, &error)
               ? buffer_bytes(&session->replacement)
               : fallback;
}

/* The session's own requests. */

static void
send_batch(struct mirror_session *session, bool is_routine)
{
    struct buffer *batch = &session->batch;

    if (!batch->size) {
        return;
    }
    mirror_requests_barrier(batch, &session->copier);

    struct bytes rest = buffer_bytes(batch);
    struct bytes request;
    while (framing_next(&rest, &request) == FRAMING_WHOLE) {
        session->barriers_sent +=
            message_classify(request).type == MESSAGE_BARRIER_REQUEST;
    }
    session->channel.inject(session->channel.context, batch, is_routine);
    buffer_clear(batch);
}

void
mirror_session_send_batch(struct mirror_session *session)
{
    send_batch(session, false);
}

void
mirror_session_send_routine_batch(struct mirror_session *session)
{
    send_batch(session, true);
}

bool
mirror_session_send_marker(struct mirror_session *session,
                           const struct trace_marker *stamp)
{
    const struct copier *copier = &session->copier;
    struct buffer frame = {0};

    if (!mirror_session_is_in_charge(session)
        || session->copier.method == COPIER_NONE
        || session->barriers_sent - session->barriers_answered
               >= MAX_UNANSWERED_BARRIERS) {
        return false;
    }
    mirror_session_send_batch(session);

    const struct marker marker = {
        .stamp = *stamp,
        .tagged = copier->method <= COPIER_PUSH,
        .asks_count = audit_before_marker(session, stamp->sequence),
        .cuts = copier_cuts(copier),
        .splits_ipv6 = copier->port_count > 1
                       && !copier->filter->needs_first_ipv6_fragment,
        .max_frame_size = copier->links->max_frame_size,
    };
    marker_build(&frame, &session->mirror->key, &marker);
    mirror_requests_send_marker(&session->batch, &session->copier,
                                buffer_bytes(&frame));
    buffer_destroy(&frame);
    if (marker.asks_count) {
        audit_after_marker(session);
    }
    mirror_session_send_routine_batch(session);
    session->last_sequence = stamp->sequence;
    return true;
}

/* No error can follow for what came before a barrier, except from a bundle. */
static void
pass_barrier(struct mirror_session *session)
{
    uint64_t epoch = ++session->barriers_answered;

    for (size_t i = 0; i < session->bundles.count; i++) {
        epoch = MIN(epoch, session->bundles.items[i].epoch);
    }
    error_restore_forget_before(&session->errors, epoch);
    if (session->phase != PHASE_STEADY
        && session->barriers_answered == session->phase_end) {
        setup_finish_phase(session);
    }
}

bool
mirror_session_answered(struct mirror_session *session, struct bytes wire)
{
    bool is_for_phase = session->phase != PHASE_STEADY
                        && session->barriers_answered >= session->phase_start;
    struct message answer;
    bool decoded = mirror_session_decode(session, wire, NULL, &answer);

    session->mirror->answers++;
    answer.is_opaque |= !decoded;
    if (answer.type == MESSAGE_BARRIER_REPLY) {
        audit_take_answer(session, &answer);
        pass_barrier(session);
    } else if (decoded && answer.type == MESSAGE_AGGREGATE_STATS_REPLY) {
        session->table_share = answer.aggregate;
    } else if (decoded && answer.type == MESSAGE_ERROR && session->is_probed) {
        session->refused |= is_for_phase;
        if (answer.error.error != OFPBRC_IS_SECONDARY) {
            mirror_session_warn(session,
                                "refuses a request that mirroring needs, with "
                                "%s; traffic or markers may be missing",
                                protocol_error_name(answer.error.error));
        }
    } else if (is_for_phase) {
        setup_take_answer(session, &answer);
    } else {
        return audit_take_answer(session, &answer);
    }
    return false;
}
