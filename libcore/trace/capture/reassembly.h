/* Puts one direction of a TCP connection in order, for its splitter.
 *
 * Places in the stream are 64-bit offsets, which do not wrap.  A segment that
 * comes early is held until the hole before it fills, or until the owner tires
 * of waiting.  Without a SYN the first segments are held too, since any of them
 * may turn out to be the earliest. */

#ifndef TRACE_CAPTURE_REASSEMBLY_H
#define TRACE_CAPTURE_REASSEMBLY_H

#include <sys/queue.h>

#include "trace/capture/message_splitter.h"
#include "trace/capture/tcp_segment.h"

struct reassembly {
    struct splitter splitter;

    bool seen;    /* A segment was seen, so 'base' is set. */
    bool started; /* It is settled where the stream's bytes begin. */
    bool has_syn;
    bool has_fin;
    bool trusts_acknowledgments;

    uint32_t base;       /* Adding an offset gives a sequence number. */
    uint64_t first;      /* The offset of the first byte. */
    uint64_t next;       /* The offset of the first byte not yet passed on. */
    uint64_t reached;    /* How far the sender is known to have got. */
    struct stamp latest; /* The latest stamp among the bytes passed on. */

    TAILQ_HEAD(held_list, held_segment) held; /* By offset. */
    size_t held_count;
    size_t held_bytes;
};

/* The reassembly must start as zeros, and must not move afterwards. */
void reassembly_init(struct reassembly *);

/* Frees what is held.  The sequence numbers keep their meaning. */
void reassembly_clear(struct reassembly *);

/* Whether the segment belongs to a later connection between the same ports. */
bool reassembly_is_foreign(const struct reassembly *,
                           const struct tcp_segment *);

/* Whether the segment has bytes beyond all that were seen. */
bool reassembly_is_news(const struct reassembly *, const struct tcp_segment *);

/* Returns the offset after the segment if it was held, or else 0. */
uint64_t reassembly_add(struct reassembly *, const struct tcp_segment *,
                        struct stamp);

/* Takes note of what the other direction acknowledges. */
void reassembly_acknowledge(struct reassembly *, uint32_t acknowledgment);

/* Whether all bytes before 'offset' were passed on, or given up. */
bool reassembly_has_passed(const struct reassembly *, uint64_t offset);

/* Stops waiting for the stream's start, and for holes before 'offset'. */
void reassembly_settle(struct reassembly *, uint64_t offset);

/* Stops waiting for anything, and ends the splitter's stream. */
void reassembly_finish(struct reassembly *, struct stamp);

#endif
