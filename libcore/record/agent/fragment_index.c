#include "record/agent/fragment_index.h"

#include "base/map.h"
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

/* Has no padding. */
struct fragment_key {
    uint64_t datagram;
    int64_t period;
    uint64_t offset; /* 0 stands for the whole datagram. */
};

struct fragment_index {
    const char *path;
    bool headers_only;
    bool is_read;
    struct map datagrams; /* Of struct later_fragments. */
    struct map counted;   /* A trace may hold a fragment many times. */
};

struct fragment_index *
fragment_index_create(const char *path, bool headers_only)
{
    struct fragment_index index = {.path = path, .headers_only = headers_only};

    return xmemdup(&index, sizeof index);
}

void
fragment_index_destroy(struct fragment_index *index)
{
    if (index) {
        map_destroy(&index->datagrams);
        map_destroy(&index->counted);
        free(index);
    }
}

static void
add_part(struct fragment_index *index, const struct fragment *fragment,
         int64_t period, uint64_t sum)
{
    struct fragment_key key = {fragment->datagram, period, fragment->offset};

    if (map_add_bytes(&index->counted, &key, sizeof key)) {
        key.offset = 0;

        struct later_fragments *later = map_insert_bytes(
            &index->datagrams, &key, sizeof key, sizeof *later, NULL);
        later->size += fragment->size;
        later->sum += sum;
    }
}

static void
add_frame(struct fragment_index *index, const struct capture_frame *frame)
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
    uint64_t sum = index->headers_only ? 0 : checksum_sum(kept);
    int64_t period = frame->time / PERIOD;
    int64_t nearest = period + (frame->time % PERIOD < MAX_SPREAD ? -1 : 1);
    add_part(index, &fragment, period, sum);
    add_part(index, &fragment, nearest, sum);
}

/* Whoever plays the trace reports what is wrong with it. */
static void
read_trace(struct fragment_index *index)
{
    struct buffer relinked = {0};
    const struct trace_event *event;
    struct error error;
    struct trace_reader *reader = trace_reader_open(
        index->path, &(struct trace_reader_options){.frames = true}, &error);

    while (reader && trace_reader_next(reader, &event, &error) == NEXT_ITEM) {
        struct capture_frame frame = offload_fixup_frame_of(event);

        if (event->kind == TRACE_PACKET
            && link_layer_to_ethernet(&frame, &relinked)) {
            add_frame(index, &frame);
        }
    }
    if (reader) {
        trace_reader_close(reader);
    }
    buffer_destroy(&relinked);
    index->is_read = true;
}

struct later_fragments
fragment_index_find(struct fragment_index *index, struct bytes frame,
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
    if (!index->is_read) {
        read_trace(index);
    }

    struct fragment_key key = {fragment.datagram, time / PERIOD, 0};
    const struct later_fragments *later =
        map_find_bytes(&index->datagrams, &key, sizeof key);
    return later ? *later : (struct later_fragments){0};
}
