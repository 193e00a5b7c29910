/* Records an interface's frames, or sFlow samples, in a trace, on the caller's
 * event loop. */

#ifndef RECORD_AGENT_DATA_RECORDER_H
#define RECORD_AGENT_DATA_RECORDER_H

#include <event2/event.h>

#include "record/agent/capture_filter.h"
#include "record/sflow/sflow_collector.h"
#include "trace/capture/live_capture.h"
#include "trace/trace_writer.h"

struct data_recorder_options {
    struct capture_live_options capture; /* Its snap length is ignored. */
    struct capture_live *live;           /* An open capture to use, or NULL. */
    const char *sflow; /* An address to collect samples on, or NULL. */
    struct capture_filter_options capture_filter;
    struct trace_destination destination;
    uint64_t packet_limit; /* Or 0 for none. */
    const char *user;      /* To become once the interface is open, or NULL. */
    struct warnings warnings;

    /* Called from the loop when recording has ended, for whatever reason. */
    void (*finished)(void *context);
    void *context;
};

struct data_recorder_counts {
    uint64_t packets;
    uint64_t bytes;   /* On the wire. */
    uint64_t dropped; /* By the kernel. */
    struct sflow_counts sflow;
    struct capture_filter_counts capture_filter;
    struct trace_writer_counts trace;
    bool interface_failed;
};

/* Frames are recorded from the moment that this returns. */
struct data_recorder *data_recorder_open(const struct data_recorder_options *,
                                         struct event_base *, struct error *);

/* Finishes the trace and frees the recorder.  Fails if the recording did. */
bool data_recorder_close(struct data_recorder *, struct data_recorder_counts *,
                         struct error *);

/* Stopping and flushing take effect in a moment, once the kernel has handed
 * over the frames that it has seen by now. */
void data_recorder_stop(struct data_recorder *);
void data_recorder_flush(struct data_recorder *);

/* Stores a gap for frames that never reached the interface. */
void data_recorder_add_gap(struct data_recorder *, uint64_t frames,
                           struct bytes text);

/* See capture_filter_select(). */
bool data_recorder_select(struct data_recorder *, const char *selection,
                          struct error *);

/* What follows "listening on ". */
const char *data_recorder_describe(const struct data_recorder *);

struct data_recorder_counts data_recorder_counts(struct data_recorder *);

/* Appends one line for people, with no line ending. */
void data_recorder_format_counts(struct buffer *,
                                 const struct data_recorder_counts *);

enum data_recorder_result {
    DATA_RECORDER_OK,         /* Any loss is marked in the trace. */
    DATA_RECORDER_INCOMPLETE, /* A pcap file lacks packets, and has no gaps. */
    DATA_RECORDER_FAILED,     /* Packets came, and none was stored. */
};

/* Judges a finished recording.  Sets the error unless the result is OK. */
enum data_recorder_result
data_recorder_judge(const char *path, const struct data_recorder_counts *,
                    const struct warnings *, struct error *);

#endif
