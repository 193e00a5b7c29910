/* Decodes sFlow version 5 datagrams. */

#ifndef RECORD_SFLOW_SFLOW_DATAGRAM_H
#define RECORD_SFLOW_SFLOW_DATAGRAM_H

#include "base/error.h"
#include "base/memory.h"
#include "trace/capture/link_layer.h"

/* A packet that was picked at random.  An interface is an ifIndex, or 0 if it
 * is unknown, internal, or not just one. */
struct sflow_sample {
    uint64_t source; /* Which of the agent's samplers took it. */
    uint32_t sequence;
    uint32_t sampling_rate;
    uint32_t drops; /* Samples that the agent has had no room for, so far. */
    uint32_t in_interface;
    uint32_t out_interface;

    /* Points into the datagram, and has no time.  It has no bytes unless the
     * sample has an Ethernet or IP header. */
    struct capture_frame frame;
};

/* What a counter sample says of an interface of an OpenFlow switch. */
struct sflow_port {
    uint32_t interface;
    uint32_t number;
    uint64_t dpid;
};

/* All zeros is an empty one.  Decoding reuses its memory. */
struct sflow_datagram {
    struct bytes agent; /* An IPv4 or IPv6 address, or nothing. */
    uint32_t sub_agent;
    VECTOR(struct sflow_sample) samples;
    VECTOR(struct sflow_port) ports;
};

void sflow_datagram_destroy(struct sflow_datagram *);

/* Skips the kinds of sample and record that it does not know. */
bool sflow_datagram_decode(struct bytes, struct sflow_datagram *,
                           struct error *);

#endif
