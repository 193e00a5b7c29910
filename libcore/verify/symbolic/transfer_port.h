/* The part of transfer_run() that deals with ports and their links. */

#ifndef VERIFY_SYMBOLIC_TRANSFER_PORT_H
#define VERIFY_SYMBOLIC_TRANSFER_PORT_H

#include "verify/symbolic/transfer_run.h"

/* transfer_link.c */

/* Drops the headers whose ingress port receives nothing, and gives the others
 * the metadata that their link has carried. */
void run_receive(struct run *, struct branch, branches *out);

/* Sends a copy out of a port.  'kind' is EFFECT_OUTPUT, EFFECT_FLOOD or
 * EFFECT_UNICAST. */
void run_send(struct run *, struct branch *, uint32_t port,
              enum effect_kind kind);

/* Emits a leaf that uses a port, with the metadata that its link carries. */
void run_emit_to_port(struct run *, struct branch *, enum effect_kind,
                      uint32_t port);

/* transfer_normal.c */

void run_normal(struct run *, struct branch *);

#endif
