#include "record/agent/fragment_index.h"

#include "base/arena.h"
#include "base/hash.h"
#include "base/memory.h"
#include "base/timestamp.h"
#include "packet/checksum.h"
#include "record/agent/offload_fixup.h"
#include "trace/capture/fragment.h"
#include "trace/trace_reader.h"

/* How far apart a datagram's fragments may be.  Identifiers are used again, so
 * the index has each datagram once for each period that it can begin in. */
#define MAX_SPREAD SECOND
#define PERIOD (2 * MAX_SPREAD)

struct fragment_index_datagram {
    struct hash_node node;
    struct later_fragments later;
};

/* The tables take their 64-bit hashes for keys. */
struct fragment_index {
    const char *path;
    bool headers_only;
    bool is_read;
    struct hash_table datagrams;
    struct hash_table counted; /* A trace may hold a fragment many times. */
    struct arena arena;
};

struct fragment_index *
fragment_index_create(const char *path, bool headers_only)
{
    struct fragment_index fragments = {.path = path,
                                       .headers_only = headers_only};

    return xmemdup(&fragments, sizeof fragments);
}

void
fragment_index_destroy(struct fragment_index *fragments)
{
    if (fragments) {
        hash_table_destroy(&fragments->datagrams);
        hash_table_destroy(&fragments->counted);
        arena_destroy(&fragments->arena);
        free(fragments);
    }
}

static void
add_part(struct fragment_index *fragments, uint64_t key, size_t offset,
         struct later_fragments part)
{
    struct fragment_index_datagram *datagram =
        (void *) hash_table_find(&fragments->datagrams, key);

    if (!datagram) {
        datagram = arena_allocate(&fragments->arena, sizeof *datagram);
        hash_table_insert(&fragments->datagrams, &datagram->node, key);
    }
    if (!hash_table_find(&fragments->counted, hash_uint(offset, key))) {
        hash_table_insert(
            &fragments->counted,
            arena_allocate(&fragments->arena, sizeof(struct hash_node)),
            hash_uint(offset, key));
        datagram->later.size += part.size;
        datagram->later.sum += part.sum;
    }
}

static void
add_frame(struct fragment_index *fragments, const struct capture_frame *frame)
{
    struct frame_layout layout;
    struct fragment fragment;
    struct header header;

    frame_parse(frame->bytes, &header, &layout);
    if (!fragment_parse(frame->bytes, &header, &layout, &fragment)
        || !fragment.offset) {
        return;
    }

    struct bytes kept = {frame->bytes.data + fragment.start,
                         fragment.size - layout.missing};
    struct later_fragments part = {
        fragment.size,
        fragments->headers_only ? 0 : checksum_sum(kept),
    };
    int64_t period = frame->time / PERIOD;
    int64_t nearest = period + (frame->time % PERIOD < MAX_SPREAD ? -1 : 1);
    add_part(fragments, hash_uint(period, fragment.datagram), fragment.offset,
             part);
    add_part(fragments, hash_uint(nearest, fragment.datagram), fragment.offset,
             part);
}

/* Whoever plays the trace reports what is wrong with it. */
static void
read_trace(struct fragment_index *fragments)
{
    struct buffer relinked = {0};
    const struct trace_event *event;
    struct error error;
    struct trace_reader *reader = trace_reader_open(
        fragments->path, &(struct trace_reader_options){.frames = true},
        &error);

    while (reader && trace_reader_next(reader, &event, &error) == NEXT_ITEM) {
        struct capture_frame frame = offload_fixup_frame_of(event);

        if (event->kind == TRACE_PACKET
            && link_layer_to_ethernet(&frame, &relinked)) {
            add_frame(fragments, &frame);
        }
    }
    if (reader) {
        trace_reader_close(reader);
    }
    buffer_destroy(&relinked);
    fragments->is_read = true;
}

struct later_fragments
fragment_index_find(struct fragment_index *fragments, struct bytes frame,
                    int64_t time)
{
    struct frame_layout layout;
    struct fragment fragment;
    struct header header;

    frame_parse(frame, &header, &layout);
    if (!fragment_parse(frame, &header, &layout, &fragment)
        || fragment.offset) {
        return (struct later_fragments){0};
    }
    if (!fragments->is_read) {
        read_trace(fragments);
    }

    const struct fragment_index_datagram *datagram =
        (const void *) hash_table_find(
            &fragments->datagrams, hash_uint(time / PERIOD, fragment.datagram));
    return datagram ? datagram->later : (struct later_fragments){0};
}
