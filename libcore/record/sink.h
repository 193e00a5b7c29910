/* The way from every source into the trace: it counts messages, labels their
 * connections, and applies selection, sampling and cut-offs.  For a ring it
 * also has the switches followed, for the checkpoints.  Nothing here blocks. */

#ifndef RECORD_SINK_H
#define RECORD_SINK_H

#include "record/record_config.h"
#include "record/record_counts.h"

/* The source owns it, from journal_connect() to journal_release(). */
struct journal_connection {
    struct trace_connection labels;

    /* Events that wait for the dpid, which --switch needs to judge them. */
    VECTOR(struct trace_event *) held;
    bool judged;
};

/* The configuration and the counts must outlive the journal. */
struct journal *journal_open(struct record_config *, struct record_counts *,
                             const struct warnings *, struct error *);
bool journal_close(struct journal *, struct error *);

struct trace_writer *journal_writer(const struct journal *);

/* Whether so much waits for the disk that bulk had better wait too. */
bool journal_is_behind(const struct journal *);

/* Everywhere here, a time of 0 is now. */

void journal_connect(struct journal *, struct journal_connection *,
                     int64_t time, const char *switch_address,
                     const char *controller_address, bool midstream);

/* Takes an event of 'count' whole messages, and fills in its labels. */
void journal_messages(struct journal *, struct journal_connection *,
                      struct trace_event *, size_t count);

/* 'from' ended the connection, for a reason that may be "". */
void journal_disconnect(struct journal *, struct journal_connection *,
                        int64_t time, enum trace_side from, const char *reason);

/* Ends the use of a connection, whether or not it was disconnected. */
void journal_release(struct journal *, struct journal_connection *);

/* The connection is NULL if the loss may be on any. */
void journal_gap(struct journal *, struct journal_connection *,
                 struct trace_event *);

void journal_note(struct journal *, const char *text);
void journal_marker(struct journal *, const struct trace_marker *);

#endif
