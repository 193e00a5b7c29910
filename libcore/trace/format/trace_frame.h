/* The skippable zstd frames that hold a segment together: its header, the
 * header of each chunk, and its end.  See ofrewind-trace(5). */

#ifndef TRACE_FORMAT_TRACE_FRAME_H
#define TRACE_FORMAT_TRACE_FRAME_H

#include "base/buffer.h"

/* The first bytes of every frame: one of zstd's skippable magic numbers. */
#define TRACE_FRAME_MAGIC "\x5a\x2a\x4d\x18"

enum {
    TRACE_FORMAT_VERSION = 1,
    TRACE_FRAME_MAGIC_SIZE = 4,
    TRACE_FRAME_LARGEST = 1024,
    TRACE_SOURCE_MAX_LENGTH = 255,
};

enum trace_frame_type {
    TRACE_FRAME_SEGMENT = 1,
    TRACE_FRAME_CHUNK = 2,
    TRACE_FRAME_END = 3,
};

struct segment_header {
    uint64_t version;
    uint64_t recording;
    struct bytes source;
};

/* Enough to seek by, to tell what is missing, and to continue a ring, without
 * opening any chunk. */
struct chunk_header {
    uint64_t recording;
    uint64_t offset;      /* Of this frame in its segment. */
    uint64_t stored_size; /* Of the zstd frame that follows. */
    uint64_t plain_size;
    uint64_t events_before; /* In the whole recording. */
    uint64_t event_count;
    uint64_t first_clock;
    uint64_t last_clock;
    int64_t first_time;
    int64_t earliest_time;

    /* The maxima over the recording up to this chunk's end, so they never fall.
     */
    int64_t latest_time;
    uint64_t highest_connection;
};

struct segment_end {
    uint64_t events; /* In the whole recording so far. */
    bool is_last;    /* False if a ring goes on in another segment. */
};

struct trace_frame {
    enum trace_frame_type type; /* Or a type of a later release. */
    size_t size;                /* As parsed. */
    union {
        struct segment_header segment;
        struct chunk_header chunk;
        struct segment_end end;
    };
};

void trace_frame_put(struct buffer *, const struct trace_frame *);

enum trace_frame_result {
    TRACE_FRAME_WHOLE,
    TRACE_FRAME_TRUNCATED, /* The bytes so far could start a frame. */
    TRACE_FRAME_INVALID,
};

/* Parses the frame that 'bytes' start with, and may point into them. */
enum trace_frame_result trace_frame_parse(struct bytes, struct trace_frame *);

#endif
