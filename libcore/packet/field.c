#include "packet/field.h"

#include <strings.h>

/* The vocabulary of field_table.h, beside field.h's for places. */

#define ACCESS_R .writable = false
#define ACCESS_RW .writable = true
#define ACCESS_RM .maskable = true
#define ACCESS_RWM .writable = true, .maskable = true

/* Each code becomes "name, class, number". */
#define NO_CODE NULL, FIELD_CLASS_NONE, 0
#define BASIC(NAME, N) "OXM_OF_" #NAME, FIELD_CLASS_BASIC, N
#define PACKET_REGS(NAME, N) "OXM_OF_" #NAME, FIELD_CLASS_PACKET_REGS, N
#define NXM_OF(NAME, N) "NXM_OF_" #NAME, FIELD_CLASS_NXM_OF, N
#define NXM_NX(NAME, N) "NXM_NX_" #NAME, FIELD_CLASS_NXM_NX, N
#define ERICOXM(NAME, N) "ERICOXM_OF_" #NAME, FIELD_CLASS_ERICOXM, N
#define NXOXM_ET(NAME, N) "NXOXM_ET_" #NAME, FIELD_CLASS_NXOXM_ET, N
#define NXOXM_NSH(NAME, N) "NXOXM_NSH_" #NAME, FIELD_CLASS_NXOXM_NSH, N

#define FIELD_ROW(ID, NAME, ALIAS, WHERE, SIZE, WIDTH, FORMAT, ACCESS, NEEDS, \
                  OXM, NXM)                                                   \
    {.id = FIELD_##ID,                                                        \
     .name = (NAME),                                                          \
     .alias = (ALIAS),                                                        \
     .size = (SIZE),                                                          \
     .bits = (WIDTH),                                                         \
     FIELD_AT_##WHERE,                                                        \
     .format = FIELD_FORMAT_##FORMAT,                                         \
     ACCESS_##ACCESS,                                                         \
     .needs = FIELD_NEEDS_##NEEDS,                                            \
     .oxm = {OXM},                                                            \
     .nxm = {NXM}},

const struct field field_table[FIELD_COUNT] = {FIELD_TABLE(FIELD_ROW)};

/* The index from codes to fields.  A missing code gets a spare slot of its
 * own, so that the compiler objects only if two rows share a real one. */
enum { CLASS_SIZE = 128, CODE_COUNT = FIELD_CLASS_COUNT * CLASS_SIZE };

#define CODE_SLOT(SPARE, NAME, CLASS, N)                     \
    ((CLASS) != FIELD_CLASS_NONE ? (CLASS) *CLASS_SIZE + (N) \
                                 : CODE_COUNT + (SPARE))
#define CODE_ROW(ID, NAME, ALIAS, WHERE, SIZE, WIDTH, FORMAT, ACCESS, NEEDS, \
                 OXM, NXM)                                                   \
    [CODE_SLOT(2 * FIELD_##ID, OXM)] = FIELD_##ID + 1,                       \
                               [CODE_SLOT(2 * FIELD_##ID + 1, NXM)] =        \
                                   FIELD_##ID + 1,

_Static_assert(FIELD_COUNT < UINT8_MAX, "an id plus 1 must fit in a byte");
static const uint8_t fields_by_code[] = {FIELD_TABLE(CODE_ROW)};

const struct field *
field_from_code(enum field_class class, unsigned int number)
{
    uint8_t slot =
        number < CLASS_SIZE ? fields_by_code[class * CLASS_SIZE + number] : 0;

    return slot ? field_get(slot - 1) : NULL;
}

static bool
is_name(const char *candidate, const char *name)
{
    /* Most names differ in their first letter. */
    return candidate && !((*candidate ^ *name) & ~('a' - 'A'))
           && !strcasecmp(candidate, name);
}

bool
field_has_name(const struct field *field, const char *name)
{
    return is_name(field->name, name) || is_name(field->alias, name)
           || is_name(field->nxm.name, name) || is_name(field->oxm.name, name);
}

const struct field *
field_from_name(const char *name)
{
    for (size_t i = 0; i < FIELD_COUNT; i++) {
        if (field_has_name(&field_table[i], name)) {
            return &field_table[i];
        }
    }
    return NULL;
}

/* Prerequisites. */

#define NEEDS(NAME) (UINT32_C(1) << FIELD_NEEDS_##NAME)

/* A member that the mask does not cover has this value. */
static const uint64_t UNKNOWN = UINT64_MAX;

static inline uint64_t
known(const struct header *value, const struct header *mask, enum field_id id)
{
    uint64_t all = value_low_bits(field_places[id].stored_bits);

    return !mask || header_get(mask, id) == all ? header_get(value, id)
                                                : UNKNOWN;
}

static uint32_t
icmpv6_needs_met(const struct header *value, const struct header *mask)
{
    /* A match that leaves the code open holds zero there. */
    if (header_get(value, FIELD_ICMPV6_CODE)) {
        return NEEDS(ICMPV6);
    }
    switch (known(value, mask, FIELD_ICMPV6_TYPE)) {
    case ND_SOLICIT:
        return NEEDS(ICMPV6) | NEEDS(ND) | NEEDS(ND_SOLICIT);
    case ND_ADVERT:
        return NEEDS(ICMPV6) | NEEDS(ND) | NEEDS(ND_ADVERT);
    default:
        return NEEDS(ICMPV6);
    }
}

static uint32_t
transport_needs_met(const struct header *value, const struct header *mask,
                    bool ipv6)
{
    if (value->nw_frag[0] & FRAGMENT_LATER) {
        return 0;
    }
    switch (known(value, mask, FIELD_NW_PROTO)) {
    case IP_PROTOCOL_TCP:
        return NEEDS(PORTS) | NEEDS(TCP);
    case IP_PROTOCOL_UDP:
        return NEEDS(PORTS) | NEEDS(UDP);
    case IP_PROTOCOL_SCTP:
        return NEEDS(PORTS) | NEEDS(SCTP);
    case IP_PROTOCOL_ICMP:
        return ipv6 ? 0 : NEEDS(ICMPV4);
    case IP_PROTOCOL_ICMPV6:
        return ipv6 ? icmpv6_needs_met(value, mask) : 0;
    default:
        return 0;
    }
}

/* Whether the state must be that of a valid, tracked connection. */
static bool
has_connection(const struct header *value, const struct header *mask)
{
    uint64_t state = header_get(value, FIELD_CT_STATE);
    uint64_t examined = mask ? header_get(mask, FIELD_CT_STATE) : UINT64_MAX;

    if (state & ~(uint64_t) (CT_STATE_TRACKED | CT_STATE_INVALID)) {
        return true;
    }
    return state == CT_STATE_TRACKED && examined & CT_STATE_INVALID;
}

uint32_t
field_needs_met(const struct header *value, const struct header *mask)
{
    uint32_t met = NEEDS(NONE);
    uint64_t type = header_get(value, FIELD_PACKET_TYPE);

    if (!type) {
        met |= NEEDS(ETHERNET);
        met |=
            header_get(value, FIELD_VLAN_TCI) & VLAN_PRESENT ? NEEDS(VLAN) : 0;
        type = known(value, mask, FIELD_ETH_TYPE);
    } else {
        type ^= PACKET_TYPE_ETH_TYPE;
    }

    bool tracked = has_connection(value, mask);
    switch (type) {
    case ETH_TYPE_IPV4:
        return met | NEEDS(IP) | NEEDS(IPV4)
               | transport_needs_met(value, mask, false)
               | (tracked ? NEEDS(CT) | NEEDS(CT_IPV4) : 0);
    case ETH_TYPE_IPV6:
        return met | NEEDS(IP) | NEEDS(IPV6)
               | transport_needs_met(value, mask, true)
               | (tracked ? NEEDS(CT) | NEEDS(CT_IPV6) : 0);
    case ETH_TYPE_ARP:
    case ETH_TYPE_RARP:
        return met | NEEDS(ARP);
    case ETH_TYPE_MPLS:
    case ETH_TYPE_MPLS_MULTICAST:
        return met | NEEDS(MPLS);
    case ETH_TYPE_PBB:
        return met | NEEDS(PBB);
    case ETH_TYPE_NSH:
        return met | NEEDS(NSH);
    default:
        return met;
    }
}

bool
field_is_present(const struct field *field, const struct header *header)
{
    return field->needs == FIELD_NEEDS_NONE
           || field_is_among(field, field_needs_met(header, NULL));
}
