/* Replays data packets in step with the control messages: "ofreplay datahdr"
 * and "datafull".
 *
 * dataplay_prepare() gathers the DataStores' traces into a playbook.  That, or
 * any part of it, is then played by an ordinary replay toward switches, whose
 * options have the 'part' from dataplay_part().  One replay runs at a time. */

#ifndef REPLAY_DATA_DATA_REPLAY_H
#define REPLAY_DATA_DATA_REPLAY_H

#include "record/agent/offload_fixup.h"
#include "replay/data/gaps.h"
#include "replay/data/merged_trace.h"
#include "replay/data/tcp_rewrite.h"

#define DATAPLAY_DEFAULT_SETTLE (20 * MILLISECOND)

struct event_base;
struct part;

/* The struct is copied, but what it points to must outlive the dataplay. */
struct dataplay_options {
    const struct dataplay_config *config;
    struct tls *tls; /* NULL unless an agent needs it. */
    struct selection *selection;
    live_hosts live_hosts;
    struct warnings warnings;

    bool headers_only; /* Zeros replace every payload. */
    size_t mtu;        /* For packet-outs, or 0 for as much as they hold. */

    /* How long switches may take to apply a change, after a barrier, and
     * packets to cross the network. */
    int64_t settle;

    /* Where to keep the playbook.  Without a path it is temporary. */
    struct trace_destination playbook;
};

/* Of the latest replay.  Each packet of the playbook is in one of the first
 * five, or among the last two findings. */
struct dataplay_counts {
    uint64_t by_agents;
    uint64_t by_packet_outs;
    uint64_t unselected;
    uint64_t of_live_hosts;
    uint64_t no_switch;
    uint64_t found[REFIT_FINDINGS];

    uint64_t shifted;
    uint64_t unshifted; /* For want of the live host's SYN-ACK. */
    uint64_t strays;    /* Went to the controller, unlike in the recording. */
    uint64_t resent;    /* Came to a switch ahead of a change, so again. */
    uint64_t unasked;   /* Recorded packet-outs that no switch asked for. */

    uint64_t reordered; /* Resent after a later one of their flow. */
    uint64_t lost;      /* In the lab, after they were sent. */
    struct error loss;  /* Where the first of them were. */
    struct gap_counts gaps;
};

struct dataplay *dataplay_create(const struct dataplay_options *);

/* Removes a temporary playbook.  NULL is ignored. */
void dataplay_destroy(struct dataplay *);

/* Returns the path of the playbook, which lasts as long as the dataplay.  Runs
 * the loop meanwhile, and moves the selection's clock values to the playbook's.
 */
const char *dataplay_prepare(struct dataplay *, const char *trace,
                             struct event_base *, struct error *);

/* Makes dataplay_prepare() fail soon.  For callbacks of the loop. */
void dataplay_interrupt(struct dataplay *);

const struct part *dataplay_part(struct dataplay *);

const struct playbook_counts *dataplay_playbook_counts(const struct dataplay *);
const struct dataplay_counts *dataplay_counts(const struct dataplay *);

#endif
