#include "trace/capture/reassembly.h"

enum {
    MAX_HELD = 16384,
    MAX_HELD_BEFORE_START = 64,

    /* More than any sender has in flight on a control channel. */
    MAX_WINDOW = 64 * 1024 * 1024,

    /* A jump ahead of this size is not a hole. */
    MAX_HOLE_SIZE = 1024 * 1024 * 1024,
};

/* The offset of the first byte seen, with room for earlier ones. */
#define ORIGIN (UINT64_C(1) << 32)

static const char missing[] = "TCP segments are missing from the capture";
static const char cut_off[] = "the snap length cut frames short";

struct held_segment {
    TAILQ_ENTRY(held_segment) link;
    uint64_t offset;
    struct stamp stamp;
    uint32_t cut;
    uint32_t size;
    uint8_t payload[];
};

void
reassembly_init(struct reassembly *stream)
{
    TAILQ_INIT(&stream->held);
    stream->first = stream->next = ORIGIN;
}

void
reassembly_clear(struct reassembly *stream)
{
    struct held_segment *held = TAILQ_FIRST(&stream->held);

    while (held) {
        struct held_segment *next = TAILQ_NEXT(held, link);

        free(held);
        held = next;
    }
    TAILQ_INIT(&stream->held);
    stream->held_count = stream->held_bytes = 0;
    splitter_destroy(&stream->splitter);
}

/* Returns the offset nearest to 'next' that has this sequence number. */
static uint64_t
offset_of(const struct reassembly *stream, uint32_t sequence)
{
    return stream->next + (int32_t) (sequence - stream->base - stream->next);
}

static uint32_t
data_sequence(const struct tcp_segment *segment)
{
    return segment->sequence + !!(segment->flags & TCP_SEGMENT_SYN);
}

static size_t
data_length(const struct tcp_segment *segment)
{
    return segment->payload.size + segment->cut;
}

bool
reassembly_is_foreign(const struct reassembly *stream,
                      const struct tcp_segment *segment)
{
    uint64_t offset = offset_of(stream, data_sequence(segment));

    if (!stream->seen) {
        return false;
    }
    if (segment->flags & TCP_SEGMENT_SYN) {
        return stream->started ? offset != stream->first
                               : offset > stream->first
                                     || offset + MAX_WINDOW < stream->first;
    }
    return data_length(segment)
           && (offset + MAX_WINDOW < stream->next
               || offset > stream->next + MAX_HOLE_SIZE);
}

bool
reassembly_is_news(const struct reassembly *stream,
                   const struct tcp_segment *segment)
{
    uint64_t offset = offset_of(stream, data_sequence(segment));

    return data_length(segment)
           && (!stream->seen || offset + data_length(segment) > stream->next);
}

/* Passes on what is new in a segment, after any hole before it. */
static void
pass_on(struct reassembly *stream, uint64_t offset, struct bytes payload,
        uint32_t cut, struct stamp stamp)
{
    uint64_t end = offset + payload.size;

    if (end + cut <= stream->next) {
        return;
    }

    /* Bytes that came early count as arriving with those before them. */
    if (stamp.frame > stream->latest.frame) {
        stream->latest = stamp;
    }
    if (offset > stream->next) {
        splitter_put_hole(&stream->splitter, offset - stream->next, missing,
                          stream->latest);
        stream->next = offset;
    }
    if (end > stream->next) {
        struct cursor cursor = cursor_open(payload.data, payload.size);

        cursor_skip(&cursor, stream->next - offset);
        splitter_put(&stream->splitter, cursor_rest(&cursor), stream->latest);
        stream->next = end;
    }
    if (cut) {
        splitter_put_hole(&stream->splitter, end + cut - stream->next, cut_off,
                          stream->latest);
        stream->next = end + cut;
    }
}

/* Passes on the held segments that are due or start before 'limit'. */
static void
release(struct reassembly *stream, uint64_t limit)
{
    struct held_segment *held = TAILQ_FIRST(&stream->held);

    while (held && (held->offset <= stream->next || held->offset < limit)) {
        struct held_segment *next = TAILQ_NEXT(held, link);

        pass_on(stream, held->offset, (struct bytes){held->payload, held->size},
                held->cut, held->stamp);
        TAILQ_REMOVE(&stream->held, held, link);
        stream->held_count--;
        stream->held_bytes -= sizeof *held + held->size;
        free(held);
        held = next;
    }
}

static void
hold(struct reassembly *stream, uint64_t offset,
     const struct tcp_segment *segment, struct stamp stamp)
{
    struct held_segment *held = xmalloc(sizeof *held + segment->payload.size);

    *held = (struct held_segment){
        .offset = offset,
        .stamp = stamp,
        .cut = segment->cut,
        .size = segment->payload.size,
    };
    if (held->size) {
        memcpy(held->payload, segment->payload.data, held->size);
    }
    stream->held_count++;
    stream->held_bytes += sizeof *held + held->size;

    struct held_segment *before = TAILQ_LAST(&stream->held, held_list);
    if (!before || offset < TAILQ_FIRST(&stream->held)->offset) {
        TAILQ_INSERT_HEAD(&stream->held, held, link);
        return;
    }
    while (before->offset > offset) {
        before = TAILQ_PREV(before, held_list, link);
    }
    TAILQ_INSERT_AFTER(&stream->held, before, held, link);
}

/* A segment with no data still shows how far the stream has got.  A FIN takes
 * up a sequence number, so until one is seen the last byte is in doubt. */
static void
note_progress(struct reassembly *stream, uint64_t offset)
{
    if (!stream->has_fin && offset <= stream->next + MAX_WINDOW) {
        stream->reached = MAX(stream->reached, offset);
    }
}

uint64_t
reassembly_add(struct reassembly *stream, const struct tcp_segment *segment,
               struct stamp stamp)
{
    size_t length = data_length(segment);
    bool is_syn = segment->flags & TCP_SEGMENT_SYN;

    if (!stream->seen && (length || is_syn)) {
        stream->seen = true;
        stream->base = data_sequence(segment) - (uint32_t) ORIGIN;
    }

    uint64_t offset = offset_of(stream, data_sequence(segment));
    if (stream->seen) {
        note_progress(stream, offset + length);
    }
    stream->has_fin |= segment->flags & TCP_SEGMENT_FIN;
    if (!stream->started && (length || is_syn)) {
        stream->first = stream->next = MIN(stream->first, offset);
    }
    if (!stream->started && is_syn) {
        stream->has_syn = stream->started = true;
        splitter_expect_start(&stream->splitter);
    }

    if (length && (!stream->started || offset > stream->next)) {
        hold(stream, offset, segment, stamp);
        if (stream->held_count
            >= (stream->started ? MAX_HELD : MAX_HELD_BEFORE_START)) {
            reassembly_settle(stream, TAILQ_FIRST(&stream->held)->offset + 1);
        }
        return offset + length;
    }
    if (stream->started) {
        if (length) {
            pass_on(stream, offset, segment->payload, segment->cut, stamp);
        }
        release(stream, 0);
    }
    return 0;
}

void
reassembly_acknowledge(struct reassembly *stream, uint32_t acknowledgment)
{
    uint64_t offset = offset_of(stream, acknowledgment);

    /* Tools that forge captures often leave the field meaningless. */
    if (stream->seen && offset >= stream->first && offset <= stream->reached) {
        stream->trusts_acknowledgments = true;
    } else if (stream->trusts_acknowledgments) {
        note_progress(stream, offset);
    }
}

bool
reassembly_has_passed(const struct reassembly *stream, uint64_t offset)
{
    return !offset || (stream->started && stream->next >= offset);
}

void
reassembly_settle(struct reassembly *stream, uint64_t offset)
{
    stream->started = stream->seen;
    release(stream, offset);
}

void
reassembly_finish(struct reassembly *stream, struct stamp stamp)
{
    reassembly_settle(stream, UINT64_MAX);
    if (stream->reached > stream->next + 1) {
        splitter_put_hole(&stream->splitter, stream->reached - stream->next,
                          missing, stamp);
        stream->next = stream->reached;
    }
    splitter_finish(&stream->splitter, stamp);
}
