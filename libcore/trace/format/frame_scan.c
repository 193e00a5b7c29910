#include "trace/format/frame_scan.h"

/* Stepping from header to header is as fast as bisecting this much. */
enum { BISECT_LEAST = 64 << 10 };

/* Moves on by at least a byte, to where a frame may start. */
static void
skip_to_magic(struct file_input *input)
{
    struct bytes bytes = file_input_bytes(input);
    const uint8_t *found =
        memchr(bytes.data + 1, TRACE_FRAME_MAGIC[0], bytes.size - 1);

    file_input_seek(input,
                    input->position
                        + (found ? (size_t) (found - bytes.data) : bytes.size));
}

enum file_input_status
frame_scan_next_frame(struct file_input *input, uint64_t recording,
                      struct trace_frame *frame)
{
    for (bool skipped = false;;) {
        struct bytes bytes = file_input_bytes(input);
        enum trace_frame_result result = trace_frame_parse(bytes, frame);

        if (result == TRACE_FRAME_TRUNCATED) {
            enum file_input_status status =
                file_input_need(input, bytes.size + 1);

            if (status != FILE_INPUT_READY) {
                return status;
            }
        } else if (result == TRACE_FRAME_WHOLE
                   && !(skipped && recording && frame->type == TRACE_FRAME_CHUNK
                        && frame->chunk.recording != recording)) {
            return FILE_INPUT_READY;
        } else {
            skip_to_magic(input);
            skipped = true;
        }
    }
}

bool
frame_scan_next_chunk(struct file_input *input, uint64_t recording,
                      struct trace_frame *frame)
{
    while (frame_scan_next_frame(input, recording, frame) == FILE_INPUT_READY) {
        if (frame->type == TRACE_FRAME_CHUNK) {
            return true;
        }
        file_input_seek(input, input->position + frame->size);
    }
    return false;
}

void
frame_scan_bisect(struct file_input *input, const struct frame_scan_goal *goal)
{
    uint64_t low = input->position;
    uint64_t high = file_input_size(input);

    while (low + BISECT_LEAST < high) {
        uint64_t middle = low + (high - low) / 2;
        struct trace_frame frame;

        file_input_seek(input, middle);
        if (frame_scan_next_chunk(input, 0, &frame)
            && frame.chunk.recording == goal->recording
            && frame.chunk.offset == input->position
            && goal->is_before(goal->context, &frame.chunk)) {
            low = input->position;
        } else {
            high = middle;
        }
    }
    file_input_seek(input, low);
}

static bool
ends_within(const void *file_size, const struct chunk_header *chunk)
{
    uint64_t size = *(const uint64_t *) file_size;

    return chunk->stored_size < size
           && chunk->offset + TRACE_FRAME_LARGEST < size - chunk->stored_size;
}

bool
frame_scan_last_chunk(int fd, struct chunk_header *last)
{
    struct trace_frame frame;
    struct file_input input;
    bool found = false;

    file_input_init(&input, fd);
    uint64_t size = file_input_size(&input);
    if (input.seekable && frame_scan_next_chunk(&input, 0, &frame)) {
        struct frame_scan_goal goal = {frame.chunk.recording, ends_within,
                                       &size};

        frame_scan_bisect(&input, &goal);
        while (frame_scan_next_chunk(&input, goal.recording, &frame)
               && frame.chunk.stored_size
                      <= size - (input.position + frame.size)) {
            *last = frame.chunk;
            found = true;
            file_input_seek(&input,
                            input.position + frame.size + last->stored_size);
        }
    }
    file_input_destroy(&input);
    return found;
}
