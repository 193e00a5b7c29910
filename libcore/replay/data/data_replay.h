/* Replays data packets in step with the control messages: "ofreplay datahdr"
 * and "datafull".
 *
 * data_replay_prepare() gathers the DataStores' traces into a merged trace.
 * That, or any part of it, is then played by an ordinary replay toward
 * switches, whose options have the 'role' from data_replay_role().  One replay
 * runs at a time. */

#ifndef REPLAY_DATA_DATA_REPLAY_H
#define REPLAY_DATA_DATA_REPLAY_H

#include "record/agent/offload_fixup.h"
#include "replay/data/gaps.h"
#include "replay/data/merged_trace.h"
#include "replay/data/tcp_rewrite.h"

#define DATA_REPLAY_DEFAULT_SETTLE (20 * MILLISECOND)

struct event_base;
struct replay_role;

/* The struct is copied, but what it points to must outlive the data replay. */
struct data_replay_options {
    const struct data_replay_config *config;
    struct tls *tls; /* NULL unless an agent needs it. */
    struct selection *selection;
    live_hosts live_hosts;
    struct warnings warnings;

    bool headers_only; /* Zeros replace every payload. */
    size_t mtu;        /* For packet-outs, or 0 for as much as they hold. */

    /* How long switches may take to apply a change, after a barrier, and
     * packets to cross the network. */
    int64_t settle;

    /* Where to keep the merged trace.  Without a path it is temporary. */
    struct trace_destination merged;
};

/* Of the latest replay.  Each packet of the merged trace is in one of the first
 * five, or among the last two findings. */
struct data_replay_counts {
    uint64_t by_agents;
    uint64_t by_packet_outs;
    uint64_t unselected;
    uint64_t of_live_hosts;
    uint64_t no_switch;
    uint64_t found[OFFLOAD_FIXUP_FINDINGS];

    uint64_t shifted;
    uint64_t unshifted; /* For want of the live host's SYN-ACK. */
    uint64_t strays;    /* Went to the controller, unlike in the recording. */
    uint64_t resent;    /* Sent again, as they overtook a new rule. */
    uint64_t unasked;   /* Recorded packet-outs that no switch asked for. */

    uint64_t reordered; /* Resent after a later one of their flow. */
    uint64_t lost;      /* In the lab, after they were sent. */
    struct error loss;  /* Where the first packets were lost. */
    struct gap_counts gaps;
};

struct data_replay *data_replay_create(const struct data_replay_options *);

/* Removes a temporary merged trace.  NULL is ignored. */
void data_replay_destroy(struct data_replay *);

/* Returns the path of the merged trace, which lasts as long as the data replay.
 * Runs the loop meanwhile, and moves the selection's clock values to the merged
 * trace's. */
const char *data_replay_prepare(struct data_replay *, const char *trace,
                                struct event_base *, struct error *);

/* Makes data_replay_prepare() fail soon.  For callbacks of the loop. */
void data_replay_interrupt(struct data_replay *);

const struct replay_role *data_replay_role(struct data_replay *);

const struct merged_trace_counts *
data_replay_merged_trace_counts(const struct data_replay *);
const struct data_replay_counts *data_replay_counts(const struct data_replay *);

/* Says that rules have been left out on purpose, so that a packet which meets
 * no rule does not count as lost. */
void data_replay_allow_misses(struct data_replay *);

/* After a replay, these fail if the lab did not get or lost a packet; if no
 * packet was sent at all; and if the packets may not be the original ones. */
bool data_replay_check_losses(const struct data_replay *, struct error *);
bool data_replay_check_sent(const struct data_replay *, struct error *);
bool data_replay_check_certain(const struct data_replay *, struct error *);

#endif
