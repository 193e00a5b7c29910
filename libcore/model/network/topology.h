/* topology.yaml: all of a network but its tables.  See ofrewind-snapshot(5). */

#ifndef MODEL_NETWORK_TOPOLOGY_H
#define MODEL_NETWORK_TOPOLOGY_H

#include "base/document.h"
#include "model/network/network.h"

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

/* What the files that read and format it share. */

/* By value, each with NULL at its end. */
extern const char *const topology_miss_names[];
extern const char *const topology_fragment_names[];
extern const char *const topology_link_names[];

/* Gives the index of a node's word.  An error calls the node 'what'. */
bool topology_read_word(const struct document_node *, const char *what,
                        const char *const words[], uint8_t *index,
                        struct error *);

/* Checks that an optional node is a list of scalars. */
bool topology_expect_scalars(const struct document_node *, struct error *);

/* Returns the port that 'text', a part of the node, names; or NULL. */
struct network_port *topology_read_port(struct network *,
                                        struct network_switch *,
                                        const struct document_node *,
                                        const char *text, struct error *);

bool topology_read_ip(const struct document_node *, uint8_t *address,
                      uint8_t *size, struct error *);
void topology_format_ip(struct buffer *, const uint8_t *address, uint8_t size);

bool topology_read_port_settings(struct network *, struct network_switch *,
                                 const struct document_node *, struct error *);
void topology_format_port_settings(struct buffer *,
                                   const struct network_switch *);

#endif
