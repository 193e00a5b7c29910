/* Keeps a "datarecord --listen" agent recording, from an event loop.
 *
 * Nothing here waits or queues without bound.  An agent that cannot be reached,
 * refuses, dies or falls silent is reported once, and dialled again every
 * second; it then continues its ring after a gap.  Callbacks come only from the
 * loop, and must not destroy the remote recorder. */

#ifndef RECORD_AGENT_REMOTE_RECORDER_H
#define RECORD_AGENT_REMOTE_RECORDER_H

#include "channel/stream.h"
#include "record/agent/agent_protocol.h"

struct remote_recorder_options {
    struct channel_address address; /* See agent_connection_check_address(). */
    struct tls *tls;                /* NULL unless the address needs it. */

    /* Is copied, with its bytes.  'force' applies to the first start only. */
    struct agent_recording recording;

    /* Frames are being recorded from now on. */
    void (*started)(void *context, const struct agent_status *);

    /* Recording has stopped or cannot start.  Called once for each outage.
     * The error does not name the agent. */
    void (*lost)(void *context, const struct error *);

    /* Once a second while it records, and at the end.  May be NULL.  The counts
     * are since the last start. */
    void (*reported)(void *context, const struct agent_status *);
    void *context;
};

struct remote_recorder *
remote_recorder_create(struct event_base *,
                       const struct remote_recorder_options *);

/* The agent finishes its trace, also without remote_recorder_stop().  NULL is
 * ignored. */
void remote_recorder_destroy(struct remote_recorder *);

/* Replaces the recording's selection, now and for later starts. */
void remote_recorder_select(struct remote_recorder *, const char *selection);

/* These do nothing unless the agent is recording.  A poll brings the next
 * report forward. */
void remote_recorder_flush(struct remote_recorder *);
void remote_recorder_poll(struct remote_recorder *);
void remote_recorder_add_gap(struct remote_recorder *, uint64_t frames,
                             const char *text);

/* Asks the agent to finish its trace.  Run the loop until it has stopped,
 * which takes AGENT_CONNECTION_TIMEOUT at most. */
void remote_recorder_stop(struct remote_recorder *);
bool remote_recorder_has_stopped(const struct remote_recorder *);

#endif
