/* The named fields of a header: what each is called, how it is encoded, and
 * where it lies in a struct header.  The rows are in field_table.h.
 *
 * A field's "value" is its 'size' big-endian bytes, as OXM carries them. */

#ifndef PACKET_FIELD_H
#define PACKET_FIELD_H

#include <stdbool.h>
#include <string.h>

#include "packet/field_table.h"
#include "packet/header.h"
#include "packet/value.h"

/* FIELD_ETH_SRC, FIELD_REG0 and so on.  Numbered fields are consecutive. */
enum field_id {
#define FIELD_ENUMERATOR(ID, ...) FIELD_##ID,
    FIELD_TABLE(FIELD_ENUMERATOR) FIELD_COUNT
#undef FIELD_ENUMERATOR
};

enum {
    FIELD_LARGEST = 124,       /* A tunnel option. */
    FIELD_LARGEST_STORED = 16, /* In a struct header. */
};

enum field_format {
    FIELD_FORMAT_DECIMAL,
    FIELD_FORMAT_HEX,
    FIELD_FORMAT_ETHERNET,
    FIELD_FORMAT_IPV4,
    FIELD_FORMAT_IPV6,
    FIELD_FORMAT_PORT,
    FIELD_FORMAT_FRAGMENT,
    FIELD_FORMAT_PACKET_TYPE,
    FIELD_FORMAT_TCP_FLAGS,
    FIELD_FORMAT_TUNNEL_FLAGS,
    FIELD_FORMAT_CT_STATE,
};

/* What a packet must be for a field to exist in it. */
enum field_needs {
    FIELD_NEEDS_NONE,
    FIELD_NEEDS_ETHERNET,
    FIELD_NEEDS_VLAN,
    FIELD_NEEDS_MPLS,
    FIELD_NEEDS_PBB,
    FIELD_NEEDS_NSH,
    FIELD_NEEDS_ARP, /* Or RARP. */
    FIELD_NEEDS_IP,  /* Either version. */
    FIELD_NEEDS_IPV4,
    FIELD_NEEDS_IPV6,
    FIELD_NEEDS_PORTS, /* Any of the next three, and no later fragment. */
    FIELD_NEEDS_TCP,
    FIELD_NEEDS_UDP,
    FIELD_NEEDS_SCTP,
    FIELD_NEEDS_ICMPV4,
    FIELD_NEEDS_ICMPV6,
    FIELD_NEEDS_ND,
    FIELD_NEEDS_ND_SOLICIT,
    FIELD_NEEDS_ND_ADVERT,
    FIELD_NEEDS_CT, /* A valid tracked connection. */
    FIELD_NEEDS_CT_IPV4,
    FIELD_NEEDS_CT_IPV6,
};

/* The numbering spaces of OXM and NXM. */
enum field_class {
    FIELD_CLASS_NONE,
    FIELD_CLASS_BASIC,
    FIELD_CLASS_PACKET_REGS,
    FIELD_CLASS_NXM_OF,
    FIELD_CLASS_NXM_NX,
    FIELD_CLASS_ERICOXM,
    FIELD_CLASS_NXOXM_ET,
    FIELD_CLASS_NXOXM_NSH,
    FIELD_CLASS_COUNT
};

struct field_code {
    const char *name; /* "NXM_OF_ETH_SRC", or NULL. */
    enum field_class class;
    uint8_t number;
};

struct field {
    enum field_id id;
    const char *name;
    const char *alias; /* Or NULL. */
    uint8_t size;      /* Bytes in a value. */
    uint16_t bits;     /* How many of its low bits a subfield may name. */

    /* The header keeps the low 'stored_bits' of a value, 'shift' bits up in
     * the 'length' bytes at 'offset'.  'length' is 0 for the tunnel options
     * that it has no room for. */
    uint16_t offset;
    uint8_t length;
    uint8_t shift;
    uint8_t stored_bits;

    enum field_format format;
    bool writable;
    bool maskable;
    enum field_needs needs;
    struct field_code oxm;
    struct field_code nxm;
};

extern const struct field field_table[FIELD_COUNT];

static inline const struct field *
field_get(enum field_id id)
{
    return &field_table[id];
}

/* The members of a field that say where it lies, from a table that each file
 * sees.  Given a constant id, the compiler reduces an access to a load. */
struct field_place {
    uint16_t offset;
    uint8_t length;
    uint8_t shift;
    uint8_t stored_bits;
    uint8_t needs;
};

#define HEADER_MEMBER_SIZE(MEMBER) sizeof(((struct header *) NULL)->MEMBER)
#define FIELD_AT(MEMBER, LENGTH, SHIFT, COUNT)                     \
    .offset = offsetof(struct header, MEMBER), .length = (LENGTH), \
    .shift = (SHIFT), .stored_bits = (COUNT)
#define FIELD_AT_BITS(MEMBER, SHIFT, COUNT) \
    FIELD_AT(MEMBER, HEADER_MEMBER_SIZE(MEMBER), SHIFT, COUNT)
#define FIELD_AT_SPAN(MEMBER, LENGTH) FIELD_AT(MEMBER, LENGTH, 0, 8 * (LENGTH))
#define FIELD_AT_IN(MEMBER) FIELD_AT_SPAN(MEMBER, HEADER_MEMBER_SIZE(MEMBER))
#define FIELD_AT_TUNNEL_OPTION(N)                            \
    FIELD_AT_SPAN(tun_metadata[(N) % HEADER_TUNNEL_OPTIONS], \
                  (N) < HEADER_TUNNEL_OPTIONS ? HEADER_TUNNEL_OPTION_SIZE : 0)
#define FIELD_PLACE(ID, NAME, ALIAS, WHERE, SIZE, WIDTH, FORMAT, ACCESS, \
                    NEEDS, ...)                                          \
    {FIELD_AT_##WHERE, .needs = FIELD_NEEDS_##NEEDS},

static const struct field_place field_places[] = {FIELD_TABLE(FIELD_PLACE)};

/* Whether a header keeps the field's value just as it is. */
static inline bool
field_is_plain(const struct field *field)
{
    return field->stored_bits == 8 * field->size && field->length == field->size
           && field->id != FIELD_NW_TOS;
}

static inline bool
field_is_tunnel_option(const struct field *field)
{
    return field->size == FIELD_LARGEST;
}

static inline bool
field_is_address(const struct field *field)
{
    return field->format == FIELD_FORMAT_ETHERNET
           || field->format == FIELD_FORMAT_IPV4
           || field->format == FIELD_FORMAT_IPV6;
}

/* These return NULL if there is no such field.  The name may also be an alias
 * or a code's name, in any letter case; that search is linear. */
const struct field *field_from_name(const char *name);
const struct field *field_from_code(enum field_class, unsigned int number);
bool field_has_name(const struct field *, const char *name);

/* Returns a bit for each enum field_needs that all headers meet which have
 * 'value' under 'mask'.  A null 'mask' is all ones. */
uint32_t field_needs_met(const struct header *value, const struct header *mask);

static inline bool
field_is_among(const struct field *field, uint32_t needs_met)
{
    return needs_met >> field->needs & 1;
}

/* Whether a packet with this header has the field. */
bool field_is_present(const struct field *, const struct header *);

/* Fields of up to 64 bits as numbers. */

static inline uint64_t
header_get(const struct header *header, enum field_id id)
{
    const struct field_place *field = &field_places[id];
    const uint8_t *place = (const uint8_t *) header + field->offset;

    return value_to_uint(place, field->length) >> field->shift
           & value_low_bits(field->stored_bits);
}

/* Whether any bit is set in the bytes that hold a field of any size. */
static inline bool
header_may_have(const struct header *header, enum field_id id)
{
    static const uint8_t zeros[FIELD_LARGEST_STORED];

    return memcmp((const uint8_t *) header + field_places[id].offset, zeros,
                  field_places[id].length)
           != 0;
}

void header_set(struct header *, enum field_id, uint64_t value);

/* Any field as a value.  Bits that the header does not keep read as zero. */
void field_read(const struct field *, const struct header *, uint8_t *value);

/* Whether a header keeps every bit that is set in the value. */
bool field_holds(const struct field *, const uint8_t *value);

/* A value and a mask, each of the field's size. */
struct field_value {
    const struct field *field;
    bool masked; /* If not, 'mask' is undefined. */
    uint8_t value[FIELD_LARGEST];
    uint8_t mask[FIELD_LARGEST];
};

static inline const uint8_t *
field_value_mask(const struct field_value *value)
{
    return value->masked ? value->mask : NULL;
}

/* Clears the value outside the mask, and drops a mask of all ones. */
void field_value_tidy(struct field_value *);

/* New content for some bits of a header: 'size' bytes from 'offset'. */
struct header_patch {
    uint16_t offset;
    uint8_t size;
    uint8_t value[FIELD_LARGEST_STORED]; /* Zero outside the mask. */
    uint8_t mask[FIELD_LARGEST_STORED];
};

/* Says what writing a value does to a header.  A null 'mask' is all ones.  A
 * whole 16-bit port widens to 32 bits, and nw_tos leaves ECN alone. */
void field_patch(const struct field *, const uint8_t *value,
                 const uint8_t *mask, struct header_patch *);
void header_apply(struct header *, const struct header_patch *);

/* A run of a field's bits, counted from the least significant. */
struct subfield {
    uint16_t field; /* An enum field_id. */
    uint16_t start;
    uint16_t bits; /* 0 where an optional subfield is absent. */
};

/* Returns where a header keeps the subfield's bit 'index', as 8 times the
 * byte's offset plus the bit's weight (0 to 7); or -1 if it does not. */
int subfield_locate(struct subfield, unsigned int index);

/* The low 64 bits of a subfield. */
uint64_t subfield_get(struct subfield, const struct header *);
void subfield_set(struct subfield, struct header *, uint64_t value);

/* Copies between two subfields of one width, which may overlap. */
void subfield_move(struct subfield from, struct subfield to, struct header *);

#endif
