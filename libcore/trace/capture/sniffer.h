/* Finds OpenFlow connections and their messages in captured frames.
 *
 * Feed it a frame, then take events until there are none:
 *
 *     while (there is a frame) {
 *         sniffer_feed(sniffer, &frame);
 *         while (sniffer_next(sniffer, &event)) { ... }
 *     }
 *     sniffer_finish(sniffer);
 *     while (sniffer_next(sniffer, &event)) { ... }
 *
 * OpenFlow is told by its content, on any port.  Events come in the order of
 * the frames that completed them, so they are held back while a connection has
 * an open question: whether a missing segment will still come, or which end is
 * the switch.  The wait and the memory are bounded. */

#ifndef TRACE_CAPTURE_SNIFFER_H
#define TRACE_CAPTURE_SNIFFER_H

#include "base/error.h"
#include "trace/capture/link_layer.h"
#include "trace/capture/tcp_endpoint.h"

struct sniffer_connection {
    uint64_t number; /* From 1, in the order of the SNIFFER_OPEN events. */
    struct endpoint switch_end;
    struct endpoint controller_end;
    bool from_start; /* Its SYN was captured. */

    /* The caller's, and NULL at first.  There is no event for a connection
     * that outlasts the capture, so this must not be the only reference. */
    void *user;
};

enum sniffer_event_kind {
    SNIFFER_OPEN, /* Precedes a connection's other events. */
    SNIFFER_MESSAGE,
    SNIFFER_GAP,
    SNIFFER_CLOSE, /* The last event of its connection. */
};

/* What an event points to lasts until the next call to the sniffer. */
struct sniffer_event {
    enum sniffer_event_kind kind;
    int64_t time; /* As captured, so it may go backwards. */
    struct sniffer_connection *connection;

    /* Who sent the message or the lost bytes, or who closed first. */
    bool from_switch;

    struct bytes message; /* One whole message. */
    uint64_t lost_bytes;  /* Of a gap.  How many messages is not known. */
    const char *reason;   /* For a gap or a close: a constant phrase. */
};

struct sniffer *sniffer_create(void);
void sniffer_destroy(struct sniffer *);

/* Copies what it needs of the frame. */
void sniffer_feed(struct sniffer *, const struct capture_frame *);

/* For live capture, a few times a second once no frame waits: stops waiting
 * for what is overdue at 'now', a time on the frames' clock. */
void sniffer_advance(struct sniffer *, int64_t now);

/* There are no more frames: releases all that is held back. */
void sniffer_finish(struct sniffer *);

bool sniffer_next(struct sniffer *, struct sniffer_event *);

/* After the last event: returns true if there was any message.  Otherwise the
 * error says why not (TLS, the snap length, no TCP) and what to do. */
bool sniffer_found_messages(const struct sniffer *, struct error *);

/* After the last event of a capture that had messages: warns of control
 * channels that could not be read, or only in part. */
void sniffer_warn(const struct sniffer *, const char *name,
                  const struct warnings *);

#endif
