/* The events of one chunk, in memory.  All zeros is an empty chunk.
 *
 * A record is one event, or a run of messages that share everything but their
 * bytes and have consecutive clock values.  Records name their connection by an
 * index into the chunk's own labels, so no chunk depends on another. */

#ifndef TRACE_FORMAT_CHUNK_H
#define TRACE_FORMAT_CHUNK_H

#include "base/memory.h"
#include "trace/format/trace_event.h"

/* The limits of the format. */
enum {
    CHUNK_MAX_LABELS = 4096,
    CHUNK_MAX_RECORDS = 1 << 18,
    CHUNK_LARGEST = 4 << 20,
    CHUNK_LARGEST_ALONE = 512 << 20, /* With a single event. */
};

struct chunk_span {
    uint32_t offset;
    uint32_t size;
};

struct chunk_record {
    uint64_t clock; /* Of its first event. */
    int64_t time;
    uint32_t kind;
    uint32_t count; /* Of messages in a run; 0 for a single event. */
    uint16_t label;
    uint8_t from;
    struct chunk_span attributes;
    struct chunk_span payload;
};

struct chunk {
    VECTOR(struct trace_connection) labels;
    VECTOR(struct chunk_record) records;
    struct buffer attributes;
    struct buffer payload;

    uint16_t *label_index; /* By hash, and counted from 1. */
    struct buffer extensions;
    struct buffer packed; /* What 'payload' was expanded from. */
};

void chunk_clear(struct chunk *);
void chunk_destroy(struct chunk *);

/* Returns about how many bytes the chunk takes before compression. */
size_t chunk_size(const struct chunk *);
bool chunk_has_room_for_a_label(const struct chunk *);

/* Adds a run of 'count' whole messages, or if 'count' is 0 a single event. */
void chunk_add(struct chunk *, const struct trace_event *, uint32_t count);

/* Gets a record as an event, with all the messages of a run.  It lasts until
 * the next call.  Returns false if its attributes are malformed. */
bool chunk_get(struct chunk *, size_t index, struct trace_event *);

static inline uint32_t
chunk_record_events(const struct chunk_record *record)
{
    return MAX(record->count, 1);
}

#endif
