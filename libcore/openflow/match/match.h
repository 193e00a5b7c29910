/* A match: the headers that have given values in some of their bits.
 *
 * The form is compact and canonical, so matches that mean the same have the
 * same bytes.  A match owns nothing; it points into the arena it was made in.
 * All zeros matches everything.  See also match_wire.h and match_text.h. */

#ifndef OPENFLOW_MATCH_MATCH_H
#define OPENFLOW_MATCH_MATCH_H

#include "base/arena.h"
#include "base/cursor.h"
#include "base/error.h"
#include "packet/field.h"

enum { RULE_DEFAULT_PRIORITY = 0x8000, RULE_HIGHEST_PRIORITY = 0xffff };

enum { MATCH_WORD_SIZE = 4, MATCH_MAX_OPAQUE = 2048 /* Bytes. */ };

/* A condition on the bytes of a struct header from 'offset'. */
struct match_word {
    uint16_t offset;                /* A multiple of MATCH_WORD_SIZE. */
    uint8_t value[MATCH_WORD_SIZE]; /* Zero outside the mask. */
    uint8_t mask[MATCH_WORD_SIZE];  /* Not all zeros. */
};

struct match {
    const struct match_word *words; /* By rising offset. */

    /* Sorted OXM entries that a header cannot hold: unknown fields and wide
     * tunnel options.  If there are any, a header that passes the words may
     * or may not match. */
    const uint8_t *opaque;
    uint16_t word_count;
    uint16_t opaque_size;
};

struct match match_copy(const struct match *, struct arena *);
bool match_equal(const struct match *, const struct match *);
uint64_t match_hash(const struct match *, uint64_t basis);

/* A total order, for sorting. */
int match_compare(const struct match *, const struct match *);

/* Whether the header passes the words. */
bool match_accepts(const struct match *, const struct header *);

/* Whether 'wide' matches every header that 'narrow' does. */
bool match_subsumes(const struct match *wide, const struct match *narrow);

/* Whether some header passes the words of both. */
bool match_overlaps(const struct match *, const struct match *);

/* Gives the condition on a field of up to 64 bits, and returns false if there
 * is none.  'mask' may be NULL. */
bool match_get(const struct match *, enum field_id, uint64_t *value,
               uint64_t *mask);

/* A match spread out, for making or changing one.  All zeros matches
 * everything. */
struct match_builder {
    struct header value;
    struct header mask;
    struct bytes opaque;
};

void match_expand(const struct match *, struct match_builder *);

/* These replace the condition on a field.  A null 'mask' is all ones. */
void match_builder_set(struct match_builder *, enum field_id, uint64_t value);
void match_builder_set_masked(struct match_builder *, enum field_id,
                              uint64_t value, uint64_t mask);
void match_builder_set_bytes(struct match_builder *, const struct field *,
                             const uint8_t *value, const uint8_t *mask);
void match_builder_clear(struct match_builder *, const struct field *);

/* Whether a builder can hold a condition as it is.  If not, it must be added
 * as an opaque entry. */
bool match_builder_holds(const struct field_value *);
bool match_builder_add_opaque(struct match_builder *, struct bytes entry,
                              struct arena *, struct error *);

/* Gives the condition on a field, unmasked if it covers all stored bits. */
void match_builder_get(const struct match_builder *, const struct field *,
                       struct field_value *);

/* Whether there is a condition on any of the field's bits. */
bool match_builder_has(const struct match_builder *, const struct field *);

/* Drops the conditions on fields whose prerequisites are not matched, as Open
 * vSwitch does.  Returns one of those fields, or NULL. */
const struct field *match_builder_normalize(struct match_builder *);

/* Returns the compact form, without normalizing. */
struct match match_build(const struct match_builder *, struct arena *);

/* Returns an offset from which a mask is all zeros, to skip most fields. */
size_t match_mask_end(const struct header *mask);

#endif
