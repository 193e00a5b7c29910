/* A session's handling of what the controller sends to the switch. */

#include "record/mirror/audit.h"
#include "record/mirror/conceal.h"
#include "record/mirror/mirror_private.h"
#include "record/mirror/mirror_requests.h"

enum { MAX_OPEN_BUNDLES = 64 };

static struct request_effects
effects_of(const struct mirror_session *session, const struct message *request)
{
    if (request->type != MESSAGE_FLOW_MOD || request->is_opaque) {
        return (struct request_effects){0};
    }

    const struct flow_mod *mod = &request->flow_mod;
    bool reaches = session->copier.method == COPIER_TABLE
                   && !mirror_session_is_outdated(session)
                   && mod->command != FLOW_ADD
                   && (mod->rule.table == TABLE_NONE
                       || mod->rule.table == session->copier.table);
    return (struct request_effects){
        .creates_flow =
            mod->command == FLOW_ADD && session->mirror->config->flow_markers
            && mirror_filter_may_keep(session->copier.filter, &mod->rule.match),
        .changes_rules = true,
        .adds_copying =
            mod->command < FLOW_DELETE && session->copier.filter->matches.count,
        .touches_table = reaches,
        .alters_table = reaches && mod->command < FLOW_DELETE,
    };
}

static void
prepare_for(struct mirror_session *session, struct request_effects effects)
{
    if (effects.changes_rules) {
        audit_before_change(session);
    }
    if (effects.creates_flow) {
        mirror_mark(session->mirror, TRACE_MARKER_FLOW, session);
    }
    if (effects.alters_table) {
        mirror_requests_clear_table(&session->batch, &session->copier);
        mirror_session_send_batch(session);
    }
    session->must_fill_table = effects.touches_table;

    /* A bundle may have been rewritten before the switch was restored. */
    session->must_sweep =
        effects.adds_copying && !session->copier.filter->matches.count;
    session->datapath->has_copying_rules |= session->must_sweep;
}

void
mirror_session_forwarded(struct mirror_session *session)
{
    if (session->must_fill_table && session->copier.method == COPIER_TABLE
        && !session->is_slave) {
        mirror_requests_fill_table(&session->batch, &session->copier);
        mirror_session_send_batch(session);
    }
    if (session->must_sweep) {
        setup_refresh(session);
    }
    session->must_fill_table = session->must_sweep = false;
}

/* Finds or adds a bundle.  Returns NULL if more are open than a switch allows.
 */
static struct mirror_bundle *
find_bundle(struct mirror_session *session, uint32_t id)
{
    for (size_t i = 0; i < session->bundles.count; i++) {
        if (session->bundles.items[i].id == id) {
            return &session->bundles.items[i];
        }
    }
    if (session->bundles.count == MAX_OPEN_BUNDLES) {
        return NULL;
    }
    VECTOR_PUSH(
        &session->bundles,
        (struct mirror_bundle){.id = id, .epoch = session->barriers_sent});
    return &session->bundles.items[session->bundles.count - 1];
}

static void
follow_bundle(struct mirror_session *session, const struct message *message)
{
    struct mirror_bundle *bundle = find_bundle(session, message->bundle.id);
    enum bundle_command command = message->bundle.command;

    if (bundle && message->type == MESSAGE_BUNDLE_ADD_MESSAGE) {
        struct request_effects more =
            effects_of(session, message->bundle.message);

        bundle->effects.creates_flow |= more.creates_flow;
        bundle->effects.changes_rules |= more.changes_rules;
        bundle->effects.adds_copying |= more.adds_copying;
        bundle->effects.touches_table |= more.touches_table;
        bundle->effects.alters_table |= more.alters_table;
    } else if (bundle
               && (command == BUNDLE_COMMIT_REQUEST
                   || command == BUNDLE_DISCARD_REQUEST)) {
        if (command == BUNDLE_COMMIT_REQUEST) {
            prepare_for(session, bundle->effects);
        }

        /* The errors for the bundle's requests are yet to come. */
        error_restore_renew(&session->errors, bundle->epoch,
                            session->barriers_sent);
        *bundle = session->bundles.items[--session->bundles.count];
    }
}

/* Asks for the aggregate of the recorder's table alone.  Its reply comes just
 * before the controller's, from which it is then subtracted. */
static void
ask_for_table_share(struct mirror_session *session, struct message request)
{
    uint8_t table = request.flow_request.table;

    if (session->copier.method == COPIER_TABLE
        && (table == TABLE_NONE || table == session->copier.table)) {
        request.flow_request.table = session->copier.table;
        mirror_requests_put(&session->batch, &session->copier, request);
        mirror_session_send_batch(session);
    }
}

static void
follow_controller(struct mirror_session *session, struct message *message)
{
    const struct message *request = message_innermost(message);

    if (request->type == MESSAGE_FLOW_MOD && !request->is_opaque
        && request->flow_mod.command == FLOW_ADD
        && copier_has_table(&session->copier, request->flow_mod.rule.table)) {
        setup_yield_table(session);
    }
    if (message->type == MESSAGE_BUNDLE_ADD_MESSAGE
        || message->type == MESSAGE_BUNDLE_CONTROL) {
        follow_bundle(session, message);
    } else if (message->type == MESSAGE_AGGREGATE_STATS_REQUEST) {
        ask_for_table_share(session, *message);
    } else {
        prepare_for(session, effects_of(session, message));
    }
}

static struct bytes
rewrite(struct mirror_session *session, const struct message *request,
        struct bytes wire)
{
    struct mirror_counts *counts = session->mirror->counts;
    enum copier_verdict verdict = rewriter_apply(
        &session->rewriter, wire, request, &session->replacement);

    /* A method that the switch has yet to accept is not tried on its rules. */
    if (verdict == VERDICT_COPY && session->is_probed) {
        counts->rewritten++;
        session->datapath->has_copying_rules |=
            request->type == MESSAGE_FLOW_MOD;
        return buffer_bytes(&session->replacement);
    }
    counts->unsafe += verdict != VERDICT_SKIP;
    return wire;
}

struct bytes
mirror_session_from_controller(struct mirror_session *session,
                               struct bytes wire)
{
    struct message message;
    bool decoded =
        mirror_session_decode(session, wire, &session->context, &message);

    if (!session->copier.port_count) {
        return wire;
    }

    struct message *request = message_innermost(&message);
    bool is_redirected =
        !request->is_opaque && conceal_redirect(&session->copier, request);
    if (decoded && session->is_probed) {
        follow_controller(session, &message);
    }

    struct bytes sent = is_redirected
                            ? mirror_session_encode(session, &message, wire)
                            : rewrite(session, request, wire);
    if (sent.data != wire.data) {
        error_restore_add(&session->errors, wire, sent, session->barriers_sent);
    }
    return sent;
}
