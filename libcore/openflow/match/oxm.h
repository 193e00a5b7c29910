/* Single OXM and NXM entries: a code for a field, a value and perhaps a mask.
 * Matches are lists of them, and actions name fields by their codes. */

#ifndef OPENFLOW_MATCH_OXM_H
#define OPENFLOW_MATCH_OXM_H

#include "base/buffer.h"
#include "base/error.h"
#include "packet/field.h"

/* Returns the bytes of the next entry, or none if the cursor fails. */
struct bytes oxm_next(struct cursor *);

/* Reads the usual entry, an unmasked value of a field_is_plain() field, much
 * faster than oxm_decode().  For any other, returns NULL and stays put. */
const struct field *oxm_next_exact(struct cursor *, const uint8_t **value);

/* Decodes what oxm_next() returned.  The field is NULL if it is unknown. */
bool oxm_decode(struct bytes entry, struct field_value *, struct error *);

/* Reads a code with no value after it.  Returns NULL if it is unknown. */
const struct field *oxm_decode_code(struct cursor *);

/* Returns the code that a version prefers: NXM's before OpenFlow 1.2, and
 * OXM's once the version has it.  Its name is NULL if the field has none. */
const struct field_code *oxm_code(const struct field *, uint8_t version);

/* The name of the field's oldest code, by which a subfield goes in text. */
const char *oxm_name(const struct field *);

/* Returns the field if it has a code, or TCP's port for tp_src and tp_dst.
 * Other fields without one cannot be named in actions. */
const struct field *oxm_encodable(const struct field *, struct error *);

/* Whether a code takes 8 bytes, which some actions have no room for. */
bool oxm_code_is_long(const struct field *, uint8_t version);

/* The field must have a code.  A null 'mask' is all ones. */
void oxm_encode(struct buffer *, uint8_t version, const struct field *,
                const uint8_t *value, const uint8_t *mask);
void oxm_encode_code(struct buffer *, uint8_t version, const struct field *);

/* A dump's condition that could not be read is kept as an entry of its own
 * kind, which holds the text and is never sent. */
void oxm_encode_text(struct buffer *, struct bytes text);

/* Returns the text, or nothing for an entry of another kind. */
struct bytes oxm_text(struct bytes entry);

#endif
