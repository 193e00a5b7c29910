#include "model/tracker/checkpoint_format.h"

#define CHECKPOINT_SIGNATURE UINT32_C(0x4f464350) /* "OFCP" */

enum {
    CHECKPOINT_VERSION = 1,
    SECTION_HEADER_SIZE = 8,
    BODY_SIZE_OFFSET = 4,
};

static const uint16_t attribute_sizes[SECTION_LAST_KNOWN + 1] = {
    [SECTION_SWITCH] = 54, [SECTION_UNCERTAINTIES] = 5, [SECTION_ENTRY] = 47,
    [SECTION_CHANGE] = 32, [SECTION_CONNECTION] = 38,   [SECTION_ADDRESSES] = 2,
    [SECTION_BUNDLE] = 5,
};

static bool
is_known(const struct section *section)
{
    return section->type && section->type <= SECTION_LAST_KNOWN;
}

static void
read_section(struct cursor *cursor, struct section *section)
{
    section->type = cursor_u16(cursor);

    struct cursor sizes = cursor_sub(cursor, SECTION_HEADER_SIZE - 2);
    uint16_t attributes_size = cursor_u16(&sizes);
    uint32_t body_size = cursor_u32(&sizes);
    struct cursor attributes = cursor_sub(cursor, attributes_size);

    section->attributes = cursor_bytes(
        &attributes, is_known(section) ? attribute_sizes[section->type] : 0);
    section->body = cursor_bytes(cursor, body_size);
}

bool
sections_open(struct bytes payload, struct cursor *cursor, struct error *error)
{
    *cursor = cursor_open(payload.data, payload.size);

    uint32_t signature = cursor_u32(cursor);
    uint32_t version = cursor_u32(cursor);

    if (signature != CHECKPOINT_SIGNATURE) {
        return error_set(error, "the checkpoint lacks its signature");
    }
    if (version != CHECKPOINT_VERSION) {
        return error_set(error,
                         "the checkpoint has format version %u; "
                         "use a newer release",
                         version);
    }

    struct cursor check = *cursor;
    struct section section;

    while (check.left) {
        read_section(&check, &section);
    }
    return !check.failed || error_set(error, "the checkpoint is damaged");
}

bool
sections_next(struct cursor *cursor, struct section *section)
{
    while (cursor->left) {
        read_section(cursor, section);
        if (is_known(section)) {
            return true;
        }
    }
    return false;
}

void
sections_put_header(struct buffer *out)
{
    buffer_put_u32(out, CHECKPOINT_SIGNATURE);
    buffer_put_u32(out, CHECKPOINT_VERSION);
}

size_t
section_begin(struct buffer *out, enum section_type type)
{
    size_t start = out->size;

    buffer_put_u16(out, type);
    buffer_put_u16(out, attribute_sizes[type]);
    buffer_put_u32(out, 0);
    return start;
}

void
section_end(struct buffer *out, size_t start)
{
    struct cursor header = cursor_open(out->data + start, SECTION_HEADER_SIZE);
    size_t head_size =
        SECTION_HEADER_SIZE + attribute_sizes[cursor_u16(&header)];

    buffer_set_uint(out, start + BODY_SIZE_OFFSET,
                    out->size - start - head_size, sizeof(uint32_t));
}
