/* Brings the rules that are in a switch in line with the selection, whichever
 * recorder has rewritten them.  With nothing selected that restores the switch,
 * which counts as done only when a further dump shows it. */

#include "record/mirror/audit.h"
#include "record/mirror/mirror_private.h"
#include "record/mirror/mirror_requests.h"

enum {
    MAX_RESTORE_ATTEMPTS = 3,

    /* The answers show that a switch with many rules is still at work. */
    UPDATES_PER_BARRIER = 1000,
};

static bool
is_restoring(const struct mirror_session *session)
{
    return !session->copier.filter->matches.count;
}

void
sweep_begin(struct mirror_session *session)
{
    struct copier *copier = &session->copier;
    struct buffer *batch = &session->batch;

    session->needs_sweep = session->found_copying = false;
    session->update_count = 0;
    if (copier->method == COPIER_TABLE && !is_restoring(session)) {
        session->datapath->has_copying_rules = true;
        mirror_requests_fill_table(batch, copier);
    }

    /* The dump must show all that the controller has asked for. */
    mirror_requests_barrier(batch, copier);
    mirror_requests_dump_own_rules(batch, copier,
                                   mirror_session_dialect(session));
    mirror_requests_dump(batch, copier, 0, mirror_session_dialect(session));

    /* The rules tell whose NO_FLOOD is a recorder's, so the ports come last. */
    if (copier->version == OPENFLOW_1_0) {
        mirror_requests_put(batch, copier,
                            (struct message){.type = MESSAGE_FEATURES_REQUEST});
    }
}

void
sweep_see_port(struct mirror_session *session,
               const struct port_description *port)
{
    struct copier_links *links = &session->datapath->links;
    const struct copier *copier = &session->copier;
    bool floods = !(port->config & PORT_CONFIG_NO_FLOOD);

    if (copier->version != OPENFLOW_1_0 || session->is_slave) {
        return;
    }
    if (copier_has_port(copier, port->number) && !is_restoring(session)) {
        if (floods && !mirror_session_is_outdated(session)) {
            copier_links_add_unflooded(links, port->number);
            mirror_requests_set_flooding(&session->batch, copier, port, false);
        }
    } else if (!floods && copier_links_is_unflooded(links, port->number)) {
        mirror_requests_set_flooding(&session->batch, copier, port, true);
        session->found_copying = true;
        session->update_count++;
    }
}

static void
update_rule(struct mirror_session *session, const struct rule *rule)
{
    struct mirror_counts *counts = session->mirror->counts;
    struct buffer *updates = &session->updates;
    size_t size = updates->size;

    if (copier_owns_rule(rule)) {
        if (session->copier.version != OPENFLOW_1_0) {
            mirror_requests_prune_table(updates, &session->copier, rule);
        }
    } else if (!mirror_requests_update_rule(updates, &session->copier, rule,
                                            mirror_session_dialect(session),
                                            &session->arena)) {
        counts->unsafe++;
    } else if (!is_restoring(session)) {
        counts->rewritten += updates->size > size;
    }
    if (updates->size > size) {
        counts->restored += is_restoring(session);
        if (++session->update_count % UPDATES_PER_BARRIER == 0) {
            mirror_requests_barrier(updates, &session->copier);
        }
    }
}

void
sweep_see_rule(struct mirror_session *session, const struct rule *rule)
{
    struct actions added;

    copier_strip(&session->copier, rule->actions, &added, &session->arena);

    struct copier_origin origin = copier_origin(&added);
    session->found_copying |= added.count || copier_owns_rule(rule);
    if (origin.unflooded_port) {
        copier_links_add_unflooded(&session->datapath->links,
                                   origin.unflooded_port);
    }

    /* A rule of a later version would not come through 1.0 whole. */
    if (!session->only_restores || session->copier.version != OPENFLOW_1_0
        || origin.is_1_0) {
        update_rule(session, rule);
    }
}

/* Turns Nicira's table ids in 1.0 flow-mods on or off.  On a shared connection
 * that was joined late, the controller's choice is unknown and is left alone:
 * one that uses more than the first table has turned them on. */
static void
name_tables(struct mirror_session *session, bool enable)
{
    if (mirror_session_dialect(session) && !session->context.flow_mod_table_id
        && !session->is_shared) {
        mirror_requests_put(&session->batch, &session->copier,
                            (struct message){.type = MESSAGE_FLOW_MOD_TABLE_ID,
                                             .enable = enable});
    }
}

static void
send_updates(struct mirror_session *session)
{
    const struct buffer *updates = &session->updates;

    /* A controller that is no longer held may have changed the listed rules. */
    if (updates->size && !session->holding && !is_restoring(session)) {
        mirror_session_warn(session, "listed its rules too late, so they copy "
                                     "what they did before; send HUP to retry");
    } else if (updates->size) {
        name_tables(session, true);
        buffer_put(&session->batch, updates->data, updates->size);
        name_tables(session, false);
    }
    mirror_session_send_batch(session);
}

void
sweep_finish(struct mirror_session *session)
{
    struct mirrored_switch *datapath = session->datapath;

    /* The selection may have changed while the rules were being listed. */
    if (!session->is_ending && !session->needs_sweep) {
        send_updates(session);
    }
    buffer_destroy(&session->updates);

    datapath->has_copying_rules |=
        session->found_copying || session->update_count;
    session->found_clean = is_restoring(session) && !session->needs_sweep
                           && !session->found_copying && !session->refused;
    if (session->found_clean) {
        if (datapath->has_copying_rules) {
            mirror_session_announce(session, false, "is restored");
        }
        datapath->has_copying_rules = false;
        if (session->copier.version == OPENFLOW_1_0) {
            datapath->links.unflooded.count = 0;
        }
    } else if (is_restoring(session) && session->update_count) {
        session->needs_sweep |=
            session->restore_attempts++ < MAX_RESTORE_ATTEMPTS;
    }
    if (!session->needs_sweep && session->is_probed) {
        audit_after_sweep(session);
    }
}
