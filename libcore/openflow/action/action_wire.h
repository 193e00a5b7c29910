/* Actions and instructions on the wire.
 *
 * Decoders take all of 'bytes', allocate from the arena and may point into the
 * bytes.  Encoders append to the buffer, and use Nicira's extensions where
 * Open vSwitch would.  They fail if the version cannot express an action, and
 * may then leave part of the list. */

#ifndef OPENFLOW_ACTION_ACTION_WIRE_H
#define OPENFLOW_ACTION_ACTION_WIRE_H

#include "base/buffer.h"
#include "base/error.h"
#include "openflow/action/action.h"
#include "openflow/match/version.h"

/* A plain list of actions, as in a packet-out or a bucket. */
bool actions_decode(struct bytes, uint8_t version, struct arena *,
                    struct actions *, struct error *);
bool actions_encode(struct buffer *, uint8_t version, const struct actions *,
                    struct error *);

/* What a flow does: actions in OpenFlow 1.0, and instructions after it. */
bool instructions_decode(struct bytes, uint8_t version, struct arena *,
                         struct actions *, struct error *);
bool instructions_encode(struct buffer *, uint8_t version,
                         const struct actions *, struct error *);

#endif
