#include "mirror/audit.h"

#include "mirror/balance.h"
#include "mirror/orders.h"
#include "mirror/session_state.h"
#include "mirror/sieve.h"
#include "packet/frame.h"

/* How long a marker may take from the switch to an idle agent. */
#define MARKER_PATIENCE SECOND

enum {
    DEFAULT_MTU = 1500,
    DUMPED_ITEMS_PER_SECOND = 200, /* Rules and ports, on average. */
    MAX_CHANGE_READINGS = 16,      /* Between two dumps. */
};

/* Cutting also hits the long segments of a datapath that offloads, although
 * those would have been split to fit. */
enum cutting { CUT_BY_DEFAULT, CUT_NOTHING, CUT_AFTER_LOSS };

struct store {
    size_t index; /* In the configuration. */
    uint32_t port;
    uint32_t mtu;
    bool keeps_tally; /* Its agent is recording, and is one that does. */
    bool is_cut_off;  /* Markers do not reach it, and that has been said. */
    struct audit_report report;
    struct port_balance balance;

    /* In this round. */
    bool is_awaited;
    bool is_overdue;
    unsigned int readings;
    struct port_reading reading;
    uint64_t received; /* By the switch, from the DataStore. */
    uint64_t copies_before;
};

/* Running totals at the end of a dump. */
struct totals {
    uint64_t received; /* By the switch, on other ports. */
    uint64_t copies;
};

struct audit {
    struct mirror *mirror;
    struct mirrored_switch *datapath;
    struct store stores[MIRROR_MOST_PORTS];
    size_t store_count;
    enum cutting cutting;

    /* The round. */
    bool is_due;
    bool is_open;
    struct mirror_session *session; /* NULL once it has answered. */
    uint64_t barriers_before;
    uint64_t sequence;
    int64_t answer_time;
    bool dumps;
    uint64_t received;
    size_t item_count;
    bool needs_sweep;

    /* The rules. */
    struct rule_balance rules;
    bool must_reset_rules;
    size_t rounds_until_dump;
    struct totals totals[2]; /* The latest first. */
    bool has_doubts;

    /* Since the last dump was asked for, and between that one and the one
     * before. */
    struct changes {
        unsigned int count;
        unsigned int readings;
        uint64_t received; /* At the last reading. */
        uint64_t packet_ins;
    } changes, dumped_changes;
    uint64_t partial_reading;

    /* Both kinds of counter may show the same loss, one after the other. */
    uint64_t lost_by_ports;
    uint64_t lost_by_rules;
    unsigned int rounds_since_loss;
};

#define FOR_EACH_STORE(STORE, AUDIT)            \
    for (struct store *STORE = (AUDIT)->stores; \
         (STORE) < (AUDIT)->stores + (AUDIT)->store_count; (STORE)++)

/* Fitting the copies to the links. */

/* An interface takes one tag beyond its MTU. */
static void
fit_copies(struct audit *audit)
{
    struct copier_links *links = &audit->datapath->links;
    bool cuts = audit->cutting != CUT_NOTHING;
    uint32_t size = UINT32_MAX;

    FOR_EACH_STORE(store, audit)
    {
        size = MIN(size, FRAME_ETHERNET_SIZE + SIEVE_TAG_SIZE + store->mtu);
    }
    if (links->max_frame_size != size || links->cuts != cuts) {
        links->max_frame_size = size;
        links->cuts = cuts;
        if (audit->datapath->method <= COPIER_CLONE) {
            mirror_mark(audit->mirror, TRACE_MARKER_TIME, NULL);
            mirror_refresh_switch(audit->mirror, audit->datapath);
        }
    }
}

struct audit *
audit_create(struct mirror *mirror, struct mirrored_switch *datapath)
{
    struct audit *audit = xcalloc(1, sizeof *audit);

    audit->mirror = mirror;
    audit->datapath = datapath;
    for (size_t i = 0; i < mirror->config->datastores.count; i++) {
        const struct datastore *store = &mirror->config->datastores.items[i];

        if (store->dpid == datapath->dpid) {
            audit->stores[audit->store_count++] = (struct store){
                .index = i, .port = store->port, .mtu = DEFAULT_MTU};
        }
    }
    if (!audit->store_count) {
        free(audit);
        return NULL;
    }
    fit_copies(audit);
    return audit;
}

void
audit_destroy(struct audit *audit)
{
    if (audit) {
        rule_balance_reset(&audit->rules);
        free(audit);
    }
}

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

    FOR_EACH_STORE(store, audit)
    {
        count += store->keeps_tally;
    }
    return count;
}

static void
put_port_requests(struct mirror_session *session)
{
    for (size_t i = 0; i < session->copier.port_count; i++) {
        orders_count_port(&session->batch, &session->copier,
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
    if (copier->method == COPIER_TABLE) {
        orders_dump_own_rules(&session->batch, copier, DIALECT_STANDARD);
    }
    orders_dump(&session->batch, copier, 0, session_dialect(session));
    orders_count_port(&session->batch, copier, PORT_ANY);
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
    FOR_EACH_STORE(store, audit)
    {
        store->is_awaited = store->keeps_tally;
        store->is_overdue = false;
        store->readings = 0;
        store->copies_before = store->report.tally.copies;
        store->reading.is_ordered = session->is_open_vswitch;
    }

    /* Rules count the copies for all of a switch's DataStores together. */
    audit->dumps = (audit->must_reset_rules || !audit->rounds_until_dump)
                   && tallies == audit->store_count
                   && !session_is_outdated(session);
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

/* The counters from now on are to be held against the copies from now on. */
static void
start_anew(struct audit *audit, struct mirror_session *session)
{
    audit->must_reset_rules = audit->is_due = true;
    if (count_tallies(audit)) {
        mirror_mark(audit->mirror, TRACE_MARKER_TIME, session);
    }
}

void
audit_after_sweep(struct mirror_session *session)
{
    start_anew(audit_of_session(session), session);
}

void
audit_before_change(struct mirror_session *session)
{
    struct audit *audit = audit_of_session(session);

    if (audit->changes.count++ < MAX_CHANGE_READINGS && count_tallies(audit)
        && audit->item_count < DUMPED_ITEMS_PER_SECOND) {
        orders_count_port(&session->batch, &session->copier, PORT_ANY);
        session_send_routine_batch(session);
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

/* Hearing the switch. */

static uint64_t
known(uint64_t count)
{
    return count == COUNT_UNKNOWN ? 0 : count;
}

static void
read_store_port(struct store *store, const uint64_t counters[PORT_COUNTERS])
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
        FOR_EACH_STORE(store, audit)
        {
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

        /* Someone has added it without going through the recorder. */
        audit->needs_sweep |=
            verdict == VERDICT_COPY && audit->rules.dumps
            && orders_may_modify(copier, rule, session_dialect(session));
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
        audit->changes = (struct changes){0};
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

/* Drawing conclusions. */

static void
report(struct audit *audit, const struct store *store, uint64_t count,
       const char *cause)
{
    audit->mirror->counts->lost_frames += count;
    audit->mirror->missed(audit->mirror->context, store->index, count, cause);
}

static void
add_loss(struct audit *audit, const struct store *store, uint64_t *total,
         uint64_t count)
{
    uint64_t reported = MAX(audit->lost_by_ports, audit->lost_by_rules);

    *total += count;
    if (count) {
        audit->rounds_since_loss = 0;
    }
    if (*total <= reported) {
        return;
    }
    report(audit, store, *total - reported,
           "frames were lost on the way from the switch; check the link's "
           "load, and the MTU at both ends");

    /* Open vSwitch sends nothing at all where it cannot cut: to a patch port.
     */
    if (audit->cutting == CUT_BY_DEFAULT && total == &audit->lost_by_rules
        && !audit->lost_by_ports && !store->is_cut_off
        && !store->report.tally.copies) {
        audit->cutting = CUT_NOTHING;
    } else if (audit->cutting == CUT_NOTHING) {
        audit->cutting = CUT_AFTER_LOSS;
    }
}

/* What a new rule may have been credited with: see struct rule_interval. */
static uint64_t
count_before_changes(const struct audit *audit)
{
    const struct changes *changes = &audit->dumped_changes;
    uint64_t earlier = audit->totals[1].received;

    if (changes->count > changes->readings
        || (changes->readings && changes->received < earlier)) {
        return UINT64_MAX;
    }
    return changes->packet_ins
           + (changes->readings ? changes->received - earlier : 0);
}

static void
reconcile_rules(struct audit *audit)
{
    struct totals now = {.received = audit->received};
    struct totals start = now;
    const struct store *first = audit->stores;

    /* What a DataStore itself sends is not copied back to it. */
    FOR_EACH_STORE(store, audit)
    {
        now.copies += store->report.tally.copies + store->received;
        start.copies += store->copies_before + store->received;
    }
    if (!audit->rules.dumps) {
        audit->totals[0] = audit->totals[1] = start;
        audit->dumped_changes = (struct changes){0};
    }
    if (now.copies < audit->totals[0].copies) {
        audit->must_reset_rules = true;
        return;
    }

    struct rule_losses losses = rule_balance_end_dump(
        &audit->rules,
        &(struct rule_interval){now.copies - audit->totals[0].copies,
                                count_before_changes(audit)});
    audit->has_doubts = now.received - audit->totals[1].received
                        > now.copies - audit->totals[1].copies;
    audit->totals[1] = audit->totals[0];
    audit->totals[0] = now;
    audit->rounds_until_dump = audit->item_count / DUMPED_ITEMS_PER_SECOND;

    add_loss(audit, first, &audit->lost_by_rules, losses.lost);
    if (losses.missed || losses.missed_more) {
        report(audit, first, losses.missed,
               "packets have passed a rule that does not copy them");
    }
}

static void
close_round_if_complete(struct audit *audit)
{
    bool needs_sweep = audit->needs_sweep;

    FOR_EACH_STORE(store, audit)
    {
        if (store->is_awaited) {
            return;
        }
    }
    if (audit->dumps && !audit->must_reset_rules) {
        reconcile_rules(audit);
    }
    if (++audit->rounds_since_loss
        > BALANCE_MAX_LAG_ROUNDS + audit->rounds_until_dump) {
        audit->lost_by_ports = audit->lost_by_rules = 0;
    }
    audit->is_open = audit->needs_sweep = false;
    fit_copies(audit);
    if (needs_sweep) {
        mirror_refresh_switch(audit->mirror, audit->datapath);
    } else if (audit->is_due) {
        mirror_mark(audit->mirror, TRACE_MARKER_TIME, NULL);
    }
}

/* Hearing the agents. */

static struct store *
find_store(struct mirror *mirror, size_t index, struct audit **audit)
{
    uint64_t dpid = mirror->config->datastores.items[index].dpid;
    struct store *store;

    *audit = mirror_switch(mirror, dpid)->audit;
    for (store = (*audit)->stores; store->index != index; store++) {
    }
    return store;
}

void
audit_store_started(struct mirror *mirror, size_t datastore, uint32_t mtu)
{
    struct audit *audit;
    struct store *store = find_store(mirror, datastore, &audit);

    *store = (struct store){.index = datastore,
                            .port = store->port,
                            .mtu = mtu ? mtu : DEFAULT_MTU,
                            .keeps_tally = mtu != 0};
    audit->must_reset_rules = audit->is_due = true;
    fit_copies(audit);
    mirror_mark(mirror, TRACE_MARKER_TIME, NULL);
}

void
audit_store_stopped(struct mirror *mirror, size_t datastore)
{
    struct audit *audit;
    struct store *store = find_store(mirror, datastore, &audit);

    store->keeps_tally = store->is_awaited = false;
    audit->must_reset_rules = true;
    if (audit->is_open && !audit->session) {
        close_round_if_complete(audit);
    }
}

static void
reconcile_port(struct audit *audit, struct store *store)
{
    const struct mirror_tally *tally = &store->report.tally;

    store->is_cut_off = false;
    store->reading.arrived = tally->frames_then + tally->markers_then;
    store->reading.arrived_later = tally->frames - tally->frames_then;
    if (store->readings == 2) {
        add_loss(audit, store, &audit->lost_by_ports,
                 port_balance_update(&store->balance, &store->reading));
    }
}

/* Returns whether the round is over for the store. */
static bool
take_report(struct audit *audit, struct store *store, bool is_idle)
{
    bool was_overdue = store->is_overdue;

    if (store->report.tally.sequence == audit->sequence) {
        reconcile_port(audit, store);
        return true;
    }

    /* A later round will count a marker that is lost. */
    if (store->report.marker_sequence > audit->sequence) {
        return true;
    }
    store->is_overdue =
        timestamp_monotonic() - audit->answer_time > MARKER_PATIENCE;
    if (was_overdue && is_idle && !store->is_cut_off) {
        store->is_cut_off = true;
        report(audit, store, 0,
               "markers do not arrive from the switch; check the link, and "
               "the DataStore's 'port'");
    }
    return was_overdue && is_idle;
}

void
audit_store_reported(struct mirror *mirror, size_t datastore,
                     const struct audit_report *latest)
{
    struct audit *audit;
    struct store *store = find_store(mirror, datastore, &audit);
    struct audit_report before = store->report;

    store->report = *latest;
    if (latest->dropped != before.dropped) {
        store->balance = (struct port_balance){0};
        audit->must_reset_rules = true;
    }
    if (latest->tally.cut_unmeasured > before.tally.cut_unmeasured) {
        report(audit, store, 0,
               "frames were cut to fit the link, and their true length is not "
               "known; raise its MTU by 4");
    }
    if (latest->tally.cut_segments && audit->cutting == CUT_BY_DEFAULT) {
        audit->cutting = CUT_NOTHING;
    }
    if (audit->is_open && !audit->session) {
        bool is_idle = latest->tally.frames == before.tally.frames
                       && latest->marker_sequence == before.marker_sequence;

        store->is_awaited &=
            !store->is_awaited || !take_report(audit, store, is_idle);
        close_round_if_complete(audit);
    }
}

bool
audit_awaits_report(struct mirror *mirror, size_t datastore)
{
    struct audit *audit;
    const struct store *store = find_store(mirror, datastore, &audit);

    return audit->is_open && store->is_awaited;
}

bool
audit_has_doubts(const struct mirror *mirror)
{
    for (size_t i = 0; i < mirror->switches.count; i++) {
        const struct audit *audit = mirror->switches.items[i]->audit;

        if (audit && audit->has_doubts) {
            return true;
        }
    }
    return false;
}
