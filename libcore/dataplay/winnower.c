#include "dataplay/winnower.h"

#include <sys/queue.h>

#include "dataplay/fingerprint.h"
#include "replay/glance.h"

/* A rule may both mirror a packet and send it to the controller. */
#define SAME_MOMENT (50 * MILLISECOND)

enum {
    MOST_BYTES = 256 << 20, /* Past this the window shrinks. */
    MOST_SIGHTINGS = 64,    /* Places that one packet is followed to. */
    MOST_COMPARISONS = 256, /* Between a copy and waiting packet-ins. */
};

/* All that was seen at one place of the packets with one fingerprint. */
struct sighting {
    struct place place;
    int64_t last_seen;
    int64_t last_copy; /* That no packet-in has claimed, or 0. */
    uint8_t ttl;
    uint64_t copies, packet_ins;
    uint64_t releases; /* By the controller, on this switch. */
};

struct packet {
    struct hash_node node;
    size_t users; /* Items. */
    VECTOR(struct sighting) sightings;
    TAILQ_HEAD(, item) packet_ins; /* That have no copy yet. */
    bool has_packet_in;
    bool is_controllers; /* It first appeared in a packet-out. */
};

struct item {
    TAILQ_ENTRY(item) in_window;
    struct trace_event *event; /* NULL once it has been emitted. */
    int64_t time;
    size_t size;
    struct packet *packet; /* Or NULL. */
    struct place place;

    /* Of a packet-in that waits for its copy. */
    TAILQ_ENTRY(item) in_packet;
    struct bytes frame;
};

/* Items are emitted one window after their time and freed after two, so each is
 * judged by a window on either side. */
struct winnower {
    struct winnower_options options;
    struct winnower_counts counts;
    struct hash_table packets;
    TAILQ_HEAD(, item) window;
    struct item *pending; /* The first that is not yet emitted. */
    size_t size;
    int64_t now;
    struct arena arena;
};

struct winnower *
winnower_create(const struct winnower_options *options)
{
    struct winnower *winnower = xcalloc(1, sizeof *winnower);

    winnower->options = *options;
    TAILQ_INIT(&winnower->window);
    return winnower;
}

static bool
is_within(int64_t earlier, int64_t later, int64_t span)
{
    return earlier >= later
           || (uint64_t) later - (uint64_t) earlier <= (uint64_t) span;
}

/* Judging. */

static const struct sighting *
find_entry(struct winnower *winnower, const struct item *item)
{
    const struct sighting *entry = NULL;

    for (size_t i = 0; i < item->packet->sightings.count; i++) {
        const struct sighting *sighting = &item->packet->sightings.items[i];

        if ((sighting->copies || sighting->releases)
            && is_within(sighting->last_seen, item->time, WINNOWER_WINDOW)
            && (!entry
                || ingress_precedes(winnower->options.ingress, sighting->place,
                                    entry->place))) {
            entry = sighting;
        }
    }
    return entry;
}

static bool
keeps_copy(struct winnower *winnower, const struct item *item)
{
    struct winnower_counts *counts = &winnower->counts;
    const struct sighting *entry = find_entry(winnower, item);

    if (item->packet->is_controllers || item->place.port == PORT_CONTROLLER
        || (entry && !entry->copies)) {
        counts->carried++;
    } else if (entry && !place_equals(entry->place, item->place)) {
        counts->repeats++;
    } else if (!item->place.port) {
        counts->unplaced++;
    } else {
        counts->kept++;
        return true;
    }
    return false;
}

static void
stop_waiting(struct item *item)
{
    if (item->frame.size) {
        TAILQ_REMOVE(&item->packet->packet_ins, item, in_packet);
        item->frame.size = 0;
    }
}

static void
emit_pending(struct winnower *winnower)
{
    struct item *item = winnower->pending;

    winnower->pending = TAILQ_NEXT(item, in_window);
    if (winnower->options.emit
        && (item->event->kind != TRACE_PACKET || keeps_copy(winnower, item))) {
        winnower->options.emit(winnower->options.context, item->event);
    }
    stop_waiting(item);
    free(item->event);
    item->event = NULL;
    winnower->size -= item->size;
}

static void
forget_first(struct winnower *winnower)
{
    struct item *item = TAILQ_FIRST(&winnower->window);
    /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it misreads TAILQ_REMOVE. */
    struct packet *packet = item->packet;

    TAILQ_REMOVE(&winnower->window, item, in_window);
    winnower->size -= sizeof *item + sizeof *packet;
    if (packet && !--packet->users) {
        hash_table_remove(&winnower->packets, &packet->node);
        free(packet->sightings.items);
        free(packet);
    }
    free(item);
}

static void
slide(struct winnower *winnower, size_t most_bytes)
{
    for (struct item *first; (first = TAILQ_FIRST(&winnower->window));) {
        const struct item *pending = winnower->pending;
        bool is_full = winnower->size > most_bytes;

        if (pending
            && (is_full
                || !is_within(pending->time, winnower->now, WINNOWER_WINDOW))) {
            emit_pending(winnower);
        }
        if (first != winnower->pending
            && (is_full
                || !is_within(first->time, winnower->now,
                              2 * WINNOWER_WINDOW))) {
            forget_first(winnower);
        } else if (pending == winnower->pending) {
            return;
        }
    }
}

struct winnower_counts
winnower_finish(struct winnower *winnower)
{
    while (winnower->pending) {
        emit_pending(winnower);
    }
    slide(winnower, 0);

    struct winnower_counts counts = winnower->counts;
    hash_table_destroy(&winnower->packets);
    arena_destroy(&winnower->arena);
    free(winnower);
    return counts;
}

/* Sighting. */

static void
attach_packet(struct winnower *winnower, struct item *item, uint64_t hash)
{
    struct packet *packet =
        hash_node_owner(hash_table_find(&winnower->packets, hash),
                        offsetof(struct packet, node));

    if (!packet) {
        packet = xcalloc(1, sizeof *packet);
        TAILQ_INIT(&packet->packet_ins);
        hash_table_insert(&winnower->packets, &packet->node, hash);
    }
    packet->users++;
    item->packet = packet;
}

/* Returns NULL if the packet has been to too many places. */
static struct sighting *
sight(struct item *item, const struct fingerprint *print)
{
    struct packet *packet = item->packet;
    size_t i = 0;

    while (i < packet->sightings.count
           && !place_equals(packet->sightings.items[i].place, item->place)) {
        i++;
    }
    if (i == MOST_SIGHTINGS) {
        return NULL;
    }
    if (i == packet->sightings.count) {
        VECTOR_PUSH(&packet->sightings,
                    (struct sighting){.place = item->place, .ttl = print->ttl});
    }
    packet->sightings.items[i].last_seen = item->time;
    return &packet->sightings.items[i];
}

/* Compares a packet's first copy or packet-in at a place with earlier ones. */
static void
gather_evidence(struct winnower *winnower, const struct item *item,
                const struct sighting *here)
{
    struct ingress *ingress = winnower->options.ingress;
    bool is_copy = item->event->kind == TRACE_PACKET;

    if (winnower->options.emit || (is_copy ? here->copies : here->packet_ins)) {
        return;
    }
    if (item->packet->is_controllers && !is_copy) {
        ingress_note_link(ingress, here->place);
    }
    for (size_t i = 0; i < item->packet->sightings.count; i++) {
        const struct sighting *there = &item->packet->sightings.items[i];

        if (there == here
            || !is_within(there->last_seen, item->time, WINNOWER_WINDOW)) {
            continue;
        }
        if (there->ttl > here->ttl || (!is_copy && there->releases)) {
            ingress_note_order(ingress, there->place, here->place);
            ingress_note_link(ingress, here->place);
        } else if (there->ttl < here->ttl) {
            ingress_note_order(ingress, here->place, there->place);
        } else if (!there->packet_ins && !(is_copy && here->packet_ins)) {
            ingress_note_delay(ingress, there->place, here->place,
                               item->time - there->last_seen);
        }
    }
}

static void
see_packet_in(struct winnower *winnower, struct item *item)
{
    const struct trace_event *event = item->event;
    struct message_class class = message_classify(event->bytes);
    struct message message;

    if (!glance_decode(event->bytes, &winnower->arena, &message)
        || !message.packet_in.frame.size) {
        return;
    }

    struct fingerprint print = fingerprint_of(message.packet_in.frame);
    item->place =
        (struct place){event->connection.dpid, message.packet_in.in_port};
    ingress_note_sender(winnower->options.ingress, print.sender, item->place);
    attach_packet(winnower, item, print.hash);
    item->packet->has_packet_in = true;

    struct sighting *here = sight(item, &print);
    if (!here) {
        return;
    }
    gather_evidence(winnower, item, here);
    here->packet_ins++;

    /* What releases a buffer does not show the frame. */
    here->releases += message.packet_in.buffer_id != BUFFER_ID_NONE;
    if (!here->last_copy
        || !is_within(here->last_copy, item->time, SAME_MOMENT)) {
        item->frame = glance_at(event->bytes, &class, &winnower->arena).frame;
        if (item->frame.size) {
            TAILQ_INSERT_TAIL(&item->packet->packet_ins, item, in_packet);
        }
    }
    here->last_copy = 0;
}

static void
see_packet_out(struct winnower *winnower, struct item *item, struct bytes frame)
{
    attach_packet(winnower, item, fingerprint_of(frame).hash);

    struct packet *packet = item->packet;
    packet->is_controllers |= !packet->has_packet_in;
    for (size_t i = 0; i < packet->sightings.count; i++) {
        struct sighting *sighting = &packet->sightings.items[i];

        sighting->releases +=
            sighting->packet_ins
            && sighting->place.dpid == item->event->connection.dpid;
    }
}

static void
see_message(struct winnower *winnower, struct item *item)
{
    const struct trace_event *event = item->event;
    struct message_class class = message_classify(event->bytes);

    arena_reset(&winnower->arena);
    if (event->message.handling == TRACE_INJECTED) {
        return;
    }
    if (class.type == MESSAGE_PACKET_IN) {
        see_packet_in(winnower, item);
    } else if (class.type == MESSAGE_PACKET_OUT) {
        struct bytes frame =
            glance_at(event->bytes, &class, &winnower->arena).frame;

        if (frame.size) {
            see_packet_out(winnower, item, frame);
        }
    }
}

/* Returns the waiting packet-in that holds the same frame, or NULL. */
static struct item *
find_packet_in(const struct item *copy)
{
    struct bytes frame = copy->event->bytes;
    size_t comparisons = 0;
    struct item *item;

    TAILQ_FOREACH (item, &copy->packet->packet_ins, in_packet) {
        if (comparisons++ == MOST_COMPARISONS) {
            break;
        }
        if (item->place.dpid == copy->place.dpid
            && (!copy->place.port || item->place.port == copy->place.port)
            && !memcmp(item->frame.data, frame.data,
                       MIN(item->frame.size, frame.size))) {
            return item;
        }
    }
    return NULL;
}

/* Returns false for a copy that is only a further packet-out's.  Otherwise
 * 'successor' is the item that it belongs before, or NULL. */
static bool
see_copy(struct winnower *winnower, struct item *item, uint32_t fallback_port,
         struct item **successor)
{
    struct trace_event *event = item->event;
    struct fingerprint print = fingerprint_of(event->bytes);

    attach_packet(winnower, item, print.hash);
    item->place = (struct place){event->connection.dpid, event->packet.in_port};
    *successor = find_packet_in(item);
    if (*successor) {
        item->place = (*successor)->place;
        item->time = event->time = (*successor)->time;
        stop_waiting(*successor);
    } else if (!item->place.port && event->connection.dpid_state) {
        uint32_t port = ingress_port_of(winnower->options.ingress, print.sender,
                                        item->place.dpid);

        item->place.port = port ? port : fallback_port;
    }
    if (!event->connection.dpid_state) {
        item->place.port = 0;
    }
    event->packet.in_port = item->place.port;

    struct sighting *here = sight(item, &print);
    if (!here) {
        return true;
    }
    gather_evidence(winnower, item, here);
    here->copies++;
    here->last_copy = *successor ? 0 : item->time;
    return *successor || here->copies <= here->packet_ins
           || here->copies > here->releases;
}

void
winnower_take(struct winnower *winnower, const struct trace_event *event,
              uint32_t fallback_port, bool is_bystander)
{
    struct item *item = xcalloc(1, sizeof *item);
    struct item *successor = NULL;

    item->event = trace_event_clone(event);
    item->size = trace_event_clone_size(event);
    item->time = winnower->now = event->time;
    if (event->kind == TRACE_MESSAGE && !is_bystander) {
        see_message(winnower, item);
    } else if (event->kind == TRACE_PACKET
               && !see_copy(winnower, item, fallback_port, &successor)) {
        winnower->counts.repeats++;
        item->packet->users--; /* Its packet-in keeps the packet alive. */
        free(item->event);
        free(item);
        return;
    }

    winnower->size += item->size + sizeof *item + sizeof(struct packet);
    if (successor) {
        TAILQ_INSERT_BEFORE(successor, item, in_window);
    } else {
        TAILQ_INSERT_TAIL(&winnower->window, item, in_window);
    }
    if (winnower->pending == successor) {
        winnower->pending = item;
    }
    slide(winnower, MOST_BYTES);
}
