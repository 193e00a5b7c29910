/* What the ct action can find, and what its nat does. */

#ifndef OPENFLOW_ACTION_CONNTRACK_H
#define OPENFLOW_ACTION_CONNTRACK_H

#include "base/buffer.h"
#include "base/error.h"
#include "openflow/action/action.h"

/* A ct action translates the packet that goes on in its list too, but Open
 * vSwitch goes on matching the old addresses and ports. */
enum translation {
    TRANSLATION_NONE,
    TRANSLATION_UNSEEN,
    TRANSLATION_MIXED, /* An action has since read or written one of them. */
};

#define CONNTRACK_MIXED_LOOKUP \
    "a lookup after ct(nat) in the same list and an edit of its fields"

enum translation translation_after(enum translation, const struct action *);

/* The CT_STATE_ bits that a tracked packet can have, NAT's aside. */
enum { CONNTRACK_VALID_STATES = 9 };
extern const uint8_t connection_valid_states[CONNTRACK_VALID_STATES];

/* Reads flags as "ofproto/trace --ct-next" does: "trk,est", "new|trk". */
bool conntrack_state_parse(const char *text, uint8_t *state, struct error *);
void conntrack_state_format(struct buffer *, uint8_t state);

/* What a packet's successive ct actions in one switch are taken to find.  The
 * last holds for the rest.  With none, they may find anything. */
enum { CONNTRACK_MAX_STATES = 16 };
struct conntrack_states {
    uint8_t items[CONNTRACK_MAX_STATES];
    size_t count;
};

static inline uint8_t
conntrack_states_get(const struct conntrack_states *states, size_t index)
{
    return states->items[MIN(index, states->count - 1)];
}

/* What a connection carries from packet to packet: ct_mark, then ct_label. */
enum {
    CONNTRACK_MARKS_OFFSET = offsetof(struct header, ct_mark),
    CONNTRACK_MARKS_SIZE =
        offsetof(struct header, ct_nw_src) - CONNTRACK_MARKS_OFFSET,
};

struct conntrack_marks {
    uint8_t bytes[CONNTRACK_MARKS_SIZE];
};

/* Sets the bits that a list, or one within it, can commit as ones. */
void conntrack_marks_add(struct conntrack_marks *, const struct actions *);
void conntrack_marks_add_ct(struct conntrack_marks *, const struct action_ct *);

/* Where a struct header has the packet's protocol, addresses and ports, and
 * those of its connection's first packet. */
struct tuple_member {
    uint16_t own;
    uint16_t tracked;
    uint8_t size;
};

enum { CONNTRACK_TUPLE_MEMBERS = 7 };
extern const struct tuple_member connection_tuple[CONNTRACK_TUPLE_MEMBERS];

/* Returns NULL if the action has no nat. */
const struct action_nat *ct_find_nat(const struct action_ct *);

/* Gives the field that gets a new address.  An address of zeros leaves the old
 * one, and this returns false for it. */
bool nat_address_field(const struct action_nat *, enum field_id *);

/* Whether the nat sets an address or a port. */
bool nat_has_range(const struct action_nat *);

/* The CT_STATE_ bit of a packet that the nat has translated. */
static inline uint8_t
nat_state(const struct action_nat *nat)
{
    return nat->flags & NAT_SOURCE ? CT_STATE_SOURCE_NAT
                                   : CT_STATE_DESTINATION_NAT;
}

/* Whether a list, or one within it, has a nat with a range. */
bool actions_translate(const struct actions *);

#endif
