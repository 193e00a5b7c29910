/* Which level of a diagram tests which byte of a packet.
 *
 * The levels are those of a struct header, turned so that the pipeline's state
 * comes first: it is nearly always known, and then picks a small part of a
 * table at once.  Tags below the outer one come last. */

#ifndef VERIFY_SYMBOLIC_VARIABLE_ORDER_H
#define VERIFY_SYMBOLIC_VARIABLE_ORDER_H

#include "openflow/match/match.h"
#include "verify/diagram/diagram.h"

#define LEVEL_AT(OFFSET) \
    (((OFFSET) + HEADER_SIZE - HEADER_FRAME_SIZE) % HEADER_SIZE)
#define LEVEL_OF(MEMBER) LEVEL_AT(offsetof(struct header, MEMBER))

enum {
    VLAN_TAG_SIZE = 2,
    MPLS_TAG_SIZE = 4,

    /* A stack has this many slots below the outer tag.  A slot is a tag and a
     * byte that is 1 if the real tag was lost.  A last byte is 1 if tags have
     * been pushed past the slots. */
    INNER_TAGS = 4,

    /* For the push and pop actions. */
    FIELD_STACK_SLOTS = 16,
    FIELD_STACK_SLOT_SIZE = FIELD_LARGEST_STORED,
};

enum {
    LEVEL_IN_PORT = LEVEL_OF(in_port),
    LEVEL_STATE = LEVEL_OF(in_phy_port), /* Zero on entering a switch. */
    LEVEL_CT = LEVEL_OF(ct_state),
    LEVEL_CT_FLAGS = LEVEL_CT + 3, /* The byte that has the usual states. */
    LEVEL_CT_END = LEVEL_OF(ct_nw_proto) + 1,
    LEVEL_TUNNEL = LEVEL_OF(tun_id), /* From here on, links carry it. */
    LEVEL_FRAME = LEVEL_OF(packet_type),
    LEVEL_NW_TTL = LEVEL_OF(nw_ttl),
    LEVEL_MPLS_TTL = LEVEL_OF(mpls_lse) + MPLS_TAG_SIZE - 1,
    LEVEL_VLAN_STACK = HEADER_SIZE,
    LEVEL_MPLS_STACK = LEVEL_VLAN_STACK + INNER_TAGS * (VLAN_TAG_SIZE + 1) + 1,

    /* 1 once some TTL holds TRANSFER_SPARE_TTL in place of its real value. */
    LEVEL_SPARE_TTL = LEVEL_MPLS_STACK + INNER_TAGS * (MPLS_TAG_SIZE + 1) + 1,
    LEVEL_COUNT,

    /* More state, which rewrites hold but no table tests. */
    LEVEL_FIELD_STACK_DEPTH = LEVEL_COUNT,
    LEVEL_FIELD_STACK,
    LEVEL_END = LEVEL_FIELD_STACK + FIELD_STACK_SLOTS * FIELD_STACK_SLOT_SIZE,

    /* In a set, those levels are variables: what the tables do not show. */
    LEVEL_VARIABLES = LEVEL_FIELD_STACK,

    /* State that only lookups read: 1 if ct has made a fragment whole. */
    LEVEL_REASSEMBLED = LEVEL_CT - 1,
};

/* One packet, by level. */
struct point {
    uint8_t bytes[LEVEL_END];
};

/* A point has no inner tags, and a header drops them. */
void point_from_header(struct point *, const struct header *);
void point_to_header(const struct point *, struct header *);

/* Returns 8 times the level of a subfield's bit, plus its weight; or
 * VARIABLE_NONE if a header does not keep it. */
enum {
    VARIABLE_NONE = 0xfffd,
    VARIABLE_VLAN_PRESENT = LEVEL_OF(vlan_tci) * 8 + 4
};
unsigned int variable_of_bit(struct subfield, unsigned int index);

/* The set of one packet, whatever its ingress port and state. */
diagram headers_of_point(struct diagram_store *, const struct point *);

/* 'value' for the headers that pass the match's words, and elsewhere 0. */
diagram headers_matching(struct diagram_store *, const struct match *,
                         uint32_t value);

/* The headers in which a field of up to 64 bits has a value under a mask. */
diagram headers_with_field(struct diagram_store *, enum field_id,
                           uint64_t value, uint64_t mask);

/* Where the 'size' bytes from 'level' are zeros, a number, or above it. */
diagram headers_with_bytes(struct diagram_store *, unsigned int level,
                           const uint8_t *number, unsigned int size);
diagram headers_with_zeros(struct diagram_store *, unsigned int level,
                           unsigned int size);
diagram headers_greater(struct diagram_store *, unsigned int level,
                        const uint8_t *number, unsigned int size);

/* The headers that have the fields with these needs.  A fragment is taken to
 * have ports, since matches on them seldom rule fragments out. */
diagram headers_with_needs(struct diagram_store *, enum field_needs);

#endif
