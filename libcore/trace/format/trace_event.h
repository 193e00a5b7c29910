/* One thing that happened, as every command reads and writes it.
 *
 * An event owns no memory.  Zero is "none" or "unknown" in every member, so
 * a designated initializer needs to name only what it knows.  Numbers in the
 * enums are stored in traces: see ofrewind-trace(5). */

#ifndef TRACE_FORMAT_TRACE_EVENT_H
#define TRACE_FORMAT_TRACE_EVENT_H

#include <stdbool.h>
#include <stdint.h>

#include "base/buffer.h"

enum trace_kind {
    /* What 'bytes' holds. */
    TRACE_MESSAGE = 1,    /* An OpenFlow message, which may not decode. */
    TRACE_CONNECT = 2,    /* Nothing. */
    TRACE_DISCONNECT = 3, /* Why, as text, or nothing.  'from' ended it. */
    TRACE_PACKET = 4,     /* A data frame, or its start. */
    TRACE_MARKER = 5,     /* Nothing. */
    TRACE_SIMULATION = 6, /* An event of a scenario, as one line of YAML. */
    TRACE_NOTE = 7,       /* Text. */
    TRACE_CHECKPOINT = 8, /* All state so far: ofrewind-checkpoint(5). */
    TRACE_GAP = 9,        /* More about why, as text, or nothing. */

    TRACE_LAST_KNOWN_KIND = TRACE_GAP,
};

enum trace_side {
    TRACE_FROM_NEITHER = 0,
    TRACE_FROM_SWITCH = 1,
    TRACE_FROM_CONTROLLER = 2,
};

enum trace_dpid_state {
    TRACE_DPID_UNKNOWN = 0,
    TRACE_DPID_KNOWN = 1,
    TRACE_DPID_SYNTHETIC = 2, /* Made up, because no handshake was seen. */
};

/* Key state on 'id'; the rest are labels.  A producer fills in what it knows
 * so far.  The reader looks ahead, so that every message has a dpid, known or
 * synthetic, and a version.  A data packet has no 'id', but may have the dpid
 * of the switch that it entered. */
struct trace_connection {
    uint64_t id; /* From 1, and never used twice in a trace. */
    uint64_t dpid;
    uint8_t dpid_state; /* enum trace_dpid_state */
    uint8_t version;    /* The negotiated one, as on the wire. */
    uint8_t auxiliary_id;
};

enum trace_handling {
    TRACE_FORWARDED = 0,
    TRACE_INJECTED = 1,  /* The recorder's own request, or the answer to it. */
    TRACE_REWRITTEN = 2, /* 'bytes' arrived, where 'original' was sent. */
    TRACE_INFERRED = 3,  /* Never sent: it restates what a monitor reported. */
};

struct trace_message {
    uint32_t handling; /* enum trace_handling */

    /* If a cut-off shortened the message, its length before.  The stored one
     * must be well formed, with its header's length corrected. */
    uint32_t full_length;
    struct bytes original;
};

struct trace_connect {
    struct bytes switch_address; /* Text, such as "tcp:198.51.100.1:40312". */
    struct bytes controller_address;
    uint32_t midstream; /* 1 if it was already open when recording began. */

    /* 1 if the trace's writer runs the switch, whose tables began empty. */
    uint32_t began_empty;
};

enum { TRACE_LINK_ETHERNET = 1 };

struct trace_packet {
    uint32_t length;        /* On the wire. */
    uint32_t link_type;     /* A LINKTYPE_ number, as in pcap files. */
    uint32_t in_port;       /* On the switch in 'connection'. */
    uint32_t sampling_rate; /* It stands for this many packets. */
    uint32_t out_port;      /* If it is known to have left by just one. */

    /* Of an sFlow sample: its agent, numbered from 1 in each recording, and
     * the ports by the agent's own indexes. */
    uint32_t sampler;
    uint32_t in_interface;
    uint32_t out_interface;
};

enum trace_marker_type {
    TRACE_MARKER_TIME = 0, /* Starts a time bin. */
    TRACE_MARKER_FLOW = 1, /* Follows the creation of a flow. */
};

/* The recorder that sends a marker and each agent that receives it store the
 * same values, which is what orders their traces. */
struct trace_marker {
    uint32_t type;      /* enum trace_marker_type */
    uint64_t recording; /* The sender's. */
    uint64_t sequence;  /* The sender's logical time: it only grows. */
};

/* What a selection has left out of the network that a trace shows. */
enum {
    TRACE_OMITS_LINKS = 1 << 0, /* Links, or whole switches. */
    TRACE_OMITS_HOSTS = 1 << 1,
};

struct trace_note {
    /* 1 if a selection leaves out changes to the connection's switch here, or
     * without a connection to any switch, so that tables cannot be rebuilt. */
    uint32_t omits_changes;

    uint32_t omits_topology; /* TRACE_OMITS_ bits. */

    /* 1 if the trace breaks off here: it was cut short, or its writer died. */
    uint32_t omits_end;

    /* How far the writer's clock was set forward since the last event. */
    int64_t clock_step;
};

enum trace_gap_reason {
    TRACE_GAP_UNKNOWN = 0,
    TRACE_GAP_QUEUE = 1,   /* The writer could not keep up. */
    TRACE_GAP_DISK = 2,    /* Writing failed. */
    TRACE_GAP_KERNEL = 3,  /* A live capture dropped packets. */
    TRACE_GAP_CAPTURE = 4, /* Part of a TCP stream was not captured. */
    TRACE_GAP_DAMAGE = 5,  /* The reader had to skip part of the trace. */
    TRACE_GAP_RESTART = 6, /* No recorder ran; every connection has ended. */
    TRACE_GAP_AGENT = 7,   /* An agent was out of reach. */
};

/* Something is missing here: on one connection if the event names one, or else
 * on any.  A count is 0 where it is not known. */
struct trace_gap {
    uint32_t reason; /* enum trace_gap_reason */
    uint64_t events;
    uint64_t bytes;
};

/* How connections were renumbered since a checkpoint's payload was written.
 * Use trace_checkpoint_relabel(). */
struct trace_renumbering {
    uint64_t spacing;
    uint64_t offset;
};

/* Where an event was before its first merge.  'clock' is 0 if it had none. */
struct trace_origin {
    uint64_t recording;
    uint64_t clock;
    uint64_t connection;
};

struct trace_event {
    enum trace_kind kind;
    enum trace_side from;
    uint64_t clock; /* From 1.  It grows with every event, and may skip. */
    int64_t time;   /* Since 1970.  It may go backwards. */
    struct trace_connection connection;
    struct bytes bytes;

    union { /* By 'kind'. */
        struct trace_message message;
        struct trace_connect connect;
        struct trace_packet packet;
        struct trace_marker marker;
        struct trace_note note;
        struct trace_gap gap;
        struct trace_renumbering checkpoint;
    };

    struct trace_origin origin;

    /* From the simulator, as text: "scenario:2,c1:14,s1:9". */
    struct bytes vector_clock;

    struct bytes extensions; /* Attributes of later releases, as stored. */
};

/* The words of "oftrace dump", or "unknown". */
const char *trace_kind_name(enum trace_kind);
const char *trace_side_name(enum trace_side);
const char *trace_gap_reason_name(enum trace_gap_reason);

/* Returns a string, or NULL, as the bytes of an event. */
static inline struct bytes
trace_text(const char *text)
{
    return (struct bytes){(const uint8_t *) text, text ? strlen(text) : 0};
}

/* Returns a copy of the event and all that it points to, for one free(). */
struct trace_event *trace_event_clone(const struct trace_event *);

/* The same in the caller's memory, which must be aligned for an event. */
size_t trace_event_clone_size(const struct trace_event *);
struct trace_event *trace_event_clone_into(void *memory,
                                           const struct trace_event *);

/* Returns the first message of 'messages' and moves past it.  Bytes that do not
 * start with a whole message are returned all at once. */
struct bytes trace_next_message(struct cursor *messages);

/* Fills in the labels that 'messages' reveal: the version from any message but
 * a HELLO or an error, and the dpid from a FEATURES_REPLY.  A producer calls
 * this before it appends them.  It returns at once when both are known. */
void trace_connection_learn(struct trace_connection *, struct bytes messages);

/* Returns the dpid of a connection whose real one is not known. */
uint64_t trace_synthetic_dpid(uint64_t connection_id);

/* Turns a connection as a checkpoint's payload has it into the connection as
 * the events around the checkpoint have it.  They differ after a merge. */
void trace_checkpoint_relabel(const struct trace_event *checkpoint,
                              struct trace_connection *);

/* Turns connection N into (N - 1) * (spacing + 1) + 1 + offset, so that the
 * connections of several traces stay apart.  Synthetic dpids follow. */
void trace_event_renumber(struct trace_event *, struct trace_renumbering);

#endif
