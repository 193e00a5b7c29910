/* Infers links and hosts from what a controller sends and is sent.
 *
 * A probe that a packet-out sends through one port and a packet-in brings back
 * from another shows a link.  Probes are recognized by their bytes, whatever
 * their format; without the packet-out, the common LLDP formats are read.  The
 * senders of other packets are hosts. */

#ifndef MODEL_NETWORK_DISCOVERY_H
#define MODEL_NETWORK_DISCOVERY_H

#include "base/memory.h"
#include "packet/address.h"
#include "trace/format/trace_event.h"

struct discovery_port {
    uint64_t dpid;
    uint32_t number;
};

typedef VECTOR(struct discovery_port) discovery_ports;

struct discovery;

struct discovery *discovery_create(void);
void discovery_destroy(struct discovery *);

/* Takes any event, in the order of the trace. */
void discovery_observe(struct discovery *, const struct trace_event *);

/* Grows whenever an event changes a link or a host. */
uint64_t discovery_revision(const struct discovery *);

/* The ports that the last event first mentioned, or whose link or host it may
 * have changed. */
const discovery_ports *discovery_changed_ports(const struct discovery *);

/* The TRACE_OMITS_ bits of the notes so far. */
unsigned int discovery_omitted(const struct discovery *);

/* Returns, as such bits, what a discovery that was given only some of another's
 * events has failed to find. */
unsigned int discovery_compare(const struct discovery *part,
                               const struct discovery *whole);

/* Starts a new discovery with the first link that another, which was given the
 * same events beforehand, found at each port.  A cable is there before it is
 * probed. */
void discovery_foresee(struct discovery *, const struct discovery *earlier);

/* Whether the message is a packet-in or a packet-out with LLDP or BDDP. */
bool discovery_carries_probe(struct bytes message);

/* Gives the far end of the link that was last seen at a port, if any. */
bool discovery_find_peer(const struct discovery *, struct discovery_port,
                         struct discovery_port *peer);

/* What has been seen at one port. */
struct discovery_sighting {
    struct discovery_port port;
    bool probed; /* A probe was sent out of it. */
    bool shared; /* It hears several ports at once, as through a hub. */

    /* The sender, unless there was none or more than one. */
    bool has_mac;
    bool has_ip;
    uint8_t mac[ETHERNET_ADDRESS_SIZE];
    uint8_t ip[IPV4_ADDRESS_SIZE];
    uint64_t heard; /* Greater for a sender that was heard later. */
};

/* One for each port that a message has mentioned.  They last until the next
 * event. */
size_t discovery_sighting_count(const struct discovery *);
const struct discovery_sighting *discovery_sighting(const struct discovery *,
                                                    size_t index);

/* Returns a port's sighting, or NULL. */
const struct discovery_sighting *discovery_find(const struct discovery *,
                                                struct discovery_port);

/* Returns a switch's sightings in turn, from NULL to NULL. */
const struct discovery_sighting *
discovery_next_of_switch(const struct discovery *, uint64_t dpid,
                         const struct discovery_sighting *);

/* Whether the port has no link, and is where its sender was heard last. */
bool discovery_has_host(const struct discovery *,
                        const struct discovery_sighting *);

#endif
