/* Sums up a trace's data packets by flow and by port.
 *
 * A flow is one direction of a conversation, at one port of entry: the same
 * packets seen at two switches are two flows. */

#ifndef INSPECT_TRAFFIC_H
#define INSPECT_TRAFFIC_H

#include "base/map.h"
#include "inspect/tcp_progress.h"
#include "model/tracker/tracker.h"
#include "packet/address.h"

/* The packets of any further flows are summed up in one flow for each port. */
enum { TRAFFIC_MAX_FLOWS = 1 << 20 };

/* A port of a switch.  It has no padding, and nor has a flow's key. */
struct traffic_place {
    enum {
        PLACE_UNKNOWN,
        PLACE_OPENFLOW, /* 'device' is a dpid. */
        PLACE_SFLOW,    /* 'device' is an agent's number, 'port' an ifIndex. */
    } kind;
    uint32_t port; /* Or 0 if it is not known. */
    uint64_t device;
    uint64_t recording; /* In a merged trace, the recording that numbered the
                           agent. */
};

struct traffic_key {
    struct traffic_place in;
    uint8_t source[IPV6_ADDRESS_SIZE]; /* IP, or else Ethernet. */
    uint8_t destination[IPV6_ADDRESS_SIZE];
    uint16_t source_port; /* Or ICMP's type and code. */
    uint16_t destination_port;
    uint16_t eth_type;
    uint16_t vlan;     /* With VLAN_PRESENT, or 0. */
    uint32_t protocol; /* Or ARP's opcode. */
    bool has_network;
    bool has_ports;

    /* If either of these is set, the key holds only its place. */
    bool is_opaque; /* The frames have no Ethernet header to be found. */
    bool is_rest;   /* See TRAFFIC_MAX_FLOWS. */
};

/* On the wire.  Sampling makes them estimates. */
struct traffic_amount {
    double packets;
    double bytes;
};

struct traffic_exit {
    struct traffic_place place; /* Its port may be reserved or EXIT_DROPPED. */
    struct traffic_amount amount;
};

enum traffic_method {
    TRAFFIC_COUNTED,  /* Every packet is in the trace. */
    TRAFFIC_SCALED,   /* Samples, times their sampling rate. */
    TRAFFIC_SEQUENCE, /* Payload from sequence numbers, and headers scaled. */
};

struct traffic_flow {
    struct traffic_key key;
    uint64_t clock; /* Of its first packet. */
    int64_t first, last;

    uint64_t samples; /* Packets in the trace. */
    struct traffic_amount amount;
    enum traffic_method method;
    double bit_rate; /* Or 0 if the flow is too short to tell. */
    struct tcp_progress progress;

    VECTOR(struct traffic_exit) exits; /* As far as they are known. */
    bool exits_are_predicted;

    /* Private. */
    double header_bytes;
    double opening_bytes; /* Those that arrived at the time 'first'. */
    uint64_t opening_progress;
    uint64_t gaps; /* Before its latest packet. */
};

struct traffic_port {
    struct traffic_place place;
    struct traffic_amount in, out;
    uint64_t flows_in, flows_out;
    bool is_estimate;
};

struct traffic_summary {
    VECTOR(struct traffic_flow *) flows; /* The heaviest first. */
    VECTOR(struct traffic_port) ports;   /* By switch and number. */
    int64_t duration;      /* From the first packet of all to the last. */
    uint64_t without_exit; /* Flows. */
    bool is_overfull;      /* It passed TRAFFIC_MAX_FLOWS. */
};

/* The tracker, which may be NULL, must have seen each event by the time that
 * it is added here. */
struct traffic_tally *traffic_create(const struct tracker *);
void traffic_destroy(struct traffic_tally *);

/* Takes the packets that are to count, and all gaps.  Ignores other events. */
void traffic_add(struct traffic_tally *, const struct trace_event *);

/* Ends the adding.  The result lasts as long as the tally. */
const struct traffic_summary *traffic_finish(struct traffic_tally *);

/* Returns bits a second, or 0 if the time is too short to tell. */
double traffic_bit_rate(double bytes, int64_t duration);

#endif
