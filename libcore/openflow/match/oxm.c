#include "openflow/match/oxm.h"

#include "base/hash.h"
#include "openflow/match/version.h"

enum {
    OXM_HEADER_SIZE = 4,
    OXM_EXPERIMENTER_SIZE = 4,
    OXM_CLASS_EXPERIMENTER = 0xffff,
    EXPERIMENTER_NSH = 0x005ad650,
};

static const struct {
    uint16_t number;
    uint32_t experimenter;
} classes[FIELD_CLASS_COUNT] = {
    [FIELD_CLASS_BASIC] = {0x8000, 0},
    [FIELD_CLASS_PACKET_REGS] = {0x8001, 0},
    [FIELD_CLASS_NXM_OF] = {0x0000, 0},
    [FIELD_CLASS_NXM_NX] = {0x0001, 0},
    [FIELD_CLASS_ERICOXM] = {0x1000, 0},
    [FIELD_CLASS_NXOXM_ET] = {OXM_CLASS_EXPERIMENTER, EXPERIMENTER_NICIRA},
    [FIELD_CLASS_NXOXM_NSH] = {OXM_CLASS_EXPERIMENTER, EXPERIMENTER_NSH},
};

/* OpenFlow 1.5 took these from extensions of the ONF, with their numbers. */
static bool
is_onf_extension(const struct field *field)
{
    return field->id == FIELD_TCP_FLAGS || field->id == FIELD_ACTSET_OUTPUT;
}

struct bytes
oxm_next(struct cursor *cursor)
{
    struct cursor ahead = cursor_open(cursor->next, cursor->left);

    return cursor_bytes(cursor, OXM_HEADER_SIZE + (uint8_t) cursor_u32(&ahead));
}

static inline const struct field *
find_field(uint32_t header, uint32_t experimenter)
{
    uint16_t class = header >> 16;
    unsigned int number = header >> 9 & 0x7f;

#pragma GCC unroll 8
    for (size_t i = FIELD_CLASS_BASIC; i < FIELD_CLASS_COUNT; i++) {
        if (classes[i].number == class
            && classes[i].experimenter == experimenter) {
            return field_from_code(i, number);
        }
    }

    const struct field *field = field_from_code(FIELD_CLASS_BASIC, number);
    return experimenter == EXPERIMENTER_ONF && field && is_onf_extension(field)
               ? field
               : NULL;
}

static const struct field *
decode_code(struct cursor *cursor, bool *masked)
{
    uint32_t header = cursor_u32(cursor);

    *masked = header >> 8 & 1;
    return find_field(header, header >> 16 == OXM_CLASS_EXPERIMENTER
                                  ? cursor_u32(cursor)
                                  : 0);
}

const struct field *
oxm_next_exact(struct cursor *cursor, const uint8_t **value)
{
    struct cursor ahead = cursor_open(cursor->next, cursor->left);
    uint32_t header = cursor_u32(&ahead);
    uint8_t size = (uint8_t) header;
    bool masked = header >> 8 & 1;
    const struct field *field = find_field(header, 0);

    if (!field || masked || size != field->size || size > ahead.left
        || !field_is_plain(field)) {
        return NULL;
    }
    *value = ahead.next;
    cursor_skip(cursor, OXM_HEADER_SIZE + size);
    return field;
}

const struct field *
oxm_decode_code(struct cursor *cursor)
{
    bool masked;
    const struct field *field = decode_code(cursor, &masked);

    return masked ? NULL : field;
}

/* A tunnel option may be shorter than its field. */
static void
read_value(struct cursor *cursor, size_t size, const struct field *field,
           uint8_t *value)
{
    if (size < field->size) {
        memset(value, 0, field->size - size);
    }
    cursor_copy(cursor, value + field->size - size, size);
}

bool
oxm_decode(struct bytes entry, struct field_value *value, struct error *error)
{
    struct cursor cursor = cursor_open(entry.data, entry.size);
    const struct field *field = decode_code(&cursor, &value->masked);
    size_t size = cursor.left >> value->masked;

    value->field = field;
    if (cursor.failed) {
        return error_set(error, "a field is cut short");
    }
    if (!field) {
        return true;
    }
    if (size << value->masked != cursor.left || size > field->size
        || (size < field->size && !field_is_tunnel_option(field))) {
        return error_set(error, "field %s has %zu bytes, not %d", field->name,
                         cursor.left, field->size << value->masked);
    }
    read_value(&cursor, size, field, value->value);
    if (value->masked) {
        read_value(&cursor, size, field, value->mask);
        field_value_tidy(value);
    }
    return true;
}

const struct field_code *
oxm_code(const struct field *field, uint8_t version)
{
    uint8_t since = field->id == FIELD_TUN_ID || is_onf_extension(field)
                        ? OPENFLOW_1_3
                        : OPENFLOW_1_2;

    return field->oxm.name && (version >= since || !field->nxm.name)
               ? &field->oxm
               : &field->nxm;
}

const char *
oxm_name(const struct field *field)
{
    if (field->nxm.name) {
        return field->nxm.name;
    }
    return is_onf_extension(field) ? field->alias : field->oxm.name;
}

const struct field *
oxm_encodable(const struct field *field, struct error *error)
{
    if (field->id == FIELD_TP_SRC || field->id == FIELD_TP_DST) {
        return field_get(field->id == FIELD_TP_SRC ? FIELD_TCP_SRC
                                                   : FIELD_TCP_DST);
    }
    if (!oxm_name(field)) {
        error_format(error, 0, "actions cannot use %s; see ovs-fields(7)",
                     field->name);
        return NULL;
    }
    return field;
}

static uint32_t
experimenter_of(const struct field *field, uint8_t version)
{
    const struct field_code *code = oxm_code(field, version);

    if (code == &field->oxm && is_onf_extension(field)
        && version < OPENFLOW_1_5) {
        return EXPERIMENTER_ONF;
    }
    return classes[code->class].experimenter;
}

bool
oxm_code_is_long(const struct field *field, uint8_t version)
{
    return experimenter_of(field, version);
}

static void
encode_header(struct buffer *out, uint8_t version, const struct field *field,
              bool masked, size_t size)
{
    const struct field_code *code = oxm_code(field, version);
    uint32_t experimenter = experimenter_of(field, version);

    buffer_put_u16(out, experimenter ? OXM_CLASS_EXPERIMENTER
                                     : classes[code->class].number);
    buffer_put_u8(out, code->number << 1 | masked);
    buffer_put_u8(out, (size << masked)
                           + (experimenter ? OXM_EXPERIMENTER_SIZE : 0));
    if (experimenter) {
        buffer_put_u32(out, experimenter);
    }
}

void
oxm_encode_code(struct buffer *out, uint8_t version, const struct field *field)
{
    encode_header(out, version, field, false, field->size);
}

void
oxm_encode(struct buffer *out, uint8_t version, const struct field *field,
           const uint8_t *value, const uint8_t *mask)
{
    size_t size = field->size;

    if (field_is_tunnel_option(field)) {
        size = ROUND_UP(value_width(mask ? mask : value, size), 8) / 8;
    }
    encode_header(out, version, field, mask, size);
    buffer_put(out, value + field->size - size, size);
    if (mask) {
        buffer_put(out, mask + field->size - size, size);
    }
}

/* The last field of experimenter 0, which is nobody. */
enum { TEXT_FIELD = 0xfe, MAX_TEXT_SIZE = UINT8_MAX - OXM_EXPERIMENTER_SIZE };

void
oxm_encode_text(struct buffer *out, struct bytes text)
{
    enum { MAX_NAME_SIZE = 64 };
    size_t start = out->size;

    buffer_put_u16(out, OXM_CLASS_EXPERIMENTER);
    buffer_put_u8(out, TEXT_FIELD);
    buffer_put_zeros(out, 1 + OXM_EXPERIMENTER_SIZE);
    if (text.size <= MAX_TEXT_SIZE) {
        buffer_put(out, text.data, text.size);
    } else {
        /* A hash keeps long conditions apart. */
        for (size_t i = 0; i < MAX_NAME_SIZE && !strchr(":=([", text.data[i]);
             i++) {
            buffer_put_u8(out, text.data[i]);
        }
        buffer_put_string(out, "_hash=0x");
        buffer_put_hex(out, hash_bytes(text.data, text.size, 0), 1);
    }
    buffer_set_uint(out, start + OXM_HEADER_SIZE - 1,
                    out->size - start - OXM_HEADER_SIZE, 1);
}

struct bytes
oxm_text(struct bytes entry)
{
    struct cursor cursor = cursor_open(entry.data, entry.size);

    if (cursor_u32(&cursor) >> 8 != (OXM_CLASS_EXPERIMENTER << 8 | TEXT_FIELD)
        || cursor_u32(&cursor)) {
        return (struct bytes){0};
    }

    /* A peer may send such an entry too, with anything in it. */
    struct bytes text = cursor_rest(&cursor);
    for (size_t i = 0; i < text.size; i++) {
        if (text.data[i] < ' ' || text.data[i] > '~') {
            return (struct bytes){0};
        }
    }
    return text;
}
