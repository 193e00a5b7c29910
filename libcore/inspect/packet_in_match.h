/* Pairs packet-ins with the flow-mods and packet-outs that answer them.
 *
 * OpenFlow has no field for this, unless the switch buffers the packet, so the
 * pairing goes by content.  Memory is bounded: a packet-in is remembered for
 * PACKET_IN_MATCH_TIMEOUT, and only the latest PACKET_IN_MATCH_MAX are. */

#ifndef INSPECT_PACKET_IN_MATCH_H
#define INSPECT_PACKET_IN_MATCH_H

#include "base/timestamp.h"
#include "openflow/message/message.h"
#include "trace/format/trace_event.h"

#define PACKET_IN_MATCH_TIMEOUT (5 * SECOND)
#define PACKET_IN_MATCH_MAX 32768

/* A packet-in. */
struct ask {
    uint64_t clock;
    int64_t time;
    uint64_t dpid;
    struct header header; /* With the ingress port and pipeline state. */
    bool flag;            /* The caller's. */
};

enum ask_evidence {
    ASK_BY_BUFFER, /* The answer names the packet's buffer. */
    ASK_BY_FRAME,  /* The packet-out carries the packet. */
    ASK_BY_MATCH,  /* The new flow matches the packet. */
    ASK_BY_PATH,   /* Likewise, but in another switch. */
};

struct ask_answer {
    const struct ask *ask; /* Or NULL.  It lasts until the next call. */
    enum ask_evidence evidence;
    bool is_first; /* Nothing has answered that packet-in before. */
};

struct packet_in_match *packet_in_match_create(void);
void packet_in_match_destroy(struct packet_in_match *);

struct ask *packet_in_match_add(struct packet_in_match *,
                                const struct trace_event *,
                                const struct packet_in *);

/* For a flow that the event installs. */
struct ask_answer packet_in_match_answer_with_flow(struct packet_in_match *,
                                                   const struct trace_event *,
                                                   const struct match *,
                                                   uint32_t buffer_id);
struct ask_answer packet_in_match_answer_with_packet(struct packet_in_match *,
                                                     const struct trace_event *,
                                                     const struct packet_out *);

const char *ask_evidence_name(enum ask_evidence);

#endif
