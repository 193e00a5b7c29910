/* The life of one flow entry, from the packet that asked for it to its end. */

#ifndef INSPECT_FLOW_LIFETIME_H
#define INSPECT_FLOW_LIFETIME_H

#include "inspect/packet_in_match.h"
#include "packet/address.h"

enum life_end {
    LIFE_INSTALLED, /* It outlasts the trace. */
    LIFE_UNKNOWN,   /* It may have gone unannounced. */
    LIFE_VANISHED,  /* The switch showed that it had gone, but not when. */
    LIFE_DELETED,
    LIFE_REPLACED,
    LIFE_REFUSED,
    LIFE_IDLE_TIMEOUT,
    LIFE_HARD_TIMEOUT,
    LIFE_GROUP_DELETED,
    LIFE_METER_DELETED,
    LIFE_EVICTED,
};

/* The packet-in that a flow answers. */
struct life_asker {
    uint64_t clock;
    uint64_t dpid;
    uint32_t in_port;
    uint8_t mac[ETHERNET_ADDRESS_SIZE];
    uint8_t ip[IPV6_ADDRESS_SIZE];
    uint8_t ip_size; /* Or 0. */
    enum ask_evidence evidence;
    int64_t setup_time;
};

#define LIFETIME_UNKNOWN INT64_C(-1)

/* Clock values are 0 for what the trace does not show. */
struct life {
    uint64_t dpid;
    bool synthetic;
    const struct rule *rule; /* As it was last. */
    bool has_actions;        /* A FLOW_REMOVED alone does not tell them. */

    uint64_t clock; /* Of its installation. */
    int64_t time;   /* Likewise, or else of the first sign of it. */
    struct life_asker asker;
    uint64_t modifications;

    enum life_end end;
    uint64_t end_clock;
    int64_t lifetime; /* So far, if it is still installed. */
    uint64_t packets; /* Or COUNT_UNKNOWN. */
    uint64_t bytes;   /* Likewise. */
};

void life_set_asker(struct life *, struct ask_answer);

/* Takes in what the switch says of the flow's end. */
void life_set_removal(struct life *, const struct flow_removed *);

/* Each appends one line. */
void life_format_heading(struct buffer *);
void life_format_text(struct buffer *, const struct life *);
void life_format_json(struct buffer *, const struct life *);

#endif
