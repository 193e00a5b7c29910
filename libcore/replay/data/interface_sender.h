/* Sends the data packets of a trace, or the frames of a capture, out of an
 * interface at a chosen pace. */

#ifndef REPLAY_DATA_INTERFACE_SENDER_H
#define REPLAY_DATA_INTERFACE_SENDER_H

#include <event2/event.h>

#include "record/agent/offload_fixup.h"
#include "replay/data/gaps.h"
#include "trace/pace.h"
#include "trace/selection.h"

struct interface_sender_options {
    const char *trace;
    const char *interface;
    const char *user; /* To become once the interface is open, or NULL. */
    struct selection *selection;
    struct pace_options pace;
    struct warnings warnings; /* Told of the first of each kind of finding. */
};

struct interface_sender_counts {
    uint64_t packets; /* Read and selected, whether sent or not. */
    uint64_t frames;  /* Sent. */
    uint64_t bytes;
    int64_t duration; /* From the first frame to the last. */

    uint64_t found[OFFLOAD_FIXUP_FINDINGS]; /* Packets. */
    size_t mtu_needed;      /* By the packets that were too long. */
    uint64_t repeats;       /* Further switches' copies of a packet. */
    struct gap_counts gaps; /* In one pass. */
};

struct interface_sender *
interface_sender_open(const struct interface_sender_options *,
                      struct event_base *, struct error *);
void interface_sender_close(struct interface_sender *);

/* Plays to the end, and runs the event loop meanwhile.  Having nothing to send
 * is an error, and so is having left any packet out or lost one. */
bool interface_sender_run(struct interface_sender *, struct error *);

/* For the loop's callbacks. */
void interface_sender_stop(struct interface_sender *);
const struct interface_sender_counts *
interface_sender_counts(const struct interface_sender *);

#endif
