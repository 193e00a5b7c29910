/* A network at one moment: switches with their tables, links and hosts.
 *
 * It is plain data.  The network owns all that it points to, and switches,
 * ports and hosts never move.  network_load.h makes one from what a user names.
 */

#ifndef MODEL_NETWORK_NETWORK_H
#define MODEL_NETWORK_NETWORK_H

#include "base/hash.h"
#include "base/memory.h"
#include "openflow/message/body.h"
#include "openflow/rule.h"
#include "packet/address.h"

struct port_description;
struct switch_model;
struct tracked_switch;

enum { NETWORK_TABLES = TABLE_NONE };

struct network_rule {
    struct rule rule;
    uint64_t origin; /* Its line in the switch's 'flow_file', or else the
                      * clock of the event that installed it. */
    bool uncertain;  /* It may have left the switch unannounced. */
    bool never_hit;  /* Its counters show that it has met no packet. */
};

/* Which of a packet's metadata a link carries. */
enum link_kind {
    LINK_UNSTATED, /* A wire or a tunnel: it leaves tunnel metadata alone. */
    LINK_WIRE,     /* None. */
    LINK_PATCH,    /* pkt_mark. */
    LINK_TUNNEL,   /* Tunnel metadata. */
};

enum vlan_mode {
    VLAN_MODE_TRUNK,
    VLAN_MODE_ACCESS,
    VLAN_MODE_NATIVE_TAGGED,
    VLAN_MODE_NATIVE_UNTAGGED,
};

struct vlan_range {
    uint16_t first;
    uint16_t last;
};

/* What NORMAL reads of a port, as in Open vSwitch's Port table. */
struct port_vlans {
    enum vlan_mode mode;
    uint16_t tag;                      /* Its access or native VLAN, or 0. */
    LIST_OF(struct vlan_range) trunks; /* None means all. */
};

/* A port has peers, a host or neither.  Only a tunnel has several peers. */
struct network_port {
    struct network_switch *owner;
    uint32_t number;
    size_t index;     /* Counts the whole network's ports from 0. */
    const char *name; /* Or NULL. */
    struct network_port *peer;
    LIST_OF(struct network_port *) more_peers;
    struct network_host *host;

    enum link_kind link;
    uint8_t tunnel_ip_size;               /* That of IPv4 or IPv6, or 0. */
    uint8_t tunnel_ip[IPV6_ADDRESS_SIZE]; /* Of this end. */
    struct port_vlans vlans;
    const char *bond; /* Or NULL. */

    bool down;
    bool no_flood;
    bool no_forward; /* What is sent out of it is lost. */
    bool no_receive; /* What arrives at it is dropped. */
    bool blocked;    /* STP or RSTP lets it neither send nor receive. */
    bool not_live;   /* BFD or CFM has it dead, so groups pass it over. */
    bool unnumbered; /* Only the name is known, and 'number' is made up. */
    bool stands_in;  /* For all the ports that a lone dump does not name. */
};

/* Sentences that say what is not known. */
typedef VECTOR(const char *) network_uncertainties;

struct network_switch {
    struct hash_node by_name;
    const char *name;
    size_t index; /* In the network's 'switches'. */
    uint64_t dpid;
    bool has_dpid;
    bool more_ports;    /* Any port that is not listed leads to a host. */
    uint8_t fragments;  /* A FRAGMENTS_ value. */
    uint8_t vlan_limit; /* How many tags it parses: 1 or 2. */

    VECTOR(struct network_port *) ports; /* By rising number. */
    VECTOR(struct network_rule) rules;   /* By table, then falling priority. */
    VECTOR(struct group) groups;         /* By rising id. */
    bool miss_to_controller;             /* Otherwise a table miss drops. */
    const uint8_t *misses; /* If not NULL, outranks that: see network_miss(). */
    const char *flow_file; /* Or NULL. */
    network_uncertainties uncertainties; /* Why the real tables may differ. */
    bool rules_are_sure; /* It may hold more rules, but has these. */
};

struct network_host {
    struct hash_node by_name;
    const char *name;
    size_t index; /* In the network's 'hosts'. */
    struct network_port *port;
    bool tunnel; /* Its packets may arrive with tunnel metadata. */

    bool has_mac;
    uint8_t mac[ETHERNET_ADDRESS_SIZE];
    uint8_t ip_size; /* That of IPv4 or IPv6, or 0. */
    uint8_t ip[IPV6_ADDRESS_SIZE];
};

struct network {
    VECTOR(struct network_switch *) switches;
    VECTOR(struct network_host *) hosts;
    size_t port_count;
    network_uncertainties
        uncertainties; /* Why the real links and hosts may differ. */

    struct arena arena;
    struct hash_table switches_by_name;
    struct hash_table hosts_by_name;
};

struct network *network_create(void);
void network_destroy(struct network *);

/* These copy the name, which must be new. */
struct network_switch *network_add_switch(struct network *, const char *name);
struct network_host *network_add_host(struct network *, const char *name,
                                      struct network_port *);

/* Puts a host called "SWITCH-PORT" on a port that has nothing attached. */
struct network_host *network_add_unnamed_host(struct network *,
                                              struct network_port *);

/* The last host takes its index. */
void network_remove_host(struct network *, struct network_host *);

/* Returns the port, after adding it if it is new. */
struct network_port *network_add_port(struct network *, struct network_switch *,
                                      uint32_t number);

void network_add_uncertainty(struct network *, network_uncertainties *,
                             const char *format, ...) PRINTF_FORMAT(3, 4);

/* Gives a switch copies of a model's flows and groups.  'tracked' tells which
 * are uncertain, and may be NULL. */
void network_copy_tables(struct network *, struct network_switch *,
                         const struct switch_model *,
                         const struct tracked_switch *tracked);

/* Sets those of a port's flags that a switch's description calls for. */
void network_port_take_state(struct network_port *,
                             const struct port_description *);

/* Adds a model's ports to a switch, with their names and settings. */
void network_copy_ports(struct network *, struct network_switch *,
                        const struct switch_model *);

/* For a switch whose ports are not known: adds those that its tables name, and
 * one that stands for all others. */
void network_guess_ports(struct network *, struct network_switch *);

/* The same by a model's tables, in place of the switch's own. */
void network_guess_ports_of(struct network *, struct network_switch *,
                            const struct switch_model *);

/* Whether guessing would add a port for the rule or the group, or would make a
 * port of its own of the one that stands for all others. */
bool network_rule_names_new_port(const struct network_switch *,
                                 const struct rule *);
bool network_group_names_new_port(const struct network_switch *,
                                  const struct group *);

/* These return NULL if there is none. */
struct network_switch *network_find_switch(const struct network *,
                                           const char *name);
struct network_host *network_find_host(const struct network *,
                                       const char *name);
struct network_port *network_find_port(const struct network_switch *,
                                       uint32_t number);
const struct group *network_find_group(const struct network_switch *,
                                       uint32_t id);

/* Whether a rule or a bucket has a nat that sets an address or a port. */
bool network_switch_translates(const struct network_switch *);

/* The TABLE_MISS_ value of a table.  A miss under resubmit does nothing. */
uint8_t network_miss(const struct network_switch *, uint8_t table);

/* Returns a port's peers in turn, and then NULL. */
struct network_port *network_port_peer(const struct network_port *,
                                       size_t index);

/* Adds a peer to one end of a link. */
void network_port_add_peer(struct network *, struct network_port *,
                           struct network_port *peer);

/* In the next four the port may be NULL. */

/* Whether the port is up and has a link. */
bool network_port_is_up(const struct network_port *);

/* Whether a bucket that watches the port, or a bundle, counts it as alive. */
bool network_port_passes_watch(const struct network_port *);

/* Whether a packet sent out of the port gets anywhere. */
bool network_port_forwards(const struct network_port *);

/* The same for output to ALL, which does not heed a spanning tree. */
bool network_port_can_send(const struct network_port *);

/* For flow text: names the ports whose numbers are not known. */
struct port_names network_port_names(const struct network_switch *);

/* Whether the switch's uncertainties leave it open that a packet which meets
 * the rule, or with NULL misses, does so in the real switch. */
bool network_step_is_unsure(const struct network_switch *,
                            const struct network_rule *);

/* Whether it, or any of its switches, has an uncertainty. */
bool network_is_uncertain(const struct network *);

size_t network_rule_count(const struct network *);

#endif
