/* Where a trace's rules keep addresses outside the address fields.
 *
 * A slot is a run of bits in a register, mark, label or the like, which some
 * action copies to or from an address, or which has held a known address.  The
 * same bits may serve other ends in other tables.
 *
 * Bits are numbered through a struct header, from the top of its first byte. */

#ifndef INSPECT_ANONYMIZE_ADDRESS_SLOTS_H
#define INSPECT_ANONYMIZE_ADDRESS_SLOTS_H

#include "base/error.h"
#include "base/memory.h"
#include "packet/field.h"

struct slot {
    unsigned int start;
    unsigned int bits;
    unsigned int size;   /* Of the address, in bytes. */
    unsigned int offset; /* How many of the address's bits come before. */
};

struct copied_bits {
    unsigned int from;
    unsigned int to;
    unsigned int bits;
};

/* All zeros is empty. */
struct slots {
    VECTOR(struct slot) list;
    VECTOR(struct copied_bits) copies;
};

void slots_destroy(struct slots *);

/* Either subfield may be WALK_STACK's. */
void slots_add_copy(struct slots *, struct subfield from, struct subfield to);
void slots_add(struct slots *, struct slot);

/* Follows the copies, from the address fields and the slots so far. */
void slots_spread(struct slots *);

/* Fails if a copy takes bits of an address whose stand-in depends on bits that
 * it leaves behind, or puts them where they mean something else. */
bool slots_check(const struct slots *, struct error *);

/* The members of a header that hold plain numbers of 32 bits or more. */
struct number_area {
    unsigned int start;
    unsigned int end;
};

enum { NUMBER_AREAS = 6 };
extern const struct number_area number_areas[NUMBER_AREAS];

/* The name of the narrowest field that holds a bit. */
const char *slots_field_name(unsigned int bit);

#endif
