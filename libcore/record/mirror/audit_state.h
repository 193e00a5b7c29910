/* What audit.c and audit_switch.c share. */

#ifndef RECORD_MIRROR_AUDIT_STATE_H
#define RECORD_MIRROR_AUDIT_STATE_H

#include "record/mirror/audit.h"
#include "record/mirror/balance.h"

enum { DUMPED_ITEMS_PER_SECOND = 200 }; /* Rules and ports, on average. */

/* Cutting also hits the long segments of a datapath that offloads, although
 * those would have been split to fit. */
enum cutting { CUT_BY_DEFAULT, CUT_NOTHING, CUT_AFTER_LOSS };

struct audit_store {
    size_t index; /* In the configuration. */
    uint32_t port;
    bool keeps_tally; /* Its agent is recording, and reports tallies. */
    bool is_cut_off;  /* Markers do not reach it, and that was reported. */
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
struct audit_totals {
    uint64_t received; /* By the switch, on other ports. */
    uint64_t copies;
};

struct audit {
    struct mirror *mirror;
    struct mirrored_switch *datapath;
    struct audit_store stores[MIRROR_MAX_PORTS];
    size_t store_count;
    enum cutting cutting;

    /* The round. */
    bool is_due;
    bool is_open;
    struct mirror_session *session; /* NULL once the switch has answered. */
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
    int64_t dump_time;
    size_t dump_interval; /* Rounds between two dumps. */
    size_t rounds_until_dump;
    struct audit_totals totals[2]; /* The latest first. */
    bool awaits_counters;

    /* Changes to rules: 'changes' since the last dump was asked for, and
     * 'dumped_changes' between the last two dumps. */
    struct audit_changes {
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

#define STORE_FOR_EACH(STORE, AUDIT)                  \
    for (struct audit_store *STORE = (AUDIT)->stores; \
         (STORE) < (AUDIT)->stores + (AUDIT)->store_count; (STORE)++)

#endif
