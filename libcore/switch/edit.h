/* What actions do to one packet.  Private to libcore/switch. */

#ifndef SWITCH_EDIT_H
#define SWITCH_EDIT_H

#include "switch/pipeline.h"

enum edit_result {
    EDIT_DONE,
    EDIT_TTL_EXPIRED,
    EDIT_TOO_MANY_TAGS,
    EDIT_NOT_MODELLED,
};

/* Carries out an action that needs nothing but the packet. */
enum edit_result edit_packet(struct pipeline_packet *, const struct action *);

/* Makes the packet what a ct action sends on. */
void edit_track(struct pipeline_packet *, const struct action_ct *,
                const struct pipeline_connection *);

/* As ofproto/trace does, takes the least of each range. */
void edit_translate(struct header *, const struct action_nat *);
void edit_untrack(struct header *);

/* Exchanges the packet's addresses and ports with those of its connection. */
void edit_swap_tuples(struct header *);

#endif
