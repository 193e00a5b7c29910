#include "trace/capture/pcapng.h"

#include <byteswap.h>

#include "base/timestamp.h"

enum {
    BLOCK_INTERFACE = 1,
    BLOCK_OLD_PACKET = 2,
    BLOCK_SIMPLE_PACKET = 3,
    BLOCK_ENHANCED_PACKET = 6,
    BLOCK_SECTION = PCAPNG_MAGIC,

    /* The type and length, and a word of the body or else the closing length.
     */
    BLOCK_MIN_SIZE = 12,
    BLOCK_MAX_SIZE = 16 * 1024 * 1024,
    ALIGNMENT = 4,

    BYTE_ORDER_MARK = 0x1a2b3c4d,
    MAJOR_VERSION = 1,

    OPTION_END = 0,
    OPTION_COMMENT = 1,
    OPTION_INTERFACE_NAME = 2,
    OPTION_APPLICATION = 4,
    OPTION_TIME_RESOLUTION = 9,
    OPTION_TIME_OFFSET = 14,

    RESOLUTION_IS_BINARY = 0x80,
    RESOLUTION_NANOSECONDS = 9,

    MAX_INTERFACES = 65536,
};

/* Interface names in a written file.  The second one marks its frames. */
static const char control_interface[] = "ofrewind-control";
static const char data_interface[] = "ofrewind-data";

struct interface {
    uint16_t link_type;
    uint32_t snap_length;
    uint64_t ticks_per_second;
    int64_t offset_seconds;
    bool is_data;
};

struct pcapng_reader {
    FILE *stream;
    struct buffer block;
    bool little_endian;
    VECTOR(struct interface) interfaces;
    int64_t last_time; /* A simple packet has no time of its own. */
};

struct pcapng_reader *
pcapng_reader_create(FILE *stream)
{
    struct pcapng_reader *reader = xcalloc(1, sizeof *reader);

    reader->stream = stream;
    return reader;
}

void
pcapng_reader_destroy(struct pcapng_reader *reader)
{
    buffer_destroy(&reader->block);
    free(reader->interfaces.items);
    free(reader);
}

static uint16_t
read_u16(const struct pcapng_reader *reader, struct cursor *cursor)
{
    uint16_t value = cursor_u16(cursor);

    return reader->little_endian ? bswap_16(value) : value;
}

static uint32_t
read_u32(const struct pcapng_reader *reader, struct cursor *cursor)
{
    uint32_t value = cursor_u32(cursor);

    return reader->little_endian ? bswap_32(value) : value;
}

static bool
fill_block(struct pcapng_reader *reader, size_t size, struct error *error)
{
    struct buffer *block = &reader->block;
    size_t room = size - block->size;

    block->size += fread(buffer_reserve(block, room), 1, room, reader->stream);
    return block->size == size
           || error_set(error, "the file ends in the middle of a block");
}

static enum next
read_block(struct pcapng_reader *reader, uint32_t *type, struct cursor *body,
           struct error *error)
{
    struct buffer *block = &reader->block;

    buffer_clear(block);
    if (!fill_block(reader, BLOCK_MIN_SIZE, error)) {
        return block->size ? NEXT_ERROR : NEXT_END;
    }

    struct cursor cursor = cursor_open(block->data, block->size);
    *type = read_u32(reader, &cursor);
    if (*type == BLOCK_SECTION) {
        struct cursor ahead = cursor;

        cursor_u32(&ahead);
        reader->little_endian = cursor_u32(&ahead) != BYTE_ORDER_MARK;
    }

    uint32_t size = read_u32(reader, &cursor);
    if (size < BLOCK_MIN_SIZE || size > BLOCK_MAX_SIZE || size % ALIGNMENT) {
        error_format(error, 0, "a block claims to be %u bytes long", size);
        return NEXT_ERROR;
    }
    if (!fill_block(reader, size, error)) {
        return NEXT_ERROR;
    }

    cursor = cursor_open(block->data, block->size);
    cursor_u64(&cursor); /* The type and length again. */
    struct bytes bytes = cursor_bytes(&cursor, size - BLOCK_MIN_SIZE);
    if (read_u32(reader, &cursor) != size) {
        error_format(error, 0, "a block's two lengths differ");
        return NEXT_ERROR;
    }
    *body = cursor_open(bytes.data, bytes.size);
    return NEXT_ITEM;
}

static bool
read_section(struct pcapng_reader *reader, struct cursor *body,
             struct error *error)
{
    bool is_marked = read_u32(reader, body) == BYTE_ORDER_MARK;

    reader->interfaces.count = 0;
    return (is_marked && read_u16(reader, body) == MAJOR_VERSION)
           || error_set(error, "a section is not pcapng version 1");
}

/* Returns 0 if that is too many to count. */
static uint64_t
ticks_per_second(uint8_t resolution)
{
    uint64_t base = resolution & RESOLUTION_IS_BINARY ? 2 : 10;
    uint64_t ticks = 1;

    for (int i = resolution & ~RESOLUTION_IS_BINARY; i > 0; i--) {
        if (__builtin_mul_overflow(ticks, base, &ticks)) {
            return 0;
        }
    }
    return ticks;
}

static bool
read_interface(struct pcapng_reader *reader, struct cursor *body,
               struct error *error)
{
    struct interface interface = {.ticks_per_second = SECOND / MICROSECOND};

    interface.link_type = read_u16(reader, body);
    cursor_u16(body); /* Reserved. */
    interface.snap_length = read_u32(reader, body);
    while (body->left) {
        uint16_t code = read_u16(reader, body);
        uint16_t size = read_u16(reader, body);
        struct cursor value = cursor_sub(body, ROUND_UP(size, ALIGNMENT));

        if (code == OPTION_TIME_RESOLUTION) {
            interface.ticks_per_second = ticks_per_second(cursor_u8(&value));
        } else if (code == OPTION_TIME_OFFSET) {
            uint64_t offset = cursor_u64(&value);

            interface.offset_seconds =
                (int64_t) (reader->little_endian ? bswap_64(offset) : offset);
        } else if (code == OPTION_INTERFACE_NAME) {
            struct bytes name = cursor_bytes(&value, size);

            interface.is_data = name.size == strlen(data_interface)
                                && !memcmp(name.data, data_interface, size);
        }
    }
    if (body->failed || !interface.ticks_per_second) {
        return error_set(error, "an interface's description is malformed");
    }
    if (reader->interfaces.count == MAX_INTERFACES) {
        return error_set(error, "there are over %d interfaces", MAX_INTERFACES);
    }
    VECTOR_PUSH(&reader->interfaces, interface);
    return true;
}

/* Returns 0 for a time before 1970 or too late for 64 bits of nanoseconds. */
static int64_t
time_of(const struct interface *interface, uint64_t ticks)
{
    uint64_t rate = interface->ticks_per_second;
    uint64_t fraction = ticks % rate;
    int64_t seconds;

    if (__builtin_add_overflow(ticks / rate, interface->offset_seconds,
                               &seconds)
        || seconds < 0 || seconds >= INT64_MAX / SECOND) {
        return 0;
    }
    fraction = rate <= SECOND
                   ? fraction * SECOND / rate
                   : (uint64_t) ((long double) fraction * SECOND / rate);
    return seconds * SECOND + (int64_t) fraction;
}

static bool
read_packet(struct pcapng_reader *reader, uint32_t type, struct cursor *body,
            struct capture_frame *frame, struct error *error)
{
    uint32_t index = 0;

    if (type == BLOCK_ENHANCED_PACKET) {
        index = read_u32(reader, body);
    } else if (type == BLOCK_OLD_PACKET) {
        index = read_u16(reader, body);
        cursor_u16(body); /* Drops. */
    }
    if (index >= reader->interfaces.count) {
        return error_set(error, "a frame names an interface that is not there");
    }

    const struct interface *interface = &reader->interfaces.items[index];
    uint32_t captured, length;
    if (type == BLOCK_SIMPLE_PACKET) {
        length = read_u32(reader, body);
        captured = interface->snap_length ? MIN(length, interface->snap_length)
                                          : length;
    } else {
        uint64_t high = read_u32(reader, body);
        uint64_t low = read_u32(reader, body);

        reader->last_time = time_of(interface, high << 32 | low);
        captured = read_u32(reader, body);
        length = read_u32(reader, body);
    }
    *frame = (struct capture_frame){
        .time = reader->last_time,
        .link_type = interface->link_type,
        .length = MAX(length, captured),
        .bytes = cursor_bytes(body, captured),
        .is_data = interface->is_data,
    };
    frame->bytes.size = MIN(frame->bytes.size, CAPTURE_FRAME_MAX);
    return !body->failed || error_set(error, "a frame overruns its block");
}

enum next
pcapng_reader_next(struct pcapng_reader *reader, struct capture_frame *frame,
                   struct error *error)
{
    for (bool ok = true; ok;) {
        struct cursor body;
        uint32_t type;

        enum next next = read_block(reader, &type, &body, error);
        if (next != NEXT_ITEM) {
            return next;
        }
        if (type == BLOCK_SECTION) {
            ok = read_section(reader, &body, error);
        } else if (type == BLOCK_INTERFACE) {
            ok = read_interface(reader, &body, error);
        } else if (type == BLOCK_ENHANCED_PACKET || type == BLOCK_SIMPLE_PACKET
                   || type == BLOCK_OLD_PACKET) {
            return read_packet(reader, type, &body, frame, error) ? NEXT_ITEM
                                                                  : NEXT_ERROR;
        }
    }
    return NEXT_ERROR;
}

/* Writing.  Files are big-endian, which every reader must take. */

static size_t
block_begin(struct buffer *out, uint32_t type)
{
    size_t start = out->size;

    buffer_put_u32(out, type);
    buffer_put_u32(out, 0);
    return start;
}

static void
put_option(struct buffer *out, uint16_t code, const void *value, size_t size)
{
    size_t start = out->size;

    buffer_put_u16(out, code);
    buffer_put_u16(out, size);
    buffer_put(out, value, size);
    buffer_pad(out, start, ALIGNMENT);
}

static void
block_end(struct buffer *out, size_t start, bool has_options)
{
    if (has_options) {
        put_option(out, OPTION_END, NULL, 0);
    }

    size_t size = out->size - start + sizeof(uint32_t);
    buffer_put_u32(out, size);
    buffer_set_uint(out, start + sizeof(uint32_t), size, sizeof(uint32_t));
}

static void
put_interface(struct buffer *out, const struct capture_frame *frame)
{
    const char *name = frame->is_data ? data_interface : control_interface;
    const uint8_t resolution = RESOLUTION_NANOSECONDS;
    size_t start = block_begin(out, BLOCK_INTERFACE);

    buffer_put_u16(out, frame->link_type);
    buffer_put_u16(out, 0);
    buffer_put_u32(out, CAPTURE_FRAME_MAX);
    put_option(out, OPTION_INTERFACE_NAME, name, strlen(name));
    put_option(out, OPTION_TIME_RESOLUTION, &resolution, sizeof resolution);
    block_end(out, start, true);
}

void
pcapng_put_header(struct buffer *out)
{
    static const char application[] = "ofrewind";
    size_t start = block_begin(out, BLOCK_SECTION);

    buffer_put_u32(out, BYTE_ORDER_MARK);
    buffer_put_u16(out, MAJOR_VERSION);
    buffer_put_u16(out, 0);
    buffer_put_u64(out, UINT64_MAX); /* The section's length is not known. */
    put_option(out, OPTION_APPLICATION, application, strlen(application));
    block_end(out, start, true);
}

void
pcapng_writer_destroy(struct pcapng_writer *writer)
{
    free(writer->interfaces.items);
}

static size_t
interface_for(struct pcapng_writer *writer, struct buffer *out,
              const struct capture_frame *frame)
{
    uint32_t kind = (uint32_t) frame->link_type << 1 | frame->is_data;

    for (size_t i = 0; i < writer->interfaces.count; i++) {
        if (writer->interfaces.items[i] == kind) {
            return i;
        }
    }
    put_interface(out, frame);
    VECTOR_PUSH(&writer->interfaces, kind);
    return writer->interfaces.count - 1;
}

void
pcapng_writer_put(struct pcapng_writer *writer, struct buffer *out,
                  const struct capture_frame *frame, const char *comment)
{
    size_t interface = interface_for(writer, out, frame);
    size_t start = block_begin(out, BLOCK_ENHANCED_PACKET);
    size_t captured = MIN(frame->bytes.size, CAPTURE_FRAME_MAX);

    buffer_put_u32(out, interface);
    buffer_put_u64(out, MAX(frame->time, 0));
    buffer_put_u32(out, captured);
    buffer_put_u32(out, frame->length);
    buffer_put(out, frame->bytes.data, captured);
    buffer_pad(out, start, ALIGNMENT);
    if (comment) {
        put_option(out, OPTION_COMMENT, comment, strnlen(comment, UINT16_MAX));
    }
    block_end(out, start, comment);
}
