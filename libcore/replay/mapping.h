/* Renames the switches, ports and hosts of a trace to those of a lab.
 *
 * All renamings apply at once, so 1=2 with 2=1 is a swap. */

#ifndef REPLAY_MAPPING_H
#define REPLAY_MAPPING_H

#include "base/arena.h"
#include "base/error.h"
#include "base/memory.h"
#include "packet/address.h"
#include "trace/format/trace_event.h"

struct switch_mapping {
    bool is_default; /* For every switch that no other mapping names. */
    uint64_t from, to;
};

struct port_mapping {
    bool on_one_switch;
    uint64_t dpid; /* As recorded. */
    uint32_t from, to;
};

struct host_mapping {
    size_t size; /* Of an Ethernet, IPv4 or IPv6 address. */
    uint8_t from[IPV6_ADDRESS_SIZE], to[IPV6_ADDRESS_SIZE];
};

/* All zeros changes nothing. */
struct mapping {
    VECTOR(struct switch_mapping) switches;
    VECTOR(struct port_mapping) ports;
    VECTOR(struct host_mapping) hosts;
};

void mapping_destroy(struct mapping *);

/* Each takes the value of the flag of its name: FROM=TO, or a list of those
 * with commas.  A switch may be "all", and a port "DPID:PORT". */
typedef bool mapping_adder(struct mapping *, const char *, struct error *);
mapping_adder mapping_add_switch;
mapping_adder mapping_add_port;
mapping_adder mapping_add_host;

uint64_t mapping_switch(const struct mapping *, uint64_t dpid);

/* For a port of the switch that was recorded as 'dpid'. */
uint32_t mapping_port(const struct mapping *, uint64_t dpid, uint32_t port);

/* Renames the hosts in an Ethernet frame, and corrects its checksums. */
void mapping_rename_frame(const struct mapping *, uint8_t *frame, size_t size);

/* Whether the user said where this switch goes. */
bool mapping_names_switch(const struct mapping *, uint64_t dpid);

static inline bool
mapping_is_empty(const struct mapping *mapping)
{
    return !mapping->switches.count && !mapping->ports.count
           && !mapping->hosts.count;
}

enum mapping_result {
    MAPPING_UNCHANGED,
    MAPPING_CHANGED,
    MAPPING_UNDECODED,   /* It may hold names that should have changed. */
    MAPPING_UNENCODABLE, /* Its version cannot express the new names. */
};

/* Renames within a message of the switch that was recorded as 'dpid'.  Only
 * for MAPPING_CHANGED is the new message appended to 'out'. */
enum mapping_result mapping_apply(const struct mapping *, uint64_t dpid,
                                  struct bytes, struct arena *,
                                  struct buffer *out);

#endif
