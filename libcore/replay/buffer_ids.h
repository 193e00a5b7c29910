/* Makes sense, for a live switch, of the buffer ids in a recorded controller's
 * messages.
 *
 * If the live switch has buffered the same packet, its id is used.  Otherwise
 * the frame of the recorded packet-in is sent in the buffer's place. */

#ifndef REPLAY_BUFFER_IDS_H
#define REPLAY_BUFFER_IDS_H

#include "replay/cache.h"
#include "replay/replay_engine.h"

struct buffers {
    struct cache recorded; /* Packet-ins, by connection and buffer id. */
    struct cache live;     /* Buffer ids, by peer and packet. */
    struct arena arena;
    struct buffer wire;
};

void buffers_init(struct buffers *);
void buffers_destroy(struct buffers *);

/* Each takes a packet-in. */
void buffers_note_recorded(struct buffers *, const struct step *);
void buffers_note_live(struct buffers *, const struct peer *, struct bytes);

/* Sends a flow-mod or packet-out that names a buffer. */
void buffers_play(struct buffers *, struct replay *, const struct step *);

#endif
