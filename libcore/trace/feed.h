/* Where a reader's events come from: segments, or a capture.
 *
 * A feed's events are as stored: their connections may lack labels, and a
 * message event may be a run of messages. */

#ifndef TRACE_FEED_H
#define TRACE_FEED_H

#include "trace/format/file_input.h"
#include "trace/trace_reader.h"

/* The longest that a feed waits for more before it says so. */
enum { FEED_WAIT_MS = 100 };

enum feed_next {
    FEED_ERROR,
    FEED_END,
    FEED_EVENT,
    FEED_WAIT, /* It had to wait for more; ask again. */
};

/* What a reader shares with its feed. */
struct feed_setting {
    const char *name;
    struct trace_reader_options options;
    struct trace_summary summary;
    bool has_start_time;

    /* The reader is looking ahead, so --until must skip nothing. */
    bool needs_everything;
};

struct feed_event {
    struct trace_event event;
    uint32_t count; /* Of the events that it stands for. */
};

struct feed {
    /* What the event points to lasts until the next call. */
    enum feed_next (*next)(struct feed *, struct feed_event *, struct error *);
    void (*close)(struct feed *);
};

/* Opens the feed that suits the content of a file, pipe or directory.  The
 * descriptor stays the caller's. */
struct feed *feed_open(struct feed_setting *, int fd, struct error *);

/* Whether feed_open() knows the content of a file or directory. */
bool feed_recognize(int fd);

/* The parts of feed_open().  The first two take over the input. */
struct feed *feed_open_segments(struct feed_setting *, struct file_input *);
struct feed *feed_open_capture(struct feed_setting *, struct file_input *,
                               struct error *);
struct feed *feed_open_ring(struct feed_setting *, int directory,
                            struct error *);

/* Takes note of the first event's time; later calls do nothing. */
void feed_note_start(struct feed_setting *, int64_t time);

#endif
