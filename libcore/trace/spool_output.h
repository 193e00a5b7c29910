/* A spool's state, and the half of it that gets finished frames to the output
 * and deals with failures.  For spool.c alone. */

#ifndef TRACE_SPOOL_OUTPUT_H
#define TRACE_SPOOL_OUTPUT_H

#include "trace/format/compression.h"
#include "trace/spool.h"
#include "trace/trace_output.h"

struct segment {
    bool is_open;    /* Its header is written. */
    bool has_events; /* Not counting the segment's opening checkpoint. */
    int64_t start_time;
    uint64_t size;   /* Including frames that are not yet written. */
    uint64_t exempt; /* The opening checkpoint's part of 'size'. */
    uint64_t limit;  /* On 'size' less 'exempt', or 0. */
};

struct spool {
    struct trace_output *output;
    struct trace_destination limits;
    enum trace_writer_mode mode;
    bool outlasts_output;
    struct trace_observer observer;
    struct warnings warnings;
    struct spool_timeout timeout;
    struct buffer segment_header;

    struct segment segment;
    struct chunk chunk;
    struct chunk_header header; /* Of the open chunk. */
    struct compressor *compressor;

    /* Whole frames, of which the first 'written' bytes are out. */
    struct buffer unwritten;
    size_t written;
    uint64_t unwritten_events;

    bool continues_ring;
    bool warned_of_checkpoint;
    struct trace_event loss; /* The gap that is growing, if it has a kind. */
    struct trace_writer_counts counts;
};

/* Takes 0 or the errno of the last write, and warns if it has changed. */
void spool_note_result(struct spool *, int number);

/* Returns the gap that is growing, which starts at 'time' if there is none. */
struct trace_gap *spool_growing_gap(struct spool *, int64_t time);

/* Counts the frames that are not written as lost. */
void spool_drop_unwritten(struct spool *);

/* Takes the part of a frame that was written off the output. */
bool spool_take_back_unwritten(struct spool *);

/* Returns whether the trace has gone, and then abandons the segment. */
bool spool_notice_removal(struct spool *);

/* Returns 0 or an errno. */
int spool_open_segment(struct spool *);

bool spool_failure_is_final(const struct spool *);

/* Brings the output up to date, and returns whether it is. */
bool spool_catch_up(struct spool *);

/* Always returns false. */
bool spool_describe_failure(const struct spool *, const char *name, int number,
                            struct error *);

#endif
