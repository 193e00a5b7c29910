/* What relays, monitors and the sniffer share, and how they report trouble
 * with their peers.  The recorder owns all of it. */

#ifndef RECORD_RECORD_SOURCE_H
#define RECORD_RECORD_SOURCE_H

#include "record/log_rate_limit.h"
#include "record/record_config.h"
#include "record/sink.h"

struct record_source_context {
    const struct record_config *config;
    struct event_base *base;
    struct tls *tls;
    struct sink *sink; /* NULL until the loop runs. */
    struct mirror *mirror;
    struct record_counts counts;
    struct warnings warnings;
    struct warnings news;
    struct log_rate_limit rate_limit;
};

/* Warns of 'cause' at 'place', unless that was done lately. */
void record_source_warn(struct record_source_context *, const char *place,
                        const char *cause);

/* Counts a peer that lost its connection by its own fault, and warns. */
void record_source_drop_peer(struct record_source_context *, const char *name,
                             const struct error *);

/* A controller or a switch that a source dials.  An outage is reported when it
 * begins and when it ends, in the log and in the trace, and not at each
 * attempt.  Set the first two members; the rest starts as zeros. */
struct record_source_target {
    const struct channel_address *address;
    const char *role; /* "controller" or "switch" */
    bool reached;
    bool down;
    bool announced;
    struct log_rate_limit rate_limit;
};

void record_source_target_reached(struct record_source_context *,
                                  struct record_source_target *);
void record_source_target_missed(struct record_source_context *,
                                 struct record_source_target *,
                                 const struct error *);

#endif
