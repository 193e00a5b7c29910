/* Prepares a switch for mirroring, in phases of one round trip each. */

#include <inttypes.h>

#include "mirror/orders.h"
#include "mirror/session_state.h"

static void
hold(struct mirror_session *session)
{
    if (!session->holding) {
        session->holding = true;
        session->held_since = timestamp_monotonic();
    }
}

static void
release(struct mirror_session *session)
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

void
mirror_session_hurry(struct mirror_session *session)
{
    release(session);
}

static void
start_phase(struct mirror_session *session, enum session_phase phase)
{
    session->phase = phase;
    session->refused = false;
    session->phase_start = session->barriers_sent;
    session_send_batch(session);
    session->phase_end = session->barriers_sent;
}

/* Identifying. */

void
setup_begin(struct mirror_session *session)
{
    const struct copier *copier = &session->copier;

    hold(session);
    orders_identify(&session->batch, copier);
    if (copier->table && copier->version != OPENFLOW_1_0) {
        orders_dump(&session->batch, copier, copier->table, DIALECT_STANDARD);
    }
    start_phase(session, PHASE_IDENTIFYING);
}

void
setup_see_port(struct mirror_session *session,
               const struct port_description *port)
{
    for (size_t i = 0; i < session->copier.port_count; i++) {
        if (session->copier.ports[i] == port->number) {
            session->ports_seen |= UINT32_C(1) << i;
            if (!session->is_slave) {
                orders_stop_flooding(&session->batch, &session->copier, port);
            }
        }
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
            strstr(reply->description.hardware, "Open vSwitch");
    } else if (reply->type == MESSAGE_FLOW_STATS_REPLY) {
        for (size_t i = 0; i < reply->flows.count; i++) {
            session->table_is_taken |=
                reply->flows.items[i].rule.cookie != ORDERS_COOKIE;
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
    orders_probe(&session->batch, &session->copier);
    start_phase(session, PHASE_PROBING);
}

static bool
has_ready_sibling(const struct mirror_session *session)
{
    const struct mirror_session *other;

    LIST_FOREACH (other, &session->mirror->sessions, node) {
        if (other->dpid == session->dpid && session_is_in_charge(other)) {
            return true;
        }
    }
    return false;
}

/* A DataStore must get all its copies in one form. */
static bool
adopt_method(struct mirror_session *session)
{
    enum copier_method method =
        mirror_switch(session->mirror, session->dpid)->method;

    if (method == COPIER_NONE
        || !(has_ready_sibling(session) || session_is_outdated(session))) {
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

    mirror_switch(session->mirror, session->dpid)->is_past_1_0 |=
        copier->version != OPENFLOW_1_0;
    if (adopt_method(session)) {
        return;
    }
    for (size_t i = 0; i < copier->port_count; i++) {
        if (!(session->ports_seen >> i & 1)) {
            session_warn(session,
                         "has no port %" PRIu32 "; attach the DataStore, "
                         "or correct its 'port'",
                         copier->ports[i]);
        }
    }
    if (session->table_is_taken) {
        session_warn(session, "has rules in table %u; name another 'table'",
                     copier->table);
    }
    probe(session, best_method(session));
}

static void
announce_method(const struct mirror_session *session)
{
    char *news =
        xasprintf("switch %016" PRIx64 " is mirrored by %s", session->dpid,
                  copier_method_name(session->copier.method));

    session->mirror->announce(session->mirror->context, news, false);
    free(news);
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
    if (session->refused) {
        copier->method = COPIER_NONE;
        session_warn(session, "is not mirrored: it refuses a rule that "
                              "sends to the DataStore");
        return;
    }
    mirror_switch(session->mirror, session->dpid)->method = copier->method;
    mirror_mark(session->mirror, TRACE_MARKER_TIME, session);
    session->needs_sweep = true;
    announce_method(session);
}

/* Sweeping. */

/* In 1.0, Open vSwitch's standard messages lack fields and tables. */
static enum message_dialect
dialect_for_rules(const struct mirror_session *session)
{
    return session->copier.version == OPENFLOW_1_0 && session->is_open_vswitch
               ? DIALECT_NICIRA
               : DIALECT_STANDARD;
}

static void
start_sweeping(struct mirror_session *session)
{
    struct copier *copier = &session->copier;
    enum message_dialect dialect = dialect_for_rules(session);
    bool has_one_table = copier->version == OPENFLOW_1_0 && !dialect;

    hold(session);
    session->needs_sweep = false;
    if (copier->method == COPIER_TABLE) {
        orders_fill_table(&session->batch, copier);
        orders_dump(&session->batch, copier, copier->table, dialect);
    }

    /* The dump must show all that the controller has asked for. */
    orders_put(&session->batch, copier,
               (struct message){.type = MESSAGE_BARRIER_REQUEST});
    orders_dump(&session->batch, copier, has_one_table ? TABLE_NONE : 0,
                dialect);
    start_phase(session, PHASE_SWEEPING);
}

static void
sweep(struct mirror_session *session, const struct rule *rule)
{
    struct mirror_counts *counts = session->mirror->counts;
    struct buffer *updates = &session->updates;
    size_t size = updates->size;

    if (copier_has_table(&session->copier, rule->table)) {
        orders_prune_table(updates, &session->copier, rule);
    } else if (!orders_update_rule(updates, &session->copier, rule,
                                   dialect_for_rules(session),
                                   &session->arena)) {
        counts->unsafe++;
    } else if (session->copier.filter->matches.count) {
        counts->rewritten += updates->size > size;
    }
}

static void
name_tables(struct mirror_session *session, bool enable)
{
    if (dialect_for_rules(session) && !session->context.flow_mod_table_id) {
        orders_put(&session->batch, &session->copier,
                   (struct message){.type = MESSAGE_FLOW_MOD_TABLE_ID,
                                    .enable = enable});
    }
}

static void
finish_sweeping(struct mirror_session *session)
{
    struct buffer *updates = &session->updates;

    if (session->is_ending) {
        buffer_clear(updates);
    }

    /* A controller that was let go may have changed those rules since. */
    if (updates->size && !session->holding) {
        session_warn(session, "listed its rules too late, so they copy "
                              "what they did before; send HUP to retry");
    } else if (updates->size) {
        name_tables(session, true);
        buffer_put(&session->batch, updates->data, updates->size);
        name_tables(session, false);
        session_send_batch(session);
    }
    buffer_destroy(updates);
    session->phase = PHASE_STEADY;
}

/* Moving on. */

static void
sweep_if_due(struct mirror_session *session)
{
    if (session->phase == PHASE_STEADY && session->needs_sweep
        && session->copier.method != COPIER_NONE
        && session_is_in_charge(session) && !session_is_outdated(session)) {
        start_sweeping(session);
    }
}

void
setup_refresh(struct mirror_session *session)
{
    session->needs_sweep = true;
    sweep_if_due(session);
}

void
mirror_session_end(struct mirror_session *session)
{
    bool leaves_a_sweep =
        !session->is_ending && session->phase == PHASE_SWEEPING;
    struct mirror_session *other;

    session->is_ending = true;
    if (leaves_a_sweep) {
        LIST_FOREACH (other, &session->mirror->sessions, node) {
            if (other->dpid == session->dpid) {
                setup_refresh(other);
            }
        }
    }
    release(session);
}

void
setup_yield_table(struct mirror_session *session)
{
    struct mirror_session *other;

    session_warn(session,
                 "is told by its controller to use table %u; name "
                 "another 'table'",
                 session->copier.table);
    orders_clear_table(&session->batch, &session->copier);
    session_send_batch(session);
    mirror_switch(session->mirror, session->dpid)->method = COPIER_CLONE;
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
    if (answer->type == MESSAGE_ERROR) {
        session->refused = true;
    } else if (answer->is_opaque) {
        return;
    } else if (session->phase == PHASE_IDENTIFYING) {
        identify(session, answer);
    } else if (answer->type == MESSAGE_FLOW_STATS_REPLY) {
        for (size_t i = 0; i < answer->flows.count; i++) {
            sweep(session, &answer->flows.items[i].rule);
        }
    }
}

void
setup_finish_phase(struct mirror_session *session)
{
    if (session->phase == PHASE_SWEEPING) {
        finish_sweeping(session);
    } else if (session->phase == PHASE_PROBING) {
        finish_probing(session);
    } else if (session->copier.port_count && !session->is_auxiliary) {
        /* A port-mod that is refused says nothing about the method. */
        session_send_batch(session);
        start_probing(session);
    } else {
        session->phase = PHASE_STEADY;
    }
    sweep_if_due(session);
    if (session->phase == PHASE_STEADY) {
        release(session);
    }
}
