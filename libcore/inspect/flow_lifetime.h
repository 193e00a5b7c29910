/* The life of one flow entry, from the packet that asked for it to its end. */

#ifndef INSPECT_FLOW_LIFETIME_H
#define INSPECT_FLOW_LIFETIME_H

#include "model/tracker/packet_in_pairing.h"
#include "packet/address.h"

enum flow_lifetime_end {
    FLOW_LIFETIME_INSTALLED, /* It outlasts the trace. */
    FLOW_LIFETIME_UNKNOWN,   /* It may have gone unannounced. */

    /* The switch showed that it had gone, but not when. */
    FLOW_LIFETIME_VANISHED,
    FLOW_LIFETIME_DELETED,
    FLOW_LIFETIME_REPLACED,
    FLOW_LIFETIME_REFUSED,
    FLOW_LIFETIME_IDLE_TIMEOUT,
    FLOW_LIFETIME_HARD_TIMEOUT,
    FLOW_LIFETIME_GROUP_DELETED,
    FLOW_LIFETIME_METER_DELETED,
    FLOW_LIFETIME_EVICTED,
};

/* The packet-in that a flow answers. */
struct flow_lifetime_asker {
    uint64_t clock;
    uint64_t dpid;
    uint32_t in_port;
    uint8_t mac[ETHERNET_ADDRESS_SIZE];
    uint8_t ip[IPV6_ADDRESS_SIZE];
    uint8_t ip_size; /* Or 0. */
    enum pairing_evidence evidence;
    int64_t setup_time;
};

#define LIFETIME_UNKNOWN INT64_C(-1)

/* Clock values are 0 for what the trace does not show. */
struct flow_lifetime {
    uint64_t dpid;
    bool synthetic;
    const struct rule *rule; /* As it was last. */
    bool has_actions;        /* A FLOW_REMOVED alone does not tell them. */

    uint64_t clock; /* Of its installation. */
    int64_t time;   /* Likewise, or else of the first sign of it. */
    struct flow_lifetime_asker asker;
    uint64_t modifications;

    enum flow_lifetime_end end;
    uint64_t end_clock;
    int64_t lifetime; /* So far, if it is still installed. */
    uint64_t packets; /* Or COUNT_UNKNOWN. */
    uint64_t bytes;   /* Likewise. */
};

void flow_lifetime_set_asker(struct flow_lifetime *, struct pairing_result);

/* Takes in what the switch says of the flow's end. */
void flow_lifetime_set_removal(struct flow_lifetime *,
                               const struct flow_removed *);

/* Each appends one line. */
void flow_lifetime_format_heading(struct buffer *);
void flow_lifetime_format_text(struct buffer *, const struct flow_lifetime *);
void flow_lifetime_format_json(struct buffer *, const struct flow_lifetime *);

#endif
