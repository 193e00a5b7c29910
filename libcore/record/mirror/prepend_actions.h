/* Puts actions before those of a flow-mod or a packet-out.
 *
 * Every other byte stays as the controller wrote it, save for lengths.  To
 * decode and encode would also tidy up what the switch should refuse. */

#ifndef RECORD_MIRROR_PREPEND_ACTIONS_H
#define RECORD_MIRROR_PREPEND_ACTIONS_H

#include "base/buffer.h"
#include "openflow/action/action.h"

/* 'message' is one of the two, or adds one to a bundle, and decodes.  Replaces
 * the content of 'out'.  Fails if the result would be too long. */
bool prepend_actions(struct buffer *out, struct bytes message,
                     const struct actions *);

#endif
