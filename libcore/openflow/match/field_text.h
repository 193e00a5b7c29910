/* The values of fields, and subfields, as flow text. */

#ifndef OPENFLOW_MATCH_FIELD_TEXT_H
#define OPENFLOW_MATCH_FIELD_TEXT_H

#include "openflow/match/flow_parser.h"

/* Appends a label, then a number: in decimal, or like printf's "%#x". */
static inline void
text_put_decimal(struct buffer *out, const char *label, uint64_t number)
{
    buffer_put_string(out, label);
    buffer_put_decimal(out, number);
}

static inline void
text_put_hex(struct buffer *out, const char *label, uint64_t number)
{
    buffer_put_string(out, label);
    if (number) {
        buffer_put_string(out, "0x");
    }
    buffer_put_hex(out, number, 1);
}

/* The same in hex, for a number of any size. */
void text_put_number(struct buffer *, const uint8_t *value, size_t size);

/* Appends "00.11.22". */
void text_put_bytes(struct buffer *, struct bytes);

/* Removes the last byte if it is 'c'. */
void text_chomp(struct buffer *, char c);

/* "value" or "value/mask", in the field's format.  'mask' may be NULL. */
void field_value_format(struct buffer *, const struct field *,
                        const uint8_t *value, const uint8_t *mask,
                        const struct port_names *);
bool field_value_parse(struct parser *, const struct field *, char *text,
                       struct field_value *);

/* "NXM_NX_REG0[0..3]".  Parsing also takes "reg0[0..3]" and "reg0". */
void subfield_format(struct buffer *, struct subfield);
bool subfield_parse(struct parser *, char *text, struct subfield *);

#endif
