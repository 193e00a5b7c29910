/* How far each action and match is modelled.  The concrete pipeline and the
 * symbolic one both go by this, so that they give up on the same things. */

#ifndef MODEL_SWITCH_SUPPORT_H
#define MODEL_SWITCH_SUPPORT_H

#include "openflow/action/action.h"
#include "openflow/match/match.h"

/* Each action type is in one of these lists of case labels, so that an
 * interpreter's dispatch needs no default. */

/* clang-format off */

/* These change no packet and send none.  A nat is part of its ct. */
#define CASE_ACTIONS_WITHOUT_EFFECT                                         \
    case ACTION_SET_QUEUE: case ACTION_POP_QUEUE: case ACTION_CONJUNCTION:  \
    case ACTION_NAT: case ACTION_FIN_TIMEOUT: case ACTION_SAMPLE:           \
    case ACTION_NOTE: case ACTION_METER

#define CASE_ACTIONS_NOT_MODELLED                                           \
    case ACTION_PUSH_PBB: case ACTION_POP_PBB: case ACTION_ENCAP:           \
    case ACTION_DECAP: case ACTION_UNKNOWN: case ACTION_UNKNOWN_INSTRUCTION

/* These need nothing but the packet. */
#define CASE_ACTIONS_THAT_EDIT                                              \
    case ACTION_SET_FIELD: case ACTION_MOVE: case ACTION_DELETE_FIELD:      \
    case ACTION_WRITE_METADATA: case ACTION_DEC_TTL:                        \
    case ACTION_DEC_MPLS_TTL: case ACTION_DEC_NSH_TTL:                      \
    case ACTION_COPY_TTL_OUT: case ACTION_COPY_TTL_IN:                      \
    case ACTION_PUSH_VLAN: case ACTION_POP_VLAN: case ACTION_STRIP_VLAN:    \
    case ACTION_PUSH_MPLS: case ACTION_POP_MPLS: case ACTION_CT_CLEAR

/* These name a port or a group. */
#define CASE_ACTIONS_THAT_SEND                                              \
    case ACTION_OUTPUT: case ACTION_OUTPUT_FIELD:                           \
    case ACTION_OUTPUT_TRUNCATE: case ACTION_ENQUEUE:                       \
    case ACTION_CONTROLLER: case ACTION_GROUP: case ACTION_BUNDLE

/* These need the tables, the stack, the action set or what tables do not show.
 */
#define CASE_ACTIONS_THAT_STEER                                             \
    case ACTION_STACK_PUSH: case ACTION_STACK_POP: case ACTION_MULTIPATH:   \
    case ACTION_RESUBMIT: case ACTION_CLONE: case ACTION_EXIT:              \
    case ACTION_CT: case ACTION_LEARN: case ACTION_CHECK_PACKET_LARGER:     \
    case ACTION_CLEAR_ACTIONS: case ACTION_WRITE_ACTIONS:                   \
    case ACTION_GOTO_TABLE

/* clang-format on */

/* Reasons that both pipelines give for not following a packet. */
#define SUPPORT_UNDEFINED_GROUP "a group that is not defined"
#define SUPPORT_LABELS_IN_BUCKET "a fourth MPLS label under a group"

/* Returns the name of what is not modelled about an action, or NULL.  The text
 * may live in the arena. */
const char *support_action_gap(const struct action *, struct arena *);

/* The same for a match, which must have an unknown field. */
const char *support_match_gap(const struct match *, struct arena *);

/* Whether the write is OpenFlow 1.0's mod_tp_src or mod_tp_dst.  Open vSwitch
 * applies those to ICMP too, and then this gives the type or the code. */
bool support_sets_icmp(const struct action_set *, bool ipv6, enum field_id *);

/* Whether a list may send a packet out of a port, or on to a table or group. */
bool support_may_forward(const struct actions *);

#endif
