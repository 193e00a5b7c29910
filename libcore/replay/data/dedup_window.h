/* The inside of a dedup: the events of the last seconds, and where each of
 * their packets was seen.
 *
 * dedup_sighting.c enters events into the window, and dedup.c judges them as
 * they leave it. */

#ifndef REPLAY_DATA_DEDUP_WINDOW_H
#define REPLAY_DATA_DEDUP_WINDOW_H

#include <sys/queue.h>

#include "record/mirror/mirror_filter.h"
#include "replay/data/dedup.h"

/* All that was seen at one place of the packets with one fingerprint. */
struct sighting {
    struct ingress_place place;
    int64_t last_seen;
    uint8_t ttl;
    uint32_t length;
    uint64_t copies, packet_ins;
    uint64_t releases;  /* By the controller, on this switch. */
    uint64_t recovered; /* From packet-ins. */

    /* Several controllers or rules may each get a packet-in of one packet, so
     * only one recipient's packet-ins are counted. */
    uint64_t recipient;
    int64_t last_packet_in;
};

/* An item's place in a line of those that wait for a counterpart. */
struct waiter {
    TAILQ_ENTRY(waiter) link;
    struct waiters *line; /* NULL unless it waits. */
    struct item *item;
};

TAILQ_HEAD(waiters, waiter);

struct packet {
    struct hash_node node;
    size_t users; /* Items. */
    VECTOR(struct sighting) sightings;
    struct waiters lone_copies;     /* That have no packet-in. */
    struct waiters lone_packet_ins; /* That have no copy. */
    struct waiters unanswered;      /* Packet-ins. */
    bool has_packet_in;
    bool is_controllers; /* It first appeared in a packet-out. */
    bool is_kept;        /* A copy has been emitted. */
};

struct item {
    TAILQ_ENTRY(item) in_window;
    struct trace_event *event; /* NULL once it has been emitted. */
    uint64_t number;           /* From 1, in the order of the trace. */
    int64_t time;
    size_t size;

    /* Of a copy or a packet-in.  The bytes are the event's. */
    struct packet *packet;
    struct packet *passage; /* Counts untranslated fields, by switch. */
    uint64_t core;
    struct ingress_place place;
    struct bytes body;
    struct waiter pairing;

    /* Of a packet-in. */
    struct bytes frame;
    uint32_t length;
    bool is_recoverable;
    struct waiter answering;
    struct hash_node by_buffer; /* Its hash is 0 unless it is in the table. */
    uint64_t answer;            /* The number of the message, or 0. */

    uint64_t question; /* Of an answer: the number of the packet-in. */
};

/* Items are emitted one window after their time and freed after two, so each is
 * judged by a window on either side. */
struct dedup {
    struct dedup_options options;
    struct dedup_counts counts;
    struct hash_table packets;
    struct hash_table buffers;  /* Unanswered packet-ins that have one. */
    struct hash_table backlogs; /* Of switches: see dedup.c. */
    TAILQ_HEAD(, item) window;
    struct item *pending; /* The first that is not yet emitted. */
    uint64_t items;
    size_t size;
    int64_t now;
    struct arena arena;

    /* What the recorder mirrored, if the trace says. */
    bool has_filter;
    struct mirror_filter filter;
    uint64_t selected_datagram; /* Of the latest selected first fragment. */
};

static inline bool
is_within(int64_t earlier, int64_t later, int64_t span)
{
    return earlier >= later
           || (uint64_t) later - (uint64_t) earlier <= (uint64_t) span;
}

/* dedup_sighting.c */

void sighting_see_note(struct dedup *, struct bytes text);
void sighting_see_message(struct dedup *, struct item *);

/* Returns false for a copy that only repeats another at its place.  Otherwise
 * 'successor' is the item that it belongs before, or NULL. */
bool sighting_see_copy(struct dedup *, struct item *, uint32_t fallback_port,
                       struct item **successor);

/* Returns NULL if the item's packet has been to too many places. */
struct sighting *sighting_of(const struct item *);

/* Whether a copy's packet, translated or not, was seen at a switch. */
bool sighting_has_passed(const struct dedup *, const struct item *,
                         uint64_t dpid);

/* Ends an item's waits for its counterparts. */
void sighting_close(struct dedup *, struct item *);

/* Drops the item's reference to its packet. */
void sighting_forget(struct dedup *, struct item *);

#endif
