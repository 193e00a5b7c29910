/* Prepares a switch for mirroring, in phases of one round trip each. */

#include <inttypes.h>

#include "channel/dump_request.h"
#include "record/mirror/audit.h"
#include "record/mirror/mirror_private.h"
#include "record/mirror/mirror_requests.h"

static void
hold(struct mirror_session *session)
{
    if (!session->holding) {
        session->holding = true;
        session->held_since = timestamp_monotonic();
    }
}

void
mirror_session_release(struct mirror_session *session)
{
    if (session->holding) {
        session->holding = false;
        session->channel.resume(session->channel.context);
    }
}

bool
mirror_session_is_holding(const struct mirror_session *session)
{
    return session->holding;
}

static void
start_phase(struct mirror_session *session, enum mirror_session_phase phase)
{
    session->phase = phase;
    session->refused = false;
    session->phase_start = session->barriers_sent;
    mirror_session_send_batch(session);
    session->phase_end = session->barriers_sent;
}

/* Identifying. */

void
setup_begin(struct mirror_session *session)
{
    const struct copier *copier = &session->copier;

    hold(session);
    mirror_requests_identify(&session->batch, copier);
    if (copier->table && copier->version != OPENFLOW_1_0) {
        mirror_requests_dump(&session->batch, copier, copier->table,
                             DIALECT_STANDARD);
    }
    start_phase(session, PHASE_IDENTIFYING);
}

void
setup_see_port(struct mirror_session *session,
               const struct port_description *port)
{
    if (port->number == PORT_LOCAL) {
        session->local_port = *port;
    }
    for (size_t i = 0; i < session->copier.port_count; i++) {
        if (session->copier.ports[i] == port->number) {
            uint32_t bit = UINT32_C(1) << i;
            uint32_t *down = &session->datapath->links.down;

            session->ports_seen |= bit;
            *down =
                port->state & PORT_STATE_LINK_DOWN ? *down | bit : *down & ~bit;
        }
    }
    if (session->only_restores ? session->phase == PHASE_SWEEPING
                               : session->copier.port_count) {
        sweep_see_port(session, port);
    }
}

static void
see_ports(struct mirror_session *session, const port_descriptions *ports)
{
    for (size_t i = 0; i < ports->count; i++) {
        setup_see_port(session, &ports->items[i]);
    }
}

static void
see_features(struct mirror_session *session,
             const struct switch_features *features)
{
    const struct mirror_config *config = session->mirror->config;
    struct copier *copier = &session->copier;

    session->dpid = features->dpid;
    session->is_auxiliary = features->auxiliary_id != 0;
    copier->port_count = 0;
    for (size_t i = 0; i < config->datastores.count; i++) {
        if (config->datastores.items[i].dpid == session->dpid) {
            copier->ports[copier->port_count++] =
                config->datastores.items[i].port;
        }
    }
    if (copier->port_count || session->only_restores) {
        session->datapath = mirror_switch(session->mirror, session->dpid);
        copier->links = &session->datapath->links;
    }
    see_ports(session, &features->ports);
}

static void
identify(struct mirror_session *session, const struct message *reply)
{
    if (reply->type == MESSAGE_FEATURES_REPLY) {
        see_features(session, &reply->features);
    } else if (reply->type == MESSAGE_PORT_DESC_REPLY) {
        see_ports(session, &reply->ports);
    } else if (reply->type == MESSAGE_DESC_REPLY) {
        session->is_open_vswitch =
            dump_request_is_open_vswitch(&reply->description);
    } else if (reply->type == MESSAGE_FLOW_STATS_REPLY) {
        for (size_t i = 0; i < reply->flows.count; i++) {
            session->table_is_taken |=
                reply->flows.items[i].rule.cookie != COPIER_COOKIE;
        }
    }
}

/* Probing. */

static enum copier_method
best_method(const struct mirror_session *session)
{
    const struct mirror_config *config = session->mirror->config;

    if (session->copier.version == OPENFLOW_1_0 || !config->tag) {
        return COPIER_OUTPUT;
    }
    if (!session->is_open_vswitch || !config->extensions) {
        return COPIER_PUSH;
    }
    return config->table && !session->table_is_taken ? COPIER_TABLE
                                                     : COPIER_CLONE;
}

static void
probe(struct mirror_session *session, enum copier_method method)
{
    session->copier.method = method;
    mirror_requests_probe(&session->batch, &session->copier);
    start_phase(session, PHASE_PROBING);
}

static bool
has_ready_sibling(const struct mirror_session *session)
{
    const struct mirror_session *other;

    LIST_FOREACH (other, &session->mirror->sessions, node) {
        if (other->dpid == session->dpid
            && mirror_session_is_in_charge(other)) {
            return true;
        }
    }
    return false;
}

/* A DataStore must get all its copies in one form. */
static bool
adopt_method(struct mirror_session *session)
{
    enum copier_method method = session->datapath->method;

    if (method == COPIER_NONE
        || !(has_ready_sibling(session)
             || mirror_session_is_outdated(session))) {
        return false;
    }
    session->copier.method = method;
    session->is_probed = true;
    session->phase = PHASE_STEADY;
    return true;
}

static void
start_probing(struct mirror_session *session)
{
    const struct copier *copier = &session->copier;

    session->datapath->is_past_1_0 |= copier->version != OPENFLOW_1_0;
    if (adopt_method(session)) {
        return;
    }
    for (size_t i = 0; i < copier->port_count; i++) {
        if (!(session->ports_seen >> i & 1)) {
            mirror_session_warn(session,
                                "has no port %" PRIu32
                                "; attach the DataStore, "
                                "or correct its 'port'",
                                copier->ports[i]);
        }
    }
    if (session->table_is_taken) {
        mirror_session_warn(session,
                            "has rules in table %u; name another 'table'",
                            copier->table);
    }
    probe(session, best_method(session));
}

static void
finish_probing(struct mirror_session *session)
{
    struct copier *copier = &session->copier;

    if (adopt_method(session)) {
        return;
    }
    if (session->refused && copier->method + 1 < COPIER_NONE) {
        probe(session, copier->method + 1);
        return;
    }
    session->phase = PHASE_STEADY;
    session->is_probed = true;
    session->needs_sweep = true;
    if (session->refused) {
        copier->method = COPIER_NONE;
        mirror_session_warn(session, "is not mirrored: it refuses a rule that "
                                     "sends to the DataStore");
        return;
    }
    session->datapath->method = copier->method;
    mirror_mark(session->mirror, TRACE_MARKER_TIME, session);
    mirror_session_announce(session, false, "is mirrored by %s",
                            copier_method_name(copier->method));
}

/* Sweeping, and going from one phase to the next. */

static bool
may_sweep(const struct mirror_session *session)
{
    if (session->only_restores) {
        return session->datapath && !session->is_ending;
    }
    return mirror_session_is_in_charge(session)
           && !mirror_session_is_outdated(session);
}

static void
sweep_if_due(struct mirror_session *session)
{
    if (session->phase == PHASE_STEADY && session->needs_sweep
        && may_sweep(session)) {
        hold(session);
        sweep_begin(session);
        start_phase(session, PHASE_SWEEPING);
    }
}

void
setup_refresh(struct mirror_session *session)
{
    session->needs_sweep = true;
    session->restore_attempts = 0;
    sweep_if_due(session);
}

void
mirror_session_end(struct mirror_session *session)
{
    bool leaves_a_sweep =
        !session->is_ending && session->phase == PHASE_SWEEPING;

    session->is_ending = true;
    audit_forget_session(session);
    if (leaves_a_sweep) {
        mirror_refresh_switch(session->mirror, session->datapath);
    }
    mirror_session_release(session);
}

void
setup_yield_table(struct mirror_session *session)
{
    struct mirror_session *other;

    mirror_session_warn(session,
                        "is told by its controller to use table %u; name "
                        "another 'table'",
                        session->copier.table);
    mirror_requests_clear_table(&session->batch, &session->copier);
    mirror_session_send_batch(session);
    session->datapath->method = COPIER_CLONE;
    LIST_FOREACH (other, &session->mirror->sessions, node) {
        if (other->dpid == session->dpid
            && other->copier.method == COPIER_TABLE) {
            other->copier.method = COPIER_CLONE;
        }
    }
    setup_refresh(session);
}

void
setup_take_answer(struct mirror_session *session, const struct message *answer)
{
    if (answer->type == MESSAGE_ERROR || answer->is_opaque) {
        session->refused = true;
    } else if (session->phase == PHASE_IDENTIFYING) {
        identify(session, answer);
    } else if (answer->type == MESSAGE_FEATURES_REPLY) {
        see_ports(session, &answer->features.ports);
    } else if (answer->type == MESSAGE_FLOW_STATS_REPLY
               && session->phase == PHASE_SWEEPING) {
        for (size_t i = 0; i < answer->flows.count; i++) {
            sweep_see_rule(session, &answer->flows.items[i].rule);
        }
    }
}

/* Bridges on different hosts may have the same name and the same dpid. */
static bool
is_to_be_restored(const struct mirror_session *session)
{
    const struct mirrored_switch *only = session->only;

    return !mirror_wants_copies(session->mirror, session->datapath)
           && (!only
               || (only == session->datapath
                   && !memcmp(only->local_port.address,
                              session->local_port.address,
                              sizeof only->local_port.address)));
}

static void
finish_identifying(struct mirror_session *session)
{
    struct mirrored_switch *datapath = session->datapath;

    session->phase = PHASE_STEADY;
    if (!datapath || session->is_auxiliary) {
        return;
    }
    if (session->only_restores && !is_to_be_restored(session)) {
        session->datapath = NULL;
        return;
    }
    datapath->is_open_vswitch = session->is_open_vswitch;
    datapath->local_port = session->local_port;
    if (session->only_restores) {
        session->needs_sweep = true;
    } else {
        /* A port-mod that is refused says nothing about the method. */
        mirror_session_send_batch(session);
        start_probing(session);
    }
}

void
setup_finish_phase(struct mirror_session *session)
{
    if (session->phase == PHASE_SWEEPING) {
        session->phase = PHASE_STEADY;
        sweep_finish(session);
    } else if (session->phase == PHASE_PROBING) {
        finish_probing(session);
    } else {
        finish_identifying(session);
    }
    sweep_if_due(session);
    if (session->phase == PHASE_STEADY) {
        mirror_session_release(session);
    }
}
