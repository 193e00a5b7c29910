/* The messages between an agent and the command that drives it: see
 * ofrewind-agent(5).  Numbers in the enums are on the wire. */

#ifndef RECORD_AGENT_AGENT_PROTOCOL_H
#define RECORD_AGENT_AGENT_PROTOCOL_H

#include "base/buffer.h"
#include "base/error.h"
#include "record/mirror/tally.h"

enum {
    AGENT_VERSION = 1,
    AGENT_MAX_BYTES = 1 << 20, /* In a message, after its length. */
};

enum agent_role { AGENT_RECORDER = 1, AGENT_PLAYER = 2 };

enum agent_type {
    /* Both ways. */
    AGENT_HELLO = 1, /* 'hello' */
    AGENT_FRAME = 2, /* 'bytes': to be sent, or one that was watched for. */

    /* From the driver.  Each gets one AGENT_STATUS or AGENT_ERROR. */
    AGENT_POLL = 3,
    AGENT_RECORD = 4, /* 'recording' */
    AGENT_FLUSH = 5,
    AGENT_STOP = 6,
    AGENT_FETCH = 7, /* 'bytes': the name of a trace. */
    AGENT_WATCH = 8,
    AGENT_SELECT = 9, /* 'bytes': replaces the recording's selection. */
    AGENT_GAP = 13,   /* 'gap' */

    /* From the agent. */
    AGENT_STATUS = 10, /* 'status' */
    AGENT_ERROR = 11,  /* 'bytes': text.  It ends the connection. */
    AGENT_DATA = 12,   /* 'bytes': the next part of a fetched trace. */
};

struct agent_hello {
    uint64_t version; /* The highest that the sender speaks. */
    uint64_t role;    /* enum agent_role: the agent's, or the one wanted. */
    uint64_t mtu;     /* Of a player's interface. */
};

/* What to record.  Zero, or no bytes, is "none" in all but the name. */
struct agent_recording {
    struct bytes name; /* Of a ring in the store, which is continued. */
    uint64_t force;    /* 1 starts the ring anew. */
    uint64_t segment_size;
    uint64_t segment_time; /* Nanoseconds. */
    uint64_t segment_count;

    struct bytes filter; /* BPF. */
    uint64_t snap_length;
    uint64_t sampling_rate; /* Keeps one packet in this many. */
    uint64_t flow_cutoff;   /* Keeps this many bytes of each flow. */

    uint64_t dpid;          /* Of the switch that the agent is attached to. */
    struct bytes key;       /* That markers are authenticated with. */
    struct bytes selection; /* The text of mirror_filter_format(). */
};

struct agent_status {
    uint64_t packets; /* Stored or sent. */
    uint64_t bytes;
    uint64_t dropped; /* By the kernel, or in writing. */
    uint64_t markers;
    uint64_t marker_sequence; /* Of the latest marker. */

    /* From a recorder.  An MTU of 0 means that it keeps no tally. */
    uint64_t mtu;
    struct mirror_tally tally;
};

/* Frames that the driver knows to be missing from a recording. */
struct agent_gap {
    uint64_t frames; /* Or 0 if that is not known. */
    struct bytes text;
};

/* A message owns no memory. */
struct agent_message {
    enum agent_type type;
    union {
        struct agent_hello hello;
        struct agent_recording recording;
        struct agent_status status;
        struct agent_gap gap;
        struct bytes bytes;
    };
};

void agent_message_encode(struct buffer *, const struct agent_message *);

/* Takes the first message off 'rest'.  NEXT_END means that it is not all there
 * yet.  One of an unknown type has only its type. */
enum next agent_message_next(struct bytes *rest, struct agent_message *,
                             struct error *);

/* "datarecord" or "datareplay". */
const char *agent_role_name(uint64_t role);

#endif
