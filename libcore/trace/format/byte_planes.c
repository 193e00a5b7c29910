#include "trace/format/byte_planes.h"

#include "base/hash.h"
#include "openflow/message/framing.h"

enum {
    MAX_SHAPES = 255,
    LARGEST_SHAPE = 512,
    LOOSE = 0,    /* The shape number of bytes that have no shape. */
    KEY_SIZE = 4, /* Version, type and length. */
    INDEX_SIZE = 1024,
};

typedef uint8_t lanes __attribute__((vector_size(16)));

struct plane_shape {
    struct bytes first;
    uint8_t varies[LARGEST_SHAPE]; /* Not 0 where some message differs. */
    VECTOR(uint32_t) offsets;      /* Of its messages in the payload. */
};

static void
destroy_shapes(struct plane_shape *shapes, size_t count)
{
    for (size_t i = 0; shapes && i < count; i++) {
        free(shapes[i].offsets.items);
    }
    free(shapes);
}

void
planes_destroy(struct planes *planes)
{
    destroy_shapes(planes->shapes, MAX_SHAPES);
    free(planes->ends.items);
    buffer_destroy(&planes->content);
    buffer_destroy(&planes->order);
    buffer_destroy(&planes->loose);
}

/* Encoding. */

static inline bool
has_shape(const struct planes *planes, uint8_t number, struct bytes message)
{
    return number != LOOSE
           && !memcmp(planes->shapes[number - 1].first.data, message.data,
                      KEY_SIZE);
}

/* Returns the number of the message's shape, from 1, or LOOSE. */
static uint8_t
find_shape(struct planes *planes, uint8_t index[INDEX_SIZE],
           struct bytes message)
{
    uint32_t key;

    memcpy(&key, message.data, KEY_SIZE);

    size_t slot = hash_uint(key, 0) % INDEX_SIZE;
    for (; index[slot]; slot = (slot + 1) % INDEX_SIZE) {
        if (has_shape(planes, index[slot], message)) {
            return index[slot];
        }
    }
    if (message.size > LARGEST_SHAPE || planes->shape_count == MAX_SHAPES) {
        return LOOSE;
    }

    struct plane_shape *shape = &planes->shapes[planes->shape_count++];
    shape->first = message;
    shape->offsets.count = 0;
    memset(shape->varies, 0, message.size);
    return index[slot] = (uint8_t) planes->shape_count;
}

static inline void
compare_lanes(uint8_t *varies, const uint8_t *a, const uint8_t *b)
{
    lanes x, y, sum;

    memcpy(&x, a, sizeof x);
    memcpy(&y, b, sizeof y);
    memcpy(&sum, varies, sizeof sum);
    sum |= x ^ y;
    memcpy(varies, &sum, sizeof sum);
}

/* Runs past the end of the message where the payload allows, which is faster
 * than stopping there.  Those flags are never used. */
static void
compare(struct plane_shape *shape, struct bytes message, const uint8_t *limit)
{
    const uint8_t *first = shape->first.data;

    if ((size_t) (limit - message.data) < message.size + sizeof(lanes)) {
        for (size_t i = 0; i < message.size; i++) {
            shape->varies[i] |= first[i] ^ message.data[i];
        }
        return;
    }
    for (size_t i = 0; i < message.size; i += sizeof(lanes)) {
        compare_lanes(shape->varies + i, first + i, message.data + i);
    }
}

static void
add_loose(struct planes *planes, struct bytes bytes)
{
    buffer_put_u8(&planes->order, LOOSE);
    buffer_put_varint(&planes->order, bytes.size);
    buffer_put(&planes->loose, bytes.data, bytes.size);
}

static void
sort_by_shape(struct planes *planes, const struct chunk *chunk)
{
    uint8_t index[INDEX_SIZE] = {0};
    uint8_t number = LOOSE;

    for (size_t i = 0; i < chunk->records.count; i++) {
        const struct chunk_record *record = &chunk->records.items[i];
        struct bytes rest = {chunk->payload.data + record->payload.offset,
                             record->payload.size};
        struct bytes message;

        while (record->count
               && framing_next(&rest, &message) == FRAMING_WHOLE) {
            if (!has_shape(planes, number, message)) {
                number = find_shape(planes, index, message);
            }
            if (number == LOOSE) {
                add_loose(planes, message);
                continue;
            }

            struct plane_shape *shape = &planes->shapes[number - 1];
            buffer_put_u8(&planes->order, number);
            compare(shape, message, chunk->payload.data + chunk->payload.size);
            VECTOR_PUSH(&shape->offsets,
                        (uint32_t) (message.data - chunk->payload.data));
        }
        if (rest.size) {
            add_loose(planes, rest);
        }
    }
}

static void
put_part(struct planes *planes, const struct buffer *part)
{
    buffer_put_varint(&planes->content, part->size);
    buffer_put(&planes->content, part->data, part->size);
    VECTOR_PUSH(&planes->ends, planes->content.size);
}

static void
put_shape(struct buffer *out, const struct plane_shape *shape)
{
    buffer_put_varint(out, shape->first.size);
    buffer_put(out, shape->first.data, shape->first.size);
    for (size_t i = 0; i < shape->first.size; i++) {
        buffer_put_u8(out, shape->varies[i] != 0);
    }
}

static size_t
list_places(const struct plane_shape *shape, uint16_t places[LARGEST_SHAPE])
{
    size_t count = 0;

    for (size_t i = 0; i < shape->first.size; i++) {
        if (shape->varies[i]) {
            places[count++] = (uint16_t) i;
        }
    }
    return count;
}

/* Differences turn a counter into a constant.  All the planes are filled in one
 * pass, since a chunk is larger than the nearest caches. */
static void
put_planes(struct planes *planes, const struct plane_shape *shape,
           const uint8_t *payload)
{
    const uint32_t *offsets = shape->offsets.items;
    uint16_t places[LARGEST_SHAPE];
    size_t place_count = list_places(shape, places);
    size_t size = shape->offsets.count - 1;
    uint8_t *out = buffer_reserve(&planes->content, place_count * size);

    for (size_t i = 0; i < size; i++) {
        const uint8_t *previous = payload + offsets[i];
        const uint8_t *message = payload + offsets[i + 1];

        for (size_t j = 0; j < place_count; j++) {
            out[j * size + i] = message[places[j]] - previous[places[j]];
        }
    }
    for (size_t j = 0; j < place_count; j++) {
        planes->content.size += size;
        VECTOR_PUSH(&planes->ends, planes->content.size);
    }
}

void
planes_encode(struct planes *planes, const struct chunk *chunk)
{
    if (!planes->shapes) {
        planes->shapes = xcalloc(MAX_SHAPES, sizeof *planes->shapes);
    }
    planes->shape_count = planes->ends.count = 0;
    buffer_clear(&planes->content);
    buffer_clear(&planes->order);
    buffer_clear(&planes->loose);
    sort_by_shape(planes, chunk);

    buffer_put_u8(&planes->content, (uint8_t) planes->shape_count);
    for (size_t i = 0; i < planes->shape_count; i++) {
        put_shape(&planes->content, &planes->shapes[i]);
    }
    put_part(planes, &planes->loose);
    put_part(planes, &planes->order);
    for (size_t i = 0; i < planes->shape_count; i++) {
        put_planes(planes, &planes->shapes[i], chunk->payload.data);
    }
}

/* Decoding. */

static void
get_shape(struct cursor *in, struct plane_shape *shape)
{
    uint64_t size = cursor_varint(in);

    if (size < MESSAGE_HEADER_SIZE || size > LARGEST_SHAPE) {
        cursor_fail(in);
        return;
    }
    shape->first = cursor_bytes(in, size);
    cursor_copy(in, shape->varies, size);
}

/* Lays the payload out, with each message a copy of the first of its shape. */
static void
follow_order(struct cursor *in, struct plane_shape *shapes, size_t shape_count,
             struct buffer *payload)
{
    struct cursor loose = cursor_sub(in, cursor_varint(in));
    struct cursor order = cursor_sub(in, cursor_varint(in));

    while (order.left && !in->failed) {
        uint8_t number = cursor_u8(&order);
        struct bytes bytes = {0};

        if (number == LOOSE) {
            bytes = cursor_bytes(&loose, cursor_varint(&order));
        } else if (number <= shape_count) {
            bytes = shapes[number - 1].first;
            VECTOR_PUSH(&shapes[number - 1].offsets, (uint32_t) payload->size);
        }
        if (!bytes.size || payload->size + bytes.size > CHUNK_LARGEST) {
            cursor_fail(in);
        } else {
            buffer_put(payload, bytes.data, bytes.size);
        }
    }
    if (loose.left) {
        cursor_fail(in);
    }
}

static void
get_plane(struct cursor *in, const struct plane_shape *shape, size_t place,
          uint8_t *payload)
{
    struct bytes plane = cursor_bytes(in, shape->offsets.count - 1);
    const uint32_t *offsets = shape->offsets.items;
    uint8_t value = shape->first.data[place];

    for (size_t i = 0; offsets && i < plane.size; i++) {
        value += plane.data[i];
        payload[offsets[i + 1] + place] = value;
    }
}

void
planes_decode(struct cursor *content, struct buffer *payload)
{
    size_t shape_count = cursor_u8(content);
    struct plane_shape *shapes = xcalloc(shape_count, sizeof *shapes);

    for (size_t i = 0; i < shape_count; i++) {
        get_shape(content, &shapes[i]);
    }
    follow_order(content, shapes, shape_count, payload);
    for (size_t i = 0; i < shape_count && !content->failed; i++) {
        for (size_t place = 0; place < shapes[i].first.size; place++) {
            if (shapes[i].varies[place]) {
                get_plane(content, &shapes[i], place, payload->data);
            }
        }
    }
    if (content->left) {
        cursor_fail(content);
    }
    destroy_shapes(shapes, shape_count);
}
