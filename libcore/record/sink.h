/* The way from every source into the trace: it counts messages, labels their
 * connections, and applies selection, sampling and cut-offs.  For a ring it
 * also has the switches followed, for the checkpoints.  Nothing here blocks. */

#ifndef RECORD_SINK_H
#define RECORD_SINK_H

#include "record/record_config.h"
#include "record/record_counts.h"

/* The source owns it, from sink_connect() to sink_release(). */
struct sink_connection {
    struct trace_connection labels;

    /* Events that wait for the dpid, which --switch needs to judge them. */
    VECTOR(struct trace_event *) held;
    bool judged;
};

/* The configuration and the counts must outlive the sink. */
struct sink *sink_open(struct record_config *, struct record_counts *,
                       const struct warnings *, struct error *);
bool sink_close(struct sink *, struct error *);

struct trace_writer *sink_writer(const struct sink *);

/* Whether so much waits for the disk that table dumps should pause. */
bool sink_is_behind(const struct sink *);

/* Everywhere here, a time of 0 is now. */

void sink_connect(struct sink *, struct sink_connection *, int64_t time,
                  const char *switch_address, const char *controller_address,
                  bool midstream);

/* Takes an event of 'count' whole messages, and fills in its labels. */
void sink_messages(struct sink *, struct sink_connection *,
                   struct trace_event *, size_t count);

/* 'from' ended the connection, for a reason that may be "" or NULL. */
void sink_disconnect(struct sink *, struct sink_connection *, int64_t time,
                     enum trace_side from, const char *reason);

/* Ends the use of a connection, whether or not it was disconnected. */
void sink_release(struct sink *, struct sink_connection *);

/* The connection is NULL if the loss may be on any. */
void sink_gap(struct sink *, struct sink_connection *, struct trace_event *);

void sink_note(struct sink *, const char *text);
void sink_marker(struct sink *, const struct trace_marker *);

#endif
