#include "verify/symbolic/variable_order.h"

#include <string.h>

void
point_from_header(struct point *point, const struct header *header)
{
    const uint8_t *bytes = (const uint8_t *) header;

    *point = (struct point){0};
    memcpy(point->bytes, bytes + HEADER_FRAME_SIZE, LEVEL_FRAME);
    memcpy(point->bytes + LEVEL_FRAME, bytes, HEADER_FRAME_SIZE);
}

void
point_to_header(const struct point *point, struct header *header)
{
    uint8_t *bytes = (uint8_t *) header;

    memcpy(bytes + HEADER_FRAME_SIZE, point->bytes, LEVEL_FRAME);
    memcpy(bytes, point->bytes + LEVEL_FRAME, HEADER_FRAME_SIZE);
}

unsigned int
variable_of_bit(struct subfield subfield, unsigned int index)
{
    int place = subfield_locate(subfield, index);

    return place < 0 ? VARIABLE_NONE : LEVEL_AT(place / 8U) * 8 + place % 8U;
}

diagram
headers_of_point(struct diagram_store *store, const struct point *point)
{
    diagram set = DIAGRAM_FULL;

    for (unsigned int level = LEVEL_COUNT; level-- > LEVEL_TUNNEL;) {
        set = diagram_test(store, level, point->bytes[level], UINT8_MAX, set);
    }
    return set;
}

static diagram
test_words(struct diagram_store *store, const struct match_word *words,
           size_t count, diagram then)
{
    while (count--) {
        const struct match_word *word = &words[count];

        for (unsigned int i = MATCH_WORD_SIZE; i--;) {
            if (word->mask[i]) {
                then = diagram_test(store, LEVEL_AT(word->offset + i),
                                    word->value[i], word->mask[i], then);
            }
        }
    }
    return then;
}

diagram
headers_matching(struct diagram_store *store, const struct match *match,
                 uint32_t value)
{
    size_t in_frame = 0;

    while (in_frame < match->word_count
           && match->words[in_frame].offset < HEADER_FRAME_SIZE) {
        in_frame++;
    }

    diagram frame = test_words(store, match->words, in_frame, value);
    return in_frame == match->word_count
               ? frame
               : test_words(store, match->words + in_frame,
                            match->word_count - in_frame, frame);
}

diagram
headers_with_field(struct diagram_store *store, enum field_id id,
                   uint64_t value, uint64_t mask)
{
    const struct field *field = field_get(id);
    diagram set = DIAGRAM_FULL;

    if (field->stored_bits < 64) {
        mask &= (UINT64_C(1) << field->stored_bits) - 1;
    }
    value <<= field->shift;
    mask <<= field->shift;
    for (unsigned int i = field->length; i--; value >>= 8, mask >>= 8) {
        set = diagram_test(store, LEVEL_AT(field->offset + i), (uint8_t) value,
                           (uint8_t) mask, set);
    }
    return set;
}

diagram
headers_with_zeros(struct diagram_store *store, unsigned int level,
                   unsigned int size)
{
    diagram set = DIAGRAM_FULL;

    while (size--) {
        set = diagram_test(store, level + size, 0, UINT8_MAX, set);
    }
    return set;
}

diagram
headers_with_bytes(struct diagram_store *store, unsigned int level,
                   const uint8_t *number, unsigned int size)
{
    diagram set = DIAGRAM_FULL;

    while (size--) {
        set = diagram_test(store, level + size, number[size], UINT8_MAX, set);
    }
    return set;
}

diagram
headers_greater(struct diagram_store *store, unsigned int level,
                const uint8_t *number, unsigned int size)
{
    diagram set = DIAGRAM_EMPTY;

    while (size--) {
        set = diagram_test(store, level + size, number[size], UINT8_MAX, set);

        /* Or it has the same higher bits, and a 1 where the number has a 0. */
        for (unsigned int bit = 1; bit <= UINT8_MAX; bit <<= 1) {
            uint8_t mask = (uint8_t) -bit;

            if (!(number[size] & bit)) {
                set = diagram_or(store, set,
                                 diagram_test(store, level + size,
                                              (number[size] | bit) & mask, mask,
                                              DIAGRAM_FULL));
            }
        }
    }
    return set;
}

/* The headers in which a field has one of some values, which end at a 0. */
static diagram
any_of(struct diagram_store *store, enum field_id id, const uint16_t *values)
{
    diagram set = *values ? DIAGRAM_EMPTY : DIAGRAM_FULL;

    for (; *values; values++) {
        set = diagram_or(store, set,
                         headers_with_field(store, id, *values, UINT64_MAX));
    }
    return set;
}

/* Every packet here is Ethernet, and the connection's fields are read-only, so
 * those needs have empty rows. */
static const struct {
    uint16_t eth_types[3];
    uint16_t protocols[4];
    uint16_t icmp_types[3];
} prerequisites[FIELD_NEEDS_CT_IPV6 + 1] = {
#define IP .eth_types = {ETH_TYPE_IPV4, ETH_TYPE_IPV6}
#define ICMPV6 .eth_types = {ETH_TYPE_IPV6}, .protocols = {IP_PROTOCOL_ICMPV6}
    [FIELD_NEEDS_MPLS] = {.eth_types = {ETH_TYPE_MPLS,
                                        ETH_TYPE_MPLS_MULTICAST}},
    [FIELD_NEEDS_PBB] = {.eth_types = {ETH_TYPE_PBB}},
    [FIELD_NEEDS_NSH] = {.eth_types = {ETH_TYPE_NSH}},
    [FIELD_NEEDS_ARP] = {.eth_types = {ETH_TYPE_ARP, ETH_TYPE_RARP}},
    [FIELD_NEEDS_IP] = {IP},
    [FIELD_NEEDS_IPV4] = {.eth_types = {ETH_TYPE_IPV4}},
    [FIELD_NEEDS_IPV6] = {.eth_types = {ETH_TYPE_IPV6}},
    [FIELD_NEEDS_PORTS] = {IP, .protocols = {IP_PROTOCOL_TCP, IP_PROTOCOL_UDP,
                                             IP_PROTOCOL_SCTP}},
    [FIELD_NEEDS_TCP] = {IP, .protocols = {IP_PROTOCOL_TCP}},
    [FIELD_NEEDS_UDP] = {IP, .protocols = {IP_PROTOCOL_UDP}},
    [FIELD_NEEDS_SCTP] = {IP, .protocols = {IP_PROTOCOL_SCTP}},
    [FIELD_NEEDS_ICMPV4] = {.eth_types = {ETH_TYPE_IPV4},
                            .protocols = {IP_PROTOCOL_ICMP}},
    [FIELD_NEEDS_ICMPV6] = {ICMPV6},
    [FIELD_NEEDS_ND] = {ICMPV6, .icmp_types = {ND_SOLICIT, ND_ADVERT}},
    [FIELD_NEEDS_ND_SOLICIT] = {ICMPV6, .icmp_types = {ND_SOLICIT}},
    [FIELD_NEEDS_ND_ADVERT] = {ICMPV6, .icmp_types = {ND_ADVERT}},
#undef ICMPV6
#undef IP
};

diagram
headers_with_needs(struct diagram_store *store, enum field_needs needs)
{
    if (needs == FIELD_NEEDS_VLAN) {
        return headers_with_field(store, FIELD_VLAN_TCI, VLAN_PRESENT,
                                  VLAN_PRESENT);
    }

    diagram set = any_of(store, FIELD_ETH_TYPE, prerequisites[needs].eth_types);
    set = diagram_and(
        store, set,
        any_of(store, FIELD_NW_PROTO, prerequisites[needs].protocols));
    if (*prerequisites[needs].icmp_types) {
        set = diagram_and(
            store, set,
            any_of(store, FIELD_ICMPV6_TYPE, prerequisites[needs].icmp_types));
        set = diagram_and(
            store, set,
            headers_with_field(store, FIELD_ICMPV6_CODE, 0, UINT8_MAX));
    }
    return set;
}
