/* Follows the replayed packets through the live switches, so that each is
 * delivered once.
 *
 * Whether a packet meets a new rule or goes to the controller is a race, which
 * a replay may not decide as the recording did.  So a recorded packet-out of a
 * replayed packet is an answer: it goes out only once the live switch has
 * asked.  And a packet that gets to a switch ahead of the rule that it met in
 * the recording is a miss, which goes through the table again after that rule.
 */

#ifndef REPLAY_DATA_INFLIGHT_H
#define REPLAY_DATA_INFLIGHT_H

#include "base/buffer.h"
#include "base/lru.h"
#include "base/memory.h"

enum { INFLIGHT_MAX_MISSES = 1024 };

/* A packet-out whose packet-in has not come. */
struct held_answer {
    uint64_t clock;
    uint64_t needs; /* This many live packet-ins. */
    struct buffer message;
    size_t frame_size; /* The frame ends the message. */
};

/* The packet-ins of one switch for the packets with one fingerprint. */
struct inflight_visit {
    uint64_t dpid;      /* The live one. */
    bool by_packet_out; /* A packet-out sent it to the table. */
    uint64_t recorded, live;
    uint64_t misses;  /* Live packet-ins for want of a rule. */
    uint64_t answers; /* Recorded packet-outs. */
    uint64_t resent;  /* Packets that went through the table again. */
    VECTOR(struct buffer) frames; /* Of the latest live packet-ins. */
    VECTOR(struct held_answer) held;
};

/* A live packet-in for want of a rule. */
struct miss {
    uint64_t fingerprint;
    uint64_t dpid;
    uint32_t in_port;
};

/* All zeros has no packet. */
struct inflight {
    /* Complete after inflight_clear(). */
    uint64_t strays;  /* Live packet-ins beyond the recorded ones. */
    uint64_t unasked; /* Answers that were never sent. */
    uint64_t resent;
    uint64_t stranded;  /* Strays that met no rule, and so got no further. */
    uint64_t overtaken; /* Resent after the next of their flow had passed. */

    /* Private. */
    VECTOR(struct miss) misses;
    struct lru flights;
    uint64_t launches;
    struct flow_end *flow_ends;
};

/* Forgets every packet and frees all memory, but keeps the counts. */
void inflight_clear(struct inflight *);

/* A packet has been sent.  'time' is its recorded one. */
void inflight_launch(struct inflight *, uint64_t fingerprint, int64_t time);

/* Says that the packet just launched is of this flow, whose packets keep their
 * order. */
void inflight_note_flow(struct inflight *, uint64_t fingerprint, uint64_t flow);

/* Returns NULL unless such a packet was sent lately.  The visit lasts until the
 * next call to this module. */
struct inflight_visit *inflight_visit(struct inflight *, uint64_t fingerprint,
                                      uint64_t dpid);

/* Returns a number that is greater for a packet that was sent later, or 0. */
uint64_t inflight_rank(const struct inflight *, uint64_t fingerprint);

/* Counts a live packet-in. */
void inflight_hear(struct inflight_visit *, struct bytes frame);

/* Notes that the packet-in which was just counted is a miss. */
void inflight_note_miss(struct inflight *, struct miss);

/* Takes the oldest miss at a switch that the recording does not account for, of
 * a packet that was sent shortly before the recorded 'time', and before that of
 * 'rank'.  Returns its frame, which is then to be sent again, or no bytes if
 * there is none. */
struct bytes inflight_take_miss(struct inflight *, uint64_t dpid, int64_t time,
                                uint64_t rank, uint32_t *in_port);

/* The frame of a live packet-in, counted from 1, or no bytes if it is too old.
 */
struct bytes inflight_frame(const struct inflight_visit *, uint64_t number);

#endif
