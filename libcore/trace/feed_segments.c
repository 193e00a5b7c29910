#include "trace/feed.h"

#include <inttypes.h>

#include "trace/format/compression.h"
#include "trace/segment_walk.h"
#include "trace/selection.h"

struct segment_feed {
    struct feed feed;
    struct feed_setting *setting;
    struct segment_walk *walk;
    char source[TRACE_SOURCE_MAX_LENGTH + 1];

    struct decompressor *decompressor;
    struct chunk chunk;
    size_t next_record;
    struct trace_event gap; /* Precedes the next event, if it has a kind. */

    /* The stored counts that the next chunk should continue. */
    enum { AT_START, AFTER_SEEK, IN_SEQUENCE } place;
    uint64_t recording;
    uint64_t events;
    uint64_t clock;
    uint64_t highest_connection;
    int64_t time;
    uint64_t damage_seen;

    /* Offsets that keep an appended recording apart from the earlier ones. */
    uint64_t clock_shift;
    uint64_t connection_shift;
};

static void
make_gap(struct segment_feed *feed, uint64_t events)
{
    feed->gap = (struct trace_event){
        .kind = TRACE_GAP,
        .clock = ++feed->clock + feed->clock_shift,
        .time = feed->time,
        .gap = {.reason = TRACE_GAP_DAMAGE, .events = events},
    };
}

/* Makes a gap of the unread among the recording's first 'events'. */
static void
account_for(struct segment_feed *feed, uint64_t events)
{
    if (events > feed->events) {
        if (feed->setting->summary.damaged == feed->damage_seen) {
            segment_walk_report(feed->walk,
                                "%" PRIu64
                                " events are missing before this; a segment "
                                "was removed, or the ring overtook the reader",
                                events - feed->events);
        }
        make_gap(feed, events - feed->events);
    }
    feed->events = events;
}

/* Clocks and connections start again in a recording that was appended. */
static void
join_recording(struct segment_feed *feed, const struct chunk_header *header)
{
    uint64_t last = feed->clock + feed->clock_shift;

    feed->clock_shift =
        header->first_clock > last ? 0 : last + 1 - header->first_clock;
    feed->connection_shift += feed->highest_connection;
    feed->highest_connection = 0;
}

static void
follow_on(struct segment_feed *feed, const struct chunk_header *header)
{
    bool damaged = feed->setting->summary.damaged > feed->damage_seen;
    bool missing = header->events_before > feed->events;

    if (feed->place == AT_START) {
        feed_note_start(feed->setting, header->first_time);
        feed->time = header->first_time;
        if (damaged && missing && header->first_clock > 1) {
            feed->clock = header->first_clock - 2;
            make_gap(feed, 0);
        }
    } else if (header->recording != feed->recording
               || header->first_clock <= feed->clock + missing) {
        if (damaged) {
            make_gap(feed, 0);
        }
        join_recording(feed, header);
    } else if (feed->place == IN_SEQUENCE) {
        account_for(feed, header->events_before);
    }
    feed->place = IN_SEQUENCE;
    feed->recording = feed->setting->summary.recording = header->recording;
    feed->events = header->events_before;
    feed->clock = header->first_clock - 1;
    feed->damage_seen = feed->setting->summary.damaged;
    feed->setting->summary.finished = false;
}

static void
pass_chunk(struct segment_feed *feed, const struct trace_frame *frame)
{
    feed->events += frame->chunk.event_count;
    feed->clock = frame->chunk.last_clock;
    feed->time = frame->chunk.latest_time;
    feed->highest_connection = frame->chunk.highest_connection;
    segment_walk_pass(feed->walk, frame);
}

static bool
is_before_selection(const void *context, const struct chunk_header *header)
{
    const struct segment_feed *feed = context;
    const struct trace_reader_options *options = &feed->setting->options;
    struct trace_event last = {
        .clock = header->last_clock + feed->clock_shift,
        .time = header->latest_time,
    };

    return options->selection && !options->unselected
           && selection_is_before(options->selection, &last);
}

/* Time may go backwards, so later chunks must still be looked at. */
static bool
is_after_selection(const struct segment_feed *feed,
                   const struct chunk_header *header)
{
    const struct trace_reader_options *options = &feed->setting->options;
    struct trace_event earliest = {.time = header->earliest_time};

    return options->selection && !options->follow
           && !feed->setting->needs_everything
           && selection_is_after(options->selection, &earliest);
}

static enum feed_next
load_chunk(struct segment_feed *feed, const struct trace_frame *frame,
           struct error *error)
{
    struct bytes stored;
    enum feed_next next = segment_walk_load(feed->walk, frame, &stored, error);

    if (next != FEED_EVENT) {
        return next == FEED_END ? FEED_EVENT : next;
    }
    feed->next_record = 0;
    if (decompressor_unpack(feed->decompressor, &frame->chunk, stored,
                            &feed->chunk, error)) {
        feed->setting->summary.chunks++;
        pass_chunk(feed, frame);
    } else {
        segment_walk_reject(feed->walk, frame, error->message);
    }
    return FEED_EVENT;
}

static enum feed_next
take_chunk(struct segment_feed *feed, const struct trace_frame *frame,
           struct error *error)
{
    const struct chunk_header *header = &frame->chunk;
    struct frame_scan_goal goal = {header->recording, is_before_selection,
                                   feed};
    bool is_first = feed->place == AT_START;

    if (!chunk_header_is_within_limits(header)) {
        segment_walk_reject(feed->walk, frame,
                            "the chunk claims an impossible size");
        return FEED_EVENT;
    }
    follow_on(feed, header);

    bool before = is_before_selection(feed, header);
    if (segment_walk_is_seekable(feed->walk)
        && (before || is_after_selection(feed, header))) {
        pass_chunk(feed, frame);
        if (before && is_first && segment_walk_seek(feed->walk, &goal)) {
            feed->place = AFTER_SEEK;
        }
        return FEED_EVENT;
    }
    return load_chunk(feed, frame, error);
}

static bool
take_segment_header(struct segment_feed *feed,
                    const struct segment_header *header, struct error *error)
{
    struct trace_summary *summary = &feed->setting->summary;
    size_t length = MIN(header->source.size, TRACE_SOURCE_MAX_LENGTH);

    if (header->version != TRACE_FORMAT_VERSION) {
        return error_set(error,
                         "%s: the trace has format version %" PRIu64
                         " and this release reads version %d; upgrade ofrewind",
                         feed->setting->name, header->version,
                         TRACE_FORMAT_VERSION);
    }
    memcpy(feed->source, header->source.data, length);
    feed->source[length] = '\0';
    summary->source = feed->source;
    summary->recording = header->recording;
    summary->segments++;
    summary->finished = false;
    return true;
}

static enum feed_next
take_frame(struct segment_feed *feed, struct error *error)
{
    struct trace_frame frame;
    enum feed_next next = segment_walk_next(feed->walk, &frame, error);

    if (next != FEED_EVENT) {
        return next;
    }
    if (frame.type == TRACE_FRAME_CHUNK) {
        return take_chunk(feed, &frame, error);
    }
    if (frame.type == TRACE_FRAME_SEGMENT
        && !take_segment_header(feed, &frame.segment, error)) {
        return FEED_ERROR;
    }
    if (frame.type == TRACE_FRAME_END) {
        feed->setting->summary.finished = frame.end.is_last;
        if (feed->place == IN_SEQUENCE
            && feed->setting->summary.recording == feed->recording) {
            account_for(feed, MAX(frame.end.events, feed->events));
            feed->damage_seen = feed->setting->summary.damaged;
        }
    }
    segment_walk_pass(feed->walk, &frame);
    return FEED_EVENT;
}

static enum feed_next
next_event(struct feed *base, struct feed_event *out, struct error *error)
{
    struct segment_feed *feed = CONTAINER_OF(base, struct segment_feed, feed);

    while (!feed->gap.kind && feed->next_record >= feed->chunk.records.count) {
        enum feed_next next = take_frame(feed, error);

        if (next != FEED_EVENT) {
            return next;
        }
    }
    if (feed->gap.kind) {
        *out = (struct feed_event){feed->gap, 1};
        feed->gap.kind = 0;
        return FEED_EVENT;
    }

    size_t index = feed->next_record++;
    chunk_get(&feed->chunk, index, &out->event);
    out->count = chunk_record_events(&feed->chunk.records.items[index]);
    out->event.clock += feed->clock_shift;
    if (feed->connection_shift) {
        trace_event_renumber(
            &out->event,
            (struct trace_renumbering){.offset = feed->connection_shift});
    }
    return FEED_EVENT;
}

static void
close_feed(struct feed *base)
{
    struct segment_feed *feed = CONTAINER_OF(base, struct segment_feed, feed);

    segment_walk_close(feed->walk);
    decompressor_destroy(feed->decompressor);
    chunk_destroy(&feed->chunk);
    free(feed);
}

static struct feed *
open_feed(struct feed_setting *setting, struct segment_walk *walk)
{
    struct segment_feed *feed = xmalloc(sizeof *feed);

    *feed = (struct segment_feed){
        .feed = {next_event, close_feed},
        .setting = setting,
        .walk = walk,
        .decompressor = decompressor_create(),
    };
    return &feed->feed;
}

struct feed *
feed_open_segments(struct feed_setting *setting, struct file_input *input)
{
    return open_feed(setting, segment_walk_open(setting, input));
}

struct feed *
feed_open_ring(struct feed_setting *setting, int directory, struct error *error)
{
    struct segment_walk *walk =
        segment_walk_open_ring(setting, directory, error);

    return walk ? open_feed(setting, walk) : NULL;
}
