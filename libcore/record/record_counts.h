/* What a recorder has done so far. */

#ifndef RECORD_RECORD_COUNTS_H
#define RECORD_RECORD_COUNTS_H

#include "record/mirror/mirror.h"
#include "trace/trace_writer.h"

struct record_traffic {
    uint64_t messages;
    uint64_t bytes;
};

struct record_counts {
    struct record_traffic traffic[TRACE_FROM_CONTROLLER + 1]; /* By sender. */
    uint64_t connections;
    uint64_t open_connections;
    uint64_t failed_dials;
    uint64_t dropped_peers; /* For bad framing or a failure of TLS. */

    /* Controllers and switches that were dialled. */
    uint64_t unreachable;   /* The last attempt failed. */
    uint64_t never_reached; /* Every attempt failed. */

    uint64_t omitted;     /* Messages that selection or sampling left out. */
    uint64_t source_gaps; /* Times that a source or an agent missed some. */
    struct trace_writer_counts writer;

    struct mirror_counts mirror;
    uint64_t lost_agents;    /* Those that are not recording now. */
    uint64_t dropped_frames; /* By agents that could not keep up. */
};

/* Whether the trace, or a DataStore's, lacks something that was selected. */
bool record_counts_show_loss(const struct record_counts *);

/* Appends one line for people, with no line ending. */
void record_counts_format(struct buffer *, const struct record_counts *);

/* Appends Prometheus's text format, which starts like this. */
#define RECORD_METRICS_START "# HELP ofrecord_"
void record_counts_format_metrics(struct buffer *,
                                  const struct record_counts *);

#endif
