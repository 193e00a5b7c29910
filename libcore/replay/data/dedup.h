/* Reduces a merged trace to one copy of each data packet: the one from where it
 * entered the network.
 *
 * A packet that went to the controller there is mirrored only when the
 * controller sends it on, so its copy is moved back to just before its
 * packet-in.  One that the controller never sent on has no copy, and is taken
 * from its packet-in.  Sightings belong together if they are within
 * DEDUP_WINDOW. */

#ifndef REPLAY_DATA_DEDUP_H
#define REPLAY_DATA_DEDUP_H

#include "base/timestamp.h"
#include "replay/data/ingress.h"
#include "trace/selection.h"

#define DEDUP_WINDOW (2 * SECOND)

/* Data packets. */
struct dedup_counts {
    uint64_t kept;
    uint64_t repeats;  /* Further copies of a packet. */
    uint64_t carried;  /* Only a packet-out brings them in. */
    uint64_t unplaced; /* Their switch or port is not known. */

    /* Among those that are kept. */
    uint64_t recovered; /* From packet-ins. */
    uint64_t midway;    /* First seen where another switch had sent them. */
    uint64_t undecided; /* Their place of entry is a guess. */
    struct ingress_place
        rivals[2]; /* Where the first undecided one was seen. */
};

/* Without 'emit' a dedup only gathers evidence, for a second one that gets
 * the same events. */
struct dedup_options {
    struct ingress *ingress;
    void (*emit)(void *context, const struct trace_event *);
    void *context;

    /* Only the packets that this selects can be undecided.  May be NULL. */
    struct selection *selection;

    bool recovers; /* Takes packets from packet-ins. */

    /* The packets are for one interface, and no message is played.  So each is
     * kept, wherever it entered, and one pass gathers the evidence too. */
    bool packets_only;
};

struct dedup *dedup_create(const struct dedup_options *);

/* Emits the rest, and frees the dedup. */
struct dedup_counts dedup_finish(struct dedup *);

/* A packet must be Ethernet.  'fallback_port' is its in_port if all else fails,
 * or 0.  An event that is 'bystander' passes without being looked at. */
void dedup_take(struct dedup *, const struct trace_event *,
                uint32_t fallback_port, bool is_bystander);

#endif
