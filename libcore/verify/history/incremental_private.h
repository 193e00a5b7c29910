/* What incremental_check.c, which notes changes, shares with
 * incremental_recheck.c, which checks them. */

#ifndef VERIFY_HISTORY_INCREMENTAL_PRIVATE_H
#define VERIFY_HISTORY_INCREMENTAL_PRIVATE_H

#include "base/map.h"
#include "verify/history/impact.h"
#include "verify/history/incremental_check.h"
#include "verify/history/rule_traits.h"
#include "verify/history/update_consistency.h"

/* Past so many changed rules at once, a switch is run on all its rules. */
enum { MAX_SEPARATE_RULES = 8 };

struct watched_switch {
    struct table_sync tables;
    unsigned int traits; /* Of all the flows and groups that it has had. */

    /* The flows whose effects depend on which ports there are, with references.
     * With too many, or with a port that drops what arrives, all may. */
    entry_list port_flows;
    bool all_need_ports;
    bool
        lists_ports; /* It floods, or picks a port by a field or by liveness. */

    /* Since the last check. */
    bool changed;
    bool runs_whole;   /* Otherwise only the headers of 'edited' are run. */
    bool is_replaced;  /* Its ports may all be different. */
    entry_list edited; /* Flows, with references. */
};

/* The networks that have effects of their own. */
enum { LAYER_NETWORK, LAYER_POLICY, LAYER_VIEW, LAYER_COUNT };

struct incremental_check {
    struct incremental_check_options options;
    struct uncertainty_source uncertainty_source;
    struct verify_request request;

    struct network *network;
    VECTOR(struct watched_switch *) switches;
    bool uses_normal; /* Then effects depend on hosts' addresses. */

    /* Since the last check. */
    VECTOR(struct watched_switch *) changed_switches;
    VECTOR(const struct network_port *) changed_ports;
    bool hosts_changed;
    bool addresses_changed;
    bool topology_changed;
    bool all_changed; /* The network, its effects or the request are new. */
    bool affects_all; /* The impacts do not cover the changes. */
    impact_list impacts;

    struct space *space;
    struct diagram_keeper keeper;
    struct forwarding *layers[LAYER_COUNT]; /* Made by the next check. */
    bool divisible; /* The checks judge each header alone. */
    diagram owners;
    size_t renewal_bytes;
    size_t ends_seen;
    size_t effects_seen;

    /* What has ever been met, whether or not it was a violation. */
    bool has_losses;
    bool has_misses;
    bool has_copies;

    bool all_hosts_addressed;  /* Then only losses of their packets count. */
    struct map troubled_ports; /* Holds those of the open episodes' sources. */

    struct episode_table episodes;
    struct update update;
    bool skips_updates; /* Because of the step under way. */
    bool skipped_updates;
    struct trace_event latest; /* The last trigger's clock and time. */
    uint64_t checks;
    unsigned int checks_run;
    int64_t now;
    bool exhausted;
    sentences uncertainties;
    sentences notes;
};

/* Moves the open episodes to a fresh space, and drops the layers' effects. */
void incremental_check_renew_space(struct incremental_check *);
void incremental_check_forget_changes(struct incremental_check *);

/* Drops the effects of the layers from 'first' on. */
void incremental_check_forget_layers(struct incremental_check *, size_t first);

#endif
