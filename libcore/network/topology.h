/* topology.yaml: all of a network but its tables.  See ofrewind-snapshot(5). */

#ifndef NETWORK_TOPOLOGY_H
#define NETWORK_TOPOLOGY_H

#include "base/document.h"
#include "network/network.h"

/* Fills in an empty network.  An error starts with "file:line: ". */
bool topology_read(struct network *, const struct document_node *root,
                   struct error *);

/* Once the tables are there, marks the rules that the file calls unconfirmed.
 */
bool topology_mark_rules(struct network *, const struct document_node *root,
                         struct error *);

/* Reads a port's number, LOCAL or name.  Mininet's "s1-eth2" is port 2 of s1
 * unless the topology names it. */
bool topology_parse_port(const struct network_switch *, const char *text,
                         uint32_t *number, struct error *);

/* These read and write "SWITCH:PORT". */
bool topology_read_end(const struct network *, const struct document_node *,
                       struct network_switch **, uint32_t *number,
                       struct error *);
void topology_format_end(struct buffer *, const char *owner, uint32_t number);

void topology_format(struct buffer *, const struct network *);

/* What reading and formatting share. */

enum { TOPOLOGY_MISS_COUNT = 3, TOPOLOGY_PORT_FLAGS = 6 };

extern const char *const topology_miss_names[TOPOLOGY_MISS_COUNT];

struct topology_port_flag {
    const char *key;
    size_t offset; /* Of a bool in struct network_port. */
};

extern const struct topology_port_flag topology_port_flags[TOPOLOGY_PORT_FLAGS];

#endif
