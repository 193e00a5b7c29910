/* The part of traffic.h that names ports and sums up their loads. */

#ifndef INSPECT_TRAFFIC_PORTS_H
#define INSPECT_TRAFFIC_PORTS_H

#include "inspect/traffic.h"

/* Which OpenFlow port each sFlow interface is.  All zeros knows of none. */
struct traffic_names {
    struct map table;
};

void traffic_names_destroy(struct traffic_names *);

/* Returns where a packet entered, and learns from it.  A sample is placed by
 * its ifIndex, which unlike its OpenFlow port it has from the start. */
struct traffic_place traffic_locate(struct traffic_names *,
                                    const struct trace_event *);

/* Gives the flows' places their OpenFlow names, and fills in the ports. */
void traffic_sum_ports(struct traffic_summary *, const struct traffic_names *);

static inline void
traffic_amount_add(struct traffic_amount *sum, struct traffic_amount amount)
{
    sum->packets += amount.packets;
    sum->bytes += amount.bytes;
}

#endif
