/* The part of an audit that takes the agents' reports and finds the losses. */

#include "packet/frame.h"
#include "record/mirror/audit_state.h"
#include "record/mirror/mirror_private.h"
#include "record/mirror/post_filter.h"

/* How long a marker may take from the switch to an idle agent. */
#define MARKER_TIMEOUT SECOND

enum { DEFAULT_MTU = 1500 };

/* Fitting the copies to the links. */

/* An interface takes one tag beyond its MTU. */
static void
fit_copies(struct audit *audit)
{
    struct copier_links *links = &audit->datapath->links;
    bool cuts = audit->cutting != CUT_NOTHING;
    uint32_t size = UINT32_MAX;

    STORE_FOR_EACH (store, audit) {
        uint32_t mtu = store->report.mtu ? store->report.mtu : DEFAULT_MTU;

        size = MIN(size, FRAME_ETHERNET_SIZE + POST_FILTER_TAG_SIZE + mtu);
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
            audit->stores[audit->store_count++] =
                (struct audit_store){.index = i, .port = store->port};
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

/* Finding losses. */

static void
report(struct audit *audit, const struct audit_store *store, uint64_t count,
       const char *cause)
{
    audit->mirror->counts->lost_frames += count;
    audit->mirror->missed(audit->mirror->context, store->index, count, cause);
}

static void
add_loss(struct audit *audit, const struct audit_store *store, uint64_t *total,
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

    /* Open vSwitch drops a truncating output to a patch port.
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
    const struct audit_changes *changes = &audit->dumped_changes;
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
    struct audit_totals now = {.received = audit->received};
    struct audit_totals start = now;
    const struct audit_store *first = audit->stores;

    /* What a DataStore itself sends is not copied back to it. */
    STORE_FOR_EACH (store, audit) {
        now.copies += store->report.tally.copies + store->received;
        start.copies += store->copies_before + store->received;
    }
    if (!audit->rules.dumps) {
        audit->totals[0] = audit->totals[1] = start;
        audit->dumped_changes = (struct audit_changes){0};
    }
    if (now.copies < audit->totals[0].copies) {
        audit->must_reset_rules = true;
        return;
    }

    struct rule_losses losses = rule_balance_end_dump(
        &audit->rules,
        &(struct rule_interval){now.copies - audit->totals[0].copies,
                                count_before_changes(audit)});
    audit->awaits_counters = now.received - audit->totals[1].received
                             > now.copies - audit->totals[1].copies;
    if (!audit->rules.is_early) {
        audit->totals[1] = audit->totals[0];
    }
    audit->totals[0] = now;
    audit->rounds_until_dump = audit->dump_interval =
        audit->item_count / DUMPED_ITEMS_PER_SECOND;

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

    STORE_FOR_EACH (store, audit) {
        if (store->is_awaited) {
            return;
        }
    }
    if (audit->dumps && !audit->must_reset_rules) {
        reconcile_rules(audit);
    }
    if (++audit->rounds_since_loss
        > BALANCE_MAX_LAG_ROUNDS + audit->dump_interval) {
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

/* The agents' reports. */

static struct audit_store *
find_store(struct mirror *mirror, size_t index, struct audit **audit)
{
    uint64_t dpid = mirror->config->datastores.items[index].dpid;
    struct audit_store *store;

    *audit = mirror_switch(mirror, dpid)->audit;
    for (store = (*audit)->stores; store->index != index; store++) {
    }
    return store;
}

void
audit_store_started(struct mirror *mirror, size_t datastore,
                    const struct audit_report *first)
{
    struct audit *audit;
    struct audit_store *store = find_store(mirror, datastore, &audit);

    *store = (struct audit_store){.index = datastore,
                                  .port = store->port,
                                  .keeps_tally = first->mtu != 0,
                                  .report.mtu = first->mtu};
    audit->must_reset_rules = audit->is_due = true;
    fit_copies(audit);
    mirror_mark(mirror, TRACE_MARKER_TIME, NULL);
}

void
audit_store_stopped(struct mirror *mirror, size_t datastore)
{
    struct audit *audit;
    struct audit_store *store = find_store(mirror, datastore, &audit);

    store->keeps_tally = store->is_awaited = false;
    audit->must_reset_rules = true;
    if (audit->is_open && !audit->session) {
        close_round_if_complete(audit);
    }
}

static void
reconcile_port(struct audit *audit, struct audit_store *store)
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
take_report(struct audit *audit, struct audit_store *store, bool is_idle)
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
        timestamp_monotonic() - audit->answer_time > MARKER_TIMEOUT;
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
    struct audit_store *store = find_store(mirror, datastore, &audit);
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

        if (store->is_awaited && take_report(audit, store, is_idle)) {
            store->is_awaited = false;
        }
        close_round_if_complete(audit);
    }
}

bool
audit_awaits_report(struct mirror *mirror, size_t datastore)
{
    struct audit *audit;
    const struct audit_store *store = find_store(mirror, datastore, &audit);

    return audit->is_open && store->is_awaited;
}

bool
audit_awaits_counters(const struct mirror *mirror)
{
    for (size_t i = 0; i < mirror->switches.count; i++) {
        const struct audit *audit = mirror->switches.items[i]->audit;

        if (audit && audit->awaits_counters) {
            return true;
        }
    }
    return false;
}
