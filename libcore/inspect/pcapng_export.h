/* Turns events into a pcapng file that Wireshark dissects as it stands.
 *
 * A trace has no TCP, so each connection is given a handshake, sequence numbers
 * and the controller port 6653, the one port that Wireshark takes for OpenFlow.
 * A connection that had no IP addresses gets loopback ones, with one host for
 * each switch.  Comments on the
 * frames keep the true addresses, the dpid, notes and gaps. */

#ifndef INSPECT_PCAPNG_EXPORT_H
#define INSPECT_PCAPNG_EXPORT_H

#include "trace/format/trace_event.h"

struct export_counts {
    uint64_t messages;
    uint64_t packets;
    uint64_t gaps;
    uint64_t left_out; /* Markers and the like, which pcapng has no form for. */
};

/* The file is appended to 'out', which the caller may empty at any time. */
struct export *export_create(struct buffer *out);
void export_destroy(struct export *);

void export_event(struct export *, const struct trace_event *);

/* Takes an event that is not selected, so that the file does not seem whole. */
void export_omit(struct export *, const struct trace_event *);

const struct export_counts *export_counts(const struct export *);

#endif
