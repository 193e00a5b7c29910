/* What actions do to one packet. */

#ifndef MODEL_SWITCH_PACKET_EDIT_H
#define MODEL_SWITCH_PACKET_EDIT_H

#include "model/switch/pipeline.h"

enum edit_result {
    EDIT_DONE,
    EDIT_TTL_EXPIRED,
    EDIT_NO_TTL, /* That too ends the list, but for IP's. */
    EDIT_TOO_MANY_LABELS,
    EDIT_TOO_MANY_TAGS,
    EDIT_NOT_MODELLED,
};

/* Carries out an action that needs nothing but the packet. */
enum edit_result edit_packet(struct pipeline_packet *, const struct action *);

/* Hides what lies behind more VLAN tags than the limit, as a switch's parser
 * does; or hides again what the last switch did not see. */
void edit_parse(struct pipeline_packet *, uint8_t vlan_limit);
void edit_keep_parse(struct pipeline_packet *);

/* Undoes either, for a packet that leaves. */
void edit_serialize(struct pipeline_packet *);

/* Makes the packet what a ct action sends on. */
void edit_track(struct pipeline_packet *, const struct action_ct *,
                const struct pipeline_connection *);

/* As ofproto/trace does, takes the least of each range. */
void edit_translate(struct header *, const struct action_nat *);
void edit_untrack(struct header *);

bool edit_has_connection(const struct header *);

/* Exchanges the packet's addresses and ports with those of its connection. */
void edit_swap_tuples(struct header *);

#endif
