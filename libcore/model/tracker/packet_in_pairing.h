/* Pairs packet-ins with the flow-mods and packet-outs that answer them.
 *
 * OpenFlow has no field for this, unless the switch buffers the packet, so the
 * pairing goes by content.  Memory is bounded: a packet-in is remembered for
 * PAIRING_TIMEOUT, and only the latest PAIRING_MAX_WAITING are. */

#ifndef MODEL_TRACKER_PACKET_IN_PAIRING_H
#define MODEL_TRACKER_PACKET_IN_PAIRING_H

#include "base/timestamp.h"
#include "openflow/message/message.h"
#include "trace/format/trace_event.h"

#define PAIRING_TIMEOUT (5 * SECOND)
#define PAIRING_MAX_WAITING 32768

struct pairing_packet_in {
    uint64_t clock;
    int64_t time;
    uint64_t dpid;
    struct header header; /* With the ingress port and pipeline state. */
    size_t tag;           /* The caller's. */
};

enum pairing_evidence {
    PAIRING_BY_BUFFER,  /* The answer names the packet's buffer. */
    PAIRING_BY_FRAME,   /* The packet-out carries the packet. */
    PAIRING_BY_MATCH,   /* The new flow matches the packet. */
    PAIRING_BY_PATH,    /* Likewise, but in another switch. */
    PAIRING_BY_ADDRESS, /* It names the packet's hosts, as for the way back. */
};

struct pairing_result {
    const struct pairing_packet_in *packet_in; /* Or NULL.  It lasts until the
                                                * next call. */
    enum pairing_evidence evidence;
    bool is_first; /* Nothing has answered that packet-in before. */
};

struct pairing *pairing_create(void);
void pairing_destroy(struct pairing *); /* NULL is ignored. */

void pairing_add(struct pairing *, const struct trace_event *,
                 const struct packet_in *, size_t tag);

/* Each finds the packet-in that the event answers, by installing a flow or by
 * sending a packet. */
struct pairing_result pairing_find_for_flow(struct pairing *,
                                            const struct trace_event *,
                                            const struct match *,
                                            uint32_t buffer_id);
struct pairing_result pairing_find_for_packet(struct pairing *,
                                              const struct trace_event *,
                                              const struct packet_out *);

const char *pairing_evidence_name(enum pairing_evidence);

#endif
