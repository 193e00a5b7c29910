#include "trace/format/trace_frame.h"

#include <zlib.h>

#define SIGNATURE "OFRW"

enum {
    WORD = 4, /* The magic, the size, the signature and the checksum. */
    PREFIX_SIZE = 2 * WORD,
    SMALLEST_BODY = 2 * WORD + 1,
};

static void
put_segment(struct buffer *out, const struct segment_header *segment)
{
    size_t length = MIN(segment->source.size, TRACE_SOURCE_MAX_LENGTH);

    buffer_put_varint(out, segment->version);
    buffer_put_varint(out, segment->recording);
    buffer_put_varint(out, length);
    buffer_put(out, segment->source.data, length);
}

static void
get_segment(struct cursor *in, struct segment_header *segment)
{
    *segment = (struct segment_header){.version = cursor_varint(in)};
    if (segment->version == TRACE_FORMAT_VERSION) {
        segment->recording = cursor_varint(in);
        segment->source = cursor_bytes(in, cursor_varint(in));
    }
}

static void
put_chunk(struct buffer *out, const struct chunk_header *chunk)
{
    uint64_t first_time = chunk->first_time;

    buffer_put_varint(out, chunk->recording);
    buffer_put_varint(out, chunk->offset);
    buffer_put_varint(out, chunk->stored_size);
    buffer_put_varint(out, chunk->plain_size);
    buffer_put_varint(out, chunk->events_before);
    buffer_put_varint(out, chunk->event_count);
    buffer_put_varint(out, chunk->first_clock);
    buffer_put_varint(out, chunk->last_clock - chunk->first_clock);
    buffer_put_varint(out, first_time);
    buffer_put_varint(out, first_time - (uint64_t) chunk->earliest_time);
    buffer_put_varint(out, (uint64_t) chunk->latest_time - first_time);
    buffer_put_varint(out, chunk->highest_connection);
}

static void
get_chunk(struct cursor *in, struct chunk_header *chunk)
{
    chunk->recording = cursor_varint(in);
    chunk->offset = cursor_varint(in);
    chunk->stored_size = cursor_varint(in);
    chunk->plain_size = cursor_varint(in);
    chunk->events_before = cursor_varint(in);
    chunk->event_count = cursor_varint(in);
    chunk->first_clock = cursor_varint(in);
    chunk->last_clock = chunk->first_clock + cursor_varint(in);

    uint64_t first_time = cursor_varint(in);
    chunk->first_time = (int64_t) first_time;
    chunk->earliest_time = (int64_t) (first_time - cursor_varint(in));
    chunk->latest_time = (int64_t) (first_time + cursor_varint(in));
    chunk->highest_connection = cursor_varint(in);
}

void
trace_frame_put(struct buffer *out, const struct trace_frame *frame)
{
    struct buffer body = {0};
    size_t start = out->size;

    buffer_put_string(&body, SIGNATURE);
    buffer_put_varint(&body, frame->type);
    if (frame->type == TRACE_FRAME_SEGMENT) {
        put_segment(&body, &frame->segment);
    } else if (frame->type == TRACE_FRAME_CHUNK) {
        put_chunk(&body, &frame->chunk);
    } else if (frame->type == TRACE_FRAME_END) {
        buffer_put_varint(&body, frame->end.events);
        buffer_put_varint(&body, frame->end.is_last);
    }

    buffer_put(out, TRACE_FRAME_MAGIC, WORD);
    buffer_put_little_endian(out, body.size + WORD, WORD);
    buffer_put(out, body.data, body.size);
    buffer_put_little_endian(
        out, crc32_z(0, out->data + start, out->size - start), WORD);
    buffer_destroy(&body);
}

static bool
get_body(struct cursor *body, struct trace_frame *frame)
{
    if (memcmp(cursor_bytes(body, WORD).data, SIGNATURE, WORD) != 0) {
        return false;
    }

    uint64_t type = cursor_varint(body);
    frame->type = MIN(type, UINT8_MAX);
    if (type == TRACE_FRAME_SEGMENT) {
        get_segment(body, &frame->segment);
    } else if (type == TRACE_FRAME_CHUNK) {
        get_chunk(body, &frame->chunk);
    } else if (type == TRACE_FRAME_END) {
        frame->end.events = cursor_varint(body);
        frame->end.is_last = cursor_varint(body) != 0;
    }
    return !body->failed;
}

enum trace_frame_result
trace_frame_parse(struct bytes bytes, struct trace_frame *frame)
{
    if (bytes.size
        && memcmp(bytes.data, TRACE_FRAME_MAGIC, MIN(bytes.size, WORD)) != 0) {
        return TRACE_FRAME_INVALID;
    }

    struct cursor in = cursor_open(bytes.data, bytes.size);
    cursor_skip(&in, WORD);
    uint64_t size = cursor_little_endian(&in, WORD);
    if (in.failed) {
        return TRACE_FRAME_TRUNCATED;
    }
    if (size < SMALLEST_BODY || size > TRACE_FRAME_LARGEST - PREFIX_SIZE) {
        return TRACE_FRAME_INVALID;
    }

    struct cursor body = cursor_sub(&in, size - WORD);
    uint64_t checksum = cursor_little_endian(&in, WORD);
    if (in.failed) {
        return TRACE_FRAME_TRUNCATED;
    }
    frame->size = PREFIX_SIZE + size;
    return checksum == crc32_z(0, bytes.data, frame->size - WORD)
                   && get_body(&body, frame)
               ? TRACE_FRAME_WHOLE
               : TRACE_FRAME_INVALID;
}
