/* The requests that make a switch list its state.  They change nothing, and are
 * allowed in every role.  Their xids and versions are 0. */

#ifndef CHANNEL_DUMP_REQUEST_H
#define CHANNEL_DUMP_REQUEST_H

#include "openflow/message/message.h"

/* Returns the request of a type for all flows, groups, meters or ports. */
struct message dump_request(enum message_type, enum message_dialect);

/* A 1.0 switch lists its ports with its features. */
struct message dump_request_ports(uint8_t version);

bool dump_request_is_open_vswitch(const struct switch_description *);

/* Returns the dialect in which to ask for flows.  In 1.0 the standard dump of
 * an Open vSwitch silently leaves out the fields that 1.0 lacks, and only
 * Nicira's dialect has groups, but another switch may take a vendor's request
 * badly. */
enum message_dialect dump_request_dialect(uint8_t version,
                                          const struct switch_description *);

/* For a client that sends its requests in batches.  The first function appends
 * those for the dpid, the configuration, ports, groups and flows.  In 1.0 the
 * last two depend on the switch's description, so the second function must see
 * each answer, and appends the requests that it calls for. */
void dump_request_begin(struct buffer *requests, uint8_t version);
void dump_request_continue(struct buffer *requests, struct bytes answer);

/* Appends a request, which the version must be able to express. */
void dump_request_put(struct buffer *requests, uint8_t version, struct message);

#endif
