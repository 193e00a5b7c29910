/* The 'mirror' and 'datastores' keys of ofrecord.yaml(5). */

#ifndef RECORD_MIRROR_MIRROR_CONFIG_H
#define RECORD_MIRROR_MIRROR_CONFIG_H

#include "channel/channel_address.h"
#include "record/mirror/mirror_filter.h"
#include "trace/trace_writer.h"

enum { MIRROR_MAX_PORTS = 16 }; /* DataStores on one switch. */

struct datastore {
    const char *name;
    uint64_t dpid;
    uint32_t port;

    /* The rest is for its agent.  Zero turns each limit off. */
    struct channel_address agent;
    struct trace_destination destination;
    const char *capture_filter;
    uint64_t snap_length;
    uint64_t packet_rate;
    uint64_t flow_cutoff;
};

/* All zeros mirrors nothing.  Strings belong to whoever loaded it. */
struct mirror_config {
    VECTOR(struct datastore) datastores;
    struct mirror_filter filter;

    uint8_t table; /* One that the controller leaves alone, or 0. */
    bool tag;
    bool extensions;
    int64_t marker_interval;
    bool flow_markers;
};

/* Whether the switches are set up alike, whatever traffic is selected. */
bool mirror_config_is_same_setup(const struct mirror_config *,
                                 const struct mirror_config *);

#endif
