/* The part of transfer_run() that deals with ports and their links. */

#ifndef VERIFY_SYMBOLIC_TRANSFER_PORT_H
#define VERIFY_SYMBOLIC_TRANSFER_PORT_H

#include "verify/symbolic/transfer_run.h"

/* transfer_link.c */

/* Drops the headers whose ingress port receives nothing, and gives the others
 * the metadata that their link has carried. */
void symbolic_receive(struct symbolic_run *, struct branch, branches *out);

/* Sends a copy out of a port.  'kind' is PIPELINE_OUTPUT, PIPELINE_FLOOD or
 * PIPELINE_UNICAST. */
void symbolic_send(struct symbolic_run *, struct branch *, uint32_t port,
                   enum pipeline_outcome kind);

/* Emits a leaf that uses a port, with the metadata that its link carries. */
void symbolic_emit_to_port(struct symbolic_run *, struct branch *,
                           enum pipeline_outcome, uint32_t number);

/* transfer_normal.c */

void symbolic_normal(struct symbolic_run *, struct branch *);

#endif
