/* Makes sense, for a live switch, of the buffer ids in a recorded controller's
 * messages.
 *
 * If the live switch has buffered the same packet, its id is used.  Otherwise
 * the frame of the recorded packet-in is sent in the buffer's place. */

#ifndef REPLAY_BUFFER_IDS_H
#define REPLAY_BUFFER_IDS_H

#include "base/lru.h"
#include "replay/replay_engine.h"

struct buffer_ids {
    struct lru_cache recorded; /* Packet-ins, by dpid and buffer id. */
    struct lru_cache live;     /* Buffer ids, by connection and packet. */
    struct arena arena;
    struct buffer wire, key;
};

void buffer_ids_init(struct buffer_ids *);
void buffer_ids_destroy(struct buffer_ids *);

/* Each takes a packet-in. */
void buffer_ids_note_recorded(struct buffer_ids *, const struct replay_step *);
void buffer_ids_note_live(struct buffer_ids *, const struct live_connection *,
                          struct bytes);

/* Sends a flow-mod or packet-out that names a buffer. */
void buffer_ids_play(struct buffer_ids *, struct replay *,
                     const struct replay_step *);

#endif
