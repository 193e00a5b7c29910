/* What "oftrace info" tells of a trace: counts, rates, response times, churn.
 *
 * Memory grows with the number of switches and tables, not of events. */

#ifndef INSPECT_OVERVIEW_H
#define INSPECT_OVERVIEW_H

#include "base/arena.h"
#include "base/lru.h"
#include "base/memory.h"
#include "inspect/latency.h"
#include "trace/format/trace_event.h"

/* Messages, and the most of them in one second of the clock. */
struct overview_rate {
    uint64_t count;
    uint64_t peak;
    int64_t second;
    uint64_t in_second;
};

/* Flow-mods that were sent, and flows that the switch said it had removed. */
struct overview_table {
    uint8_t number; /* TABLE_NONE if a message names all, or none. */
    uint64_t added;
    uint64_t modified;
    uint64_t deleted;
    uint64_t removed;
};

struct overview_switch {
    uint64_t dpid;
    bool synthetic;
    uint8_t version; /* The latest. */
    uint64_t connections;
    struct overview_rate messages;
    uint64_t packet_ins;
    struct latency_totals responses;      /* To its packet-ins. */
    VECTOR(struct overview_table) tables; /* By number. */
};

enum overview_exchange {
    OVERVIEW_PACKET_INS,
    OVERVIEW_SWITCH_REQUESTS, /* A switch's only requests are echoes. */
    OVERVIEW_CONTROLLER_REQUESTS,
    OVERVIEW_EXCHANGES
};

struct overview_responses {
    uint64_t asked;
    struct latency times; /* Of the first answer to each. */
};

struct overview_type {
    const char *name;
    uint64_t count;
};

/* All zeros is an empty one.  Outside overview.c it is read only. */
struct overview {
    uint64_t events;
    int64_t start, end; /* The least and the greatest time. */
    struct overview_rate messages;
    uint64_t message_bytes;
    uint64_t packets;
    uint64_t packet_bytes; /* On the wire. */
    uint64_t connections;
    uint64_t gaps;
    uint64_t lost_events;
    bool versions[UINT8_MAX + 1]; /* Negotiated. */
    struct overview_responses responses[OVERVIEW_EXCHANGES];

    /* By falling count, and, after overview_finish(), by rising dpid. */
    VECTOR(struct overview_type) types;
    VECTOR(struct overview_switch *) switches;

    /* Private. */
    struct map by_dpid;
    struct lru open_connections, requests;
    struct pairing *pairing;
    struct arena arena;
};

void overview_destroy(struct overview *);
void overview_add(struct overview *, const struct trace_event *);
void overview_finish(struct overview *);

#endif
