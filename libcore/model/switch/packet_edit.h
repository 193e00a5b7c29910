/* What actions do to one packet. */

#ifndef MODEL_SWITCH_PACKET_EDIT_H
#define MODEL_SWITCH_PACKET_EDIT_H

#include "model/switch/pipeline.h"

enum packet_edit_result {
    PACKET_EDIT_DONE,
    PACKET_EDIT_TTL_EXPIRED,
    PACKET_EDIT_NO_TTL, /* The packet lacks the TTL.  That ends the list too,
                           unless it is IP's. */
    PACKET_EDIT_TOO_MANY_LABELS,
    PACKET_EDIT_TOO_MANY_TAGS,
    PACKET_EDIT_NOT_MODELLED,
};

/* Carries out an action that needs nothing but the packet. */
enum packet_edit_result packet_edit_packet(struct pipeline_packet *,
                                           const struct action *);

/* Hides what lies behind more VLAN tags than the limit, as a switch's parser
 * does; or hides again what the last switch did not see. */
void packet_edit_parse(struct pipeline_packet *, uint8_t vlan_limit);
void packet_edit_keep_parse(struct pipeline_packet *);

/* Shows again what parsing hid, for a packet that leaves. */
void packet_edit_serialize(struct pipeline_packet *);

/* Makes the packet what a ct action sends on. */
void packet_edit_track(struct pipeline_packet *, const struct action_ct *,
                       const struct pipeline_connection *);

/* As ofproto/trace does, takes the least of each range. */
void packet_edit_translate(struct header *, const struct action_nat *);
void packet_edit_untrack(struct header *);

bool packet_edit_has_connection(const struct header *);

/* Exchanges the packet's addresses and ports with those of its connection. */
void packet_edit_swap_tuples(struct header *);

#endif
