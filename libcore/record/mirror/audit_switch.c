/* The part of an audit that reads the switch's counters. */

#include "record/mirror/audit_state.h"
#include "record/mirror/mirror_private.h"
#include "record/mirror/mirror_requests.h"

enum { MAX_CHANGE_READINGS = 16 }; /* Between two dumps. */

/* Asking the switch. */

static struct audit *
audit_of_session(const struct mirror_session *session)
{
    return session->is_probed ? session->datapath->audit : NULL;
}

static size_t
count_tallies(struct audit *audit)
{
    size_t count = 0;

    STORE_FOR_EACH (store, audit) {
        count += store->keeps_tally;
    }
    return count;
}

static void
put_port_requests(struct mirror_session *session)
{
    for (size_t i = 0; i < session->copier.port_count; i++) {
        mirror_requests_count_port(&session->batch, &session->copier,
                                   session->copier.ports[i]);
    }
}

static void
put_dump_requests(struct audit *audit, struct mirror_session *session)
{
    const struct copier *copier = &session->copier;

    if (audit->must_reset_rules) {
        rule_balance_reset(&audit->rules);
        audit->must_reset_rules = false;
    }

    int64_t now = timestamp_monotonic();
    audit->rules.is_early = now - audit->dump_time < AUDIT_COUNTER_LAG;
    audit->dump_time = now;
    if (copier->method == COPIER_TABLE) {
        mirror_requests_dump_own_rules(&session->batch, copier,
                                       DIALECT_STANDARD);
    }
    mirror_requests_dump(&session->batch, copier, 0,
                         mirror_session_dialect(session));
    mirror_requests_count_port(&session->batch, copier, PORT_ANY);
    audit->received = audit->item_count = 0;
}

bool
audit_before_marker(struct mirror_session *session, uint64_t sequence)
{
    struct audit *audit = audit_of_session(session);
    size_t tallies = audit->is_due ? count_tallies(audit) : 0;

    if (!tallies || audit->is_open || session->phase != PHASE_STEADY) {
        return false;
    }
    audit->is_due = false;
    audit->is_open = true;
    audit->session = session;
    audit->barriers_before = session->barriers_sent;
    audit->sequence = sequence;
    STORE_FOR_EACH (store, audit) {
        store->is_awaited = store->keeps_tally;
        store->is_overdue = false;
        store->readings = 0;
        store->copies_before = store->report.tally.copies;
        store->reading.is_ordered = session->is_open_vswitch;
    }

    /* Rules count the copies for all of a switch's DataStores together. */
    audit->dumps = (audit->must_reset_rules || !audit->rounds_until_dump)
                   && tallies == audit->store_count
                   && !mirror_session_is_outdated(session);
    if (audit->dumps) {
        put_dump_requests(audit, session);
    } else {
        put_port_requests(session);
    }
    return true;
}

void
audit_after_marker(struct mirror_session *session)
{
    put_port_requests(session);
}

void
audit_start_rounds(struct mirror *mirror, bool thorough)
{
    for (size_t i = 0; i < mirror->switches.count; i++) {
        struct audit *audit = mirror->switches.items[i]->audit;

        if (audit) {
            audit->is_due = true;
            audit->rounds_until_dump -= thorough ? audit->rounds_until_dump
                                                 : audit->rounds_until_dump > 0;
        }
    }
    mirror_mark(mirror, TRACE_MARKER_TIME, NULL);
}

/* The rules are read anew at once, even if agents have yet to report on the
 * last round: what the rules have counted until then is no loss. */
void
audit_after_sweep(struct mirror_session *session)
{
    struct audit *audit = audit_of_session(session);

    audit->must_reset_rules = audit->is_due = true;
    audit->is_open = audit->session != NULL;
    if (count_tallies(audit)) {
        mirror_mark(audit->mirror, TRACE_MARKER_TIME, session);
    }
}

void
audit_before_change(struct mirror_session *session)
{
    struct audit *audit = audit_of_session(session);

    if (audit->changes.count++ < MAX_CHANGE_READINGS && count_tallies(audit)
        && audit->item_count < DUMPED_ITEMS_PER_SECOND) {
        mirror_requests_count_port(&session->batch, &session->copier, PORT_ANY);
        mirror_session_send_routine_batch(session);
    }
}

void
audit_see_packet_in(struct mirror_session *session)
{
    struct audit *audit = audit_of_session(session);

    if (audit) {
        audit->changes.packet_ins++;
    }
}

void
audit_forget_session(struct mirror_session *session)
{
    struct audit *audit = audit_of_session(session);

    if (audit && audit->session == session) {
        audit->session = NULL;
        audit->is_open = false;
        audit->must_reset_rules |= audit->dumps;
    }
}

/* The switch's replies. */

static uint64_t
known(uint64_t count)
{
    return count == COUNT_UNKNOWN ? 0 : count;
}

static void
read_store_port(struct audit_store *store,
                const uint64_t counters[PORT_COUNTERS])
{
    uint64_t sent = known(counters[PORT_TX_PACKETS])
                    + known(counters[PORT_TX_DROPPED])
                    + known(counters[PORT_TX_ERRORS]);

    if (counters[PORT_TX_PACKETS] != COUNT_UNKNOWN) {
        *(store->readings++ ? &store->reading.sent_after
                            : &store->reading.sent_before) = sent;
    }
    store->received = known(counters[PORT_RX_PACKETS]);
}

static uint64_t
count_received(const struct copier *copier, const struct message *reply)
{
    uint64_t count = 0;

    for (size_t i = 0; i < reply->port_stats.count; i++) {
        const struct port_stats *stats = &reply->port_stats.items[i];

        if (!copier_has_port(copier, stats->port)) {
            count += known(stats->counters[PORT_RX_PACKETS]);
        }
    }
    return count;
}

static void
read_ports(struct audit *audit, const struct message *reply)
{
    audit->received += count_received(&audit->session->copier, reply);
    audit->item_count += audit->dumps ? reply->port_stats.count : 0;
    for (size_t i = 0; i < reply->port_stats.count; i++) {
        STORE_FOR_EACH (store, audit) {
            if (store->port == reply->port_stats.items[i].port) {
                read_store_port(store, reply->port_stats.items[i].counters);
            }
        }
    }
}

static void
read_rule(struct audit *audit, const struct flow_stats *stats)
{
    struct mirror_session *session = audit->session;
    const struct copier *copier = &session->copier;
    const struct rule *rule = &stats->rule;
    struct rule_reading reading = {
        .key = match_hash(&rule->match, rule->priority << 8 | rule->table),
        .packets = known(stats->counts.packets),
        .part = RULE_OTHER,
        .is_new =
            copier_owns_rule(rule)
            || stats->counts.duration.seconds <= 2 * audit->dump_interval + 2,
    };
    struct actions added;

    copier_strip(copier, rule->actions, &added, &session->arena);
    if (copier_owns_rule(rule)) {
        reading.part = RULE_COPIES;
    } else if (added.count) {
        /* A meter may drop a packet before it is copied. */
        if (copier->method != COPIER_TABLE
            && rule->actions.items[0].type != ACTION_METER) {
            reading.part = RULE_COPIES;
        }
    } else if (mirror_filter_may_keep(copier->filter, &rule->match)) {
        enum copier_verdict verdict =
            copier_judge_rule(copier, &rule->match, &rule->actions);

        if (verdict != VERDICT_SKIP) {
            reading.part = mirror_filter_keeps_all(copier->filter, &rule->match)
                               ? RULE_MISSES
                               : RULE_MAY_MISS;
        }

        /* Someone has added the rule without going through the recorder. */
        audit->needs_sweep |=
            verdict == VERDICT_COPY && audit->rules.dumps
            && mirror_requests_may_modify(copier, rule,
                                          mirror_session_dialect(session));
    }
    rule_balance_see(&audit->rules, &reading);
    audit->item_count++;
}

static void
take_barrier(struct audit *audit)
{
    audit->session = NULL;
    audit->answer_time = timestamp_monotonic();
    if (audit->dumps) {
        audit->dumped_changes = audit->changes;
        audit->changes = (struct audit_changes){0};
    }
}

bool
audit_take_answer(struct mirror_session *session, const struct message *answer)
{
    struct audit *audit = audit_of_session(session);
    bool is_for_round = audit && audit->session == session
                        && session->barriers_answered == audit->barriers_before;

    if (!audit || answer->is_opaque) {
        return is_for_round;
    }
    if (answer->type == MESSAGE_PORT_STATS_REPLY && !is_for_round) {
        audit->partial_reading += count_received(&session->copier, answer);
        if (!answer->more) {
            audit->changes.received = audit->partial_reading;
            audit->changes.readings++;
            audit->partial_reading = 0;
        }
        return true;
    }
    if (is_for_round && answer->type == MESSAGE_PORT_STATS_REPLY) {
        read_ports(audit, answer);
    } else if (is_for_round && answer->type == MESSAGE_FLOW_STATS_REPLY) {
        for (size_t i = 0; i < answer->flows.count; i++) {
            read_rule(audit, &answer->flows.items[i]);
        }
    } else if (is_for_round && answer->type == MESSAGE_BARRIER_REPLY) {
        take_barrier(audit);
    }
    return is_for_round;
}
