/* Reads any TRACE as events: a segment, several joined, a ring directory, or a
 * pcap or pcapng capture, from a file or a pipe, compressed or not, told apart
 * by content.
 *
 * Memory does not grow with the trace.  Damage is not an error: the reader
 * warns, and returns a TRACE_GAP in place of what it had to skip.  A trace that
 * is torn at its end just ends there, with a warning. */

#ifndef TRACE_TRACE_READER_H
#define TRACE_TRACE_READER_H

#include "base/error.h"
#include "trace/format/trace_event.h"

struct selection;

/* All zeros reads everything once, without warnings. */
struct trace_reader_options {
    struct warnings warnings;

    /* Returns only the events that this selects, and seeks to its --since.  It
     * must outlive the reader, which tells it when the trace starts. */
    struct selection *selection;

    /* Returns the other events too, from the start up to --until, for a caller
     * that needs them as context and asks selection_matches() itself. */
    bool unselected;

    bool frames; /* Of a capture: every frame as a TRACE_PACKET, no messages. */
    bool unknown_kinds; /* Returns them too, for a caller that copies events. */
    bool follow;        /* Waits for more, while a recorder writes. */
    bool notes_end;     /* Ends a trace that breaks off with a note of that. */

    /* Called whenever a pipe or a followed trace has run dry, and ten times a
     * second while it stays so: the moment to flush.  False ends the trace. */
    bool (*idle)(void *context);
    void *idle_context;
};

/* What the reader has met so far, selected or not, between where it sought to
 * and --until. */
struct trace_summary {
    bool is_capture;
    uint64_t recording; /* Identifies the current recording. */
    const char *source; /* What made it.  Untrusted text, never NULL. */
    int64_t start_time; /* Of the first event, once one has been returned. */

    uint64_t segments;
    uint64_t chunks;
    uint64_t events;
    uint64_t gaps;            /* If not 0, events are missing. */
    uint64_t lost_events;     /* As far as the gaps count them. */
    uint64_t synthetic_dpids; /* That this reader made up. */

    uint64_t damaged; /* Places that were skipped as unreadable. */
    bool torn;        /* A file ends in the middle of a chunk or frame. */
    bool finished;    /* Its writer closed it, as opposed to being killed. */
    bool breaks_off;  /* It ends within a segment that nobody is writing. */
};

/* Whether 'path' looks like a TRACE, as opposed to a snapshot or a flow dump.
 * It reads nothing from a pipe, and takes any pipe for a trace. */
bool trace_is_trace(const char *path);

/* The path "-" is standard input.  The options are copied, and may be NULL. */
struct trace_reader *trace_reader_open(const char *path,
                                       const struct trace_reader_options *,
                                       struct error *);
void trace_reader_close(struct trace_reader *);

/* The event, a single message at most, lasts until the next call.  A capture
 * without any OpenFlow ends in an error that says why. */
enum next trace_reader_next(struct trace_reader *, const struct trace_event **,
                            struct error *);

/* Starts again, and does not repeat its warnings.  A pipe cannot. */
bool trace_reader_can_rewind(const struct trace_reader *);
bool trace_reader_rewind(struct trace_reader *, struct error *);

/* The name to show.  Both results last as long as the reader. */
const char *trace_reader_name(const struct trace_reader *);
const struct trace_summary *trace_reader_summary(const struct trace_reader *);

#endif
