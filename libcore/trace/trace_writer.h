/* Writes a trace: one segment file, a pipe, or a ring of segments.
 *
 * One thread uses a writer.  In the background modes the writer has a thread of
 * its own, which compresses, writes, and makes every callback, warnings
 * included, one at a time and none after trace_writer_close() returns. */

#ifndef TRACE_TRACE_WRITER_H
#define TRACE_TRACE_WRITER_H

#include "base/error.h"
#include "trace/format/trace_event.h"

/* Where a trace goes: the flags -w, --force, -C, -G and -W.
 *
 * With any of the three limits, 'path' is a ring directory.  A background
 * writer continues a ring that exists, after a gap; 'force' starts it anew. */
struct trace_destination {
    const char *path; /* "-" is standard output. */
    bool force;
    uint64_t segment_size;
    int64_t segment_time;
    uint64_t segment_count; /* 0 keeps all.  Alone, it implies 100 MB each. */
};

bool trace_destination_is_ring(const struct trace_destination *);

enum trace_writer_mode {
    /* For tools.  The first failure is final.  The trace is a draft (see
     * base/draft.h) until it is closed, unless it is new and 'is_live'. */
    TRACE_WRITER_SYNCHRONOUS,

    /* Appending never blocks.  What the queue or the disk cannot take is
     * counted in a gap, and recording resumes by itself. */
    TRACE_WRITER_BACKGROUND,

    /* In the background too, but nothing is dropped: the producer must pause
     * while trace_writer_is_congested(). */
    TRACE_WRITER_LOSSLESS,
};

/* Follows the events, so as to sum them up at the head of a ring's segments. */
struct trace_observer {
    /* Gets each event in order, one message at a time, even if the disk is
     * full.  Where the queue overflowed it gets a gap. */
    void (*observe)(void *context, const struct trace_event *);

    /* Appends the state after the last event observed. */
    void (*checkpoint)(void *context, struct buffer *payload);
    void *context;
};

struct trace_writer_options {
    struct trace_destination destination;
    enum trace_writer_mode mode;
    const char *source; /* What made the trace, such as "ofrecord". */

    /* The rest is optional. */
    bool is_live; /* Can be read while it grows, as in the background. */

    /* Opens in the background even if the disk fails, and warns of a closed
     * pipe, for a producer that has more to do than to record. */
    bool outlasts_output;
    struct trace_observer observer;
    struct warnings warnings;
    size_t queue_size; /* Bytes; 24 MiB by default. */
    int64_t timeout;   /* With a stalled disk, on closing; 5 s by default. */
};

struct trace_writer_counts {
    uint64_t events; /* Stored, gaps and checkpoints among them. */
    uint64_t bytes;  /* Written, after compression. */
    uint64_t segments;
    uint64_t gaps;
    uint64_t lost_events; /* For a full queue, a failed write or a removal. */
    uint64_t removals;    /* Times that the trace was removed or replaced. */
    uint64_t freed_segments; /* Of a ring, because the disk was full. */
    uint64_t queued_bytes;
    int failure; /* The errno while writing fails.  EPIPE is final. */
};

struct trace_writer *trace_writer_open(const struct trace_writer_options *,
                                       struct error *);

/* Finishes the trace and frees the writer.  Fails if the last events could not
 * be written.  The final counts go to 'counts', unless it is NULL. */
bool trace_writer_close(struct trace_writer *, struct trace_writer_counts *,
                        struct error *);

/* Frees the writer and removes what it created, for a command that failed
 * before its output was of use. */
void trace_writer_discard(struct trace_writer *);

/* Copies an event into the trace.  A clock of 0, as every live producer gives,
 * takes the next value; any other must exceed the last.
 *
 * A forwarded or injected TRACE_MESSAGE may hold any number of whole messages,
 * such as all of one read(), and each becomes an event.
 *
 * Returns false once a synchronous writer has failed, and
 * trace_writer_close() then says why. */
bool trace_writer_append(struct trace_writer *, const struct trace_event *);

/* Shows the observer an event that is not to be stored. */
void trace_writer_skip(struct trace_writer *, const struct trace_event *);

/* Returns an id for a new connection, which a continued ring has not used. */
uint64_t trace_writer_new_connection(struct trace_writer *);

/* Has everything so far written out.  In the background it does not wait. */
void trace_writer_flush(struct trace_writer *);

struct trace_writer_counts trace_writer_counts(struct trace_writer *);

/* Back-pressure for TRACE_WRITER_LOSSLESS.  Once the first has returned true,
 * stop reading from peers until the descriptor is readable, and then ask
 * again.  Do not read from the descriptor.  Asking is cheap. */
bool trace_writer_is_congested(struct trace_writer *);
int trace_writer_relief_descriptor(const struct trace_writer *);

#endif
