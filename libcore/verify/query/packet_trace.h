/* Follows one packet through a network, to the end of each of its copies. */

#ifndef VERIFY_QUERY_PACKET_TRACE_H
#define VERIFY_QUERY_PACKET_TRACE_H

#include "model/network/end_kind.h"
#include "model/switch/pipeline.h"
#include "openflow/action/conntrack.h"
#include "verify/symbolic/path.h"

/* Past these, what is left of a packet trace is one unknown copy. */
enum { PACKET_TRACE_MAX_HOPS = 100000, PACKET_TRACE_MAX_LENGTH = 1024 };

/* It lasts for the visit. */
struct packet_trace_copy {
    enum end_kind end;
    const char *detail; /* A phrase that says where or why. */
    const char *host;   /* If it was delivered. */
    const char *unknown;

    const struct network_switch *place; /* The last switch. */
    uint32_t port;                      /* That it left by, or PORT_ANY. */
    const struct pipeline_packet *packet;
    const step_list *path;

    const char *when;        /* Choices that lead to it, or NULL for any. */
    const char *uncertainty; /* Why the path may be another, or NULL. */
};

struct packet_trace_options {
    struct conntrack_states states;
    struct warnings notes;
    void (*visit)(void *context, const struct packet_trace_copy *);
    void *context;
};

/* Visits the copies in the order in which the switches make them. */
void packet_trace_follow(const struct network *, const struct network_port *,
                         const struct header *,
                         const struct packet_trace_options *);

/* Append a copy, as a paragraph or as a line of JSON. */
void packet_trace_copy_text(struct buffer *, const struct packet_trace_copy *);
void packet_trace_copy_json(struct buffer *, const struct packet_trace_copy *);

#endif
