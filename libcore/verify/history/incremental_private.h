/* What monitor.c, which notes changes, shares with incremental_check_check.c.
 */

#ifndef VERIFY_HISTORY_INCREMENTAL_PRIVATE_H
#define VERIFY_HISTORY_INCREMENTAL_PRIVATE_H

#include "verify/history/incremental_check.h"
#include "verify/history/update_consistency.h"

/* Past so many changed rules at once, a switch is run on all its rules. */
enum { MAX_SEPARATE_RULES = 8 };

struct watched_switch {
    struct table_sync tables;
    bool changed;      /* Since the last check. */
    entry_list edited; /* References, up to one more than are run separately. */
};

/* The networks that have effects of their own. */
enum { LAYER_NETWORK, LAYER_POLICY, LAYER_VIEW, LAYER_COUNT };

struct incremental_check {
    struct incremental_check_options options;
    struct incremental_check_uncertainty_source uncertainty_source;
    struct verify_request request;

    struct network *network;
    VECTOR(struct watched_switch) switches;

    /* Since the last check. */
    VECTOR(struct watched_switch *) changed_switches;
    VECTOR(const struct network_port *) changed_ports;
    bool all_changed;

    struct space *space;
    struct diagram_keeper keeper;
    struct forwarding *layers[LAYER_COUNT]; /* Made by the next check. */
    bool divisible; /* The checks judge each header alone. */
    diagram owners;
    size_t renewal_bytes;
    size_t ends_seen;

    struct episode_table episodes;
    struct update update;
    struct trace_event latest; /* The last trigger's clock and time. */
    uint64_t checks;
    unsigned int checks_run;
    int64_t now;
    bool exhausted;
    sentences uncertainties;
    sentences notes;
};

/* Moves the open cases to a fresh space, and drops the layers' effects. */
void incremental_check_renew_space(struct incremental_check *);
void incremental_check_forget_changes(struct incremental_check *);

#endif
