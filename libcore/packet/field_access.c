/* The part of field.h that reads and writes headers. */

#include <string.h>

#include "base/util.h"
#include "packet/field.h"

/* 16-bit ports from here up are reserved, and widen with ones. */
enum { PORT_16_RESERVED = 0xff00 };

/* Most fields fill their bytes, and are simply copied. */
static bool
is_whole_bytes(const struct field *field)
{
    return field->stored_bits == 8 * field->length;
}

static uint64_t
widen_port(uint64_t port)
{
    return port < PORT_16_RESERVED ? port : port | (UINT32_MAX ^ UINT16_MAX);
}

void
header_set(struct header *header, enum field_id id, uint64_t value)
{
    const struct field *field = field_get(id);
    uint8_t *place = (uint8_t *) header + field->offset;

    if (id == FIELD_IN_PORT_16) {
        value = widen_port(value);
    } else if (!is_whole_bytes(field)) {
        uint64_t mask = value_low_bits(field->stored_bits) << field->shift;

        value = (value << field->shift & mask)
                | (value_to_uint(place, field->length) & ~mask);
    }
    value_from_uint(place, field->length, value);
}

void
field_read(const struct field *field, const struct header *header,
           uint8_t *value)
{
    if (is_whole_bytes(field)) {
        size_t above = field->size - field->length;

        memset(value, 0, above);
        memcpy(value + above, (const uint8_t *) header + field->offset,
               field->length);
    } else {
        value_from_uint(value, field->size, header_get(header, field->id));
    }
}

bool
field_holds(const struct field *field, const uint8_t *value)
{
    if (is_whole_bytes(field)) {
        return value_is_all(value, field->size - field->length, 0);
    }
    return !(value_to_uint(value, field->size) >> field->stored_bits);
}

void
field_value_tidy(struct field_value *value)
{
    if (value->masked) {
        for (size_t i = 0; i < value->field->size; i++) {
            value->value[i] &= value->mask[i];
        }
        value->masked =
            !value_is_all(value->mask, value->field->size, UINT8_MAX);
    }
}

void
field_patch(const struct field *field, const uint8_t *value,
            const uint8_t *mask, struct header_patch *patch)
{
    *patch =
        (struct header_patch){.offset = field->offset, .size = field->length};

    if (is_whole_bytes(field)) {
        size_t above = field->size - field->length;
        uint8_t all = field->id == FIELD_NW_TOS ? TOS_DSCP_MASK : UINT8_MAX;

        for (size_t i = 0; i < field->length; i++) {
            patch->mask[i] = mask ? mask[above + i] & all : all;
            patch->value[i] = value[above + i] & patch->mask[i];
        }
        return;
    }

    uint64_t number = value_to_uint(value, field->size);
    uint64_t bits = value_low_bits(field->stored_bits);
    if (mask) {
        bits &= value_to_uint(mask, field->size);
    }
    if (field->id == FIELD_IN_PORT_16 && bits == UINT16_MAX) {
        number = widen_port(number);
        bits = UINT32_MAX;
    }
    value_from_uint(patch->value, patch->size, (number & bits) << field->shift);
    value_from_uint(patch->mask, patch->size, bits << field->shift);
}

void
header_apply(struct header *header, const struct header_patch *patch)
{
    uint8_t *place = (uint8_t *) header + patch->offset;

    for (size_t i = 0; i < patch->size; i++) {
        place[i] = (place[i] & ~patch->mask[i]) | patch->value[i];
    }
}

int
subfield_locate(struct subfield subfield, unsigned int index)
{
    const struct field *field = field_get(subfield.field);
    unsigned int bit = subfield.start + index;

    if (bit >= field->stored_bits) {
        return -1;
    }
    bit += field->shift;
    return (int) (8 * (field->offset + field->length - 1 - bit / 8) + bit % 8);
}

uint64_t
subfield_get(struct subfield subfield, const struct header *header)
{
    const struct field *field = field_get(subfield.field);
    uint8_t value[FIELD_LARGEST];
    uint8_t number[sizeof(uint64_t)] = {0};

    field_read(field, header, value);
    value_copy_bits(number, sizeof number, 0, value, field->size,
                    subfield.start, MIN(subfield.bits, 64));
    return value_to_uint(number, sizeof number);
}

/* Writes bits of 'source', from 'start', to the subfield. */
static void
subfield_write(struct subfield subfield, struct header *header,
               const uint8_t *source, size_t size, unsigned int start)
{
    const struct field *field = field_get(subfield.field);
    uint8_t value[FIELD_LARGEST] = {0};
    struct header_patch patch;

    field_read(field, header, value);
    value_copy_bits(value, field->size, subfield.start, source, size, start,
                    subfield.bits);
    field_patch(field, value, NULL, &patch);
    header_apply(header, &patch);
}

void
subfield_set(struct subfield subfield, struct header *header, uint64_t value)
{
    uint8_t source[FIELD_LARGEST];

    value_from_uint(source, sizeof source, value);
    subfield_write(subfield, header, source, sizeof source, 0);
}

void
subfield_move(struct subfield from, struct subfield to, struct header *header)
{
    const struct field *field = field_get(from.field);
    uint8_t source[FIELD_LARGEST];

    field_read(field, header, source);
    subfield_write(to, header, source, field->size, from.start);
}
