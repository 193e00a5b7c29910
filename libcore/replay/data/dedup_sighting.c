/* Notes where each packet was seen, and matches its copies, its packet-ins and
 * the controller's answers with each other: see dedup_window.h. */

#include "model/network/discovery.h"
#include "openflow/message/message_peek.h"
#include "packet/lldp.h"
#include "replay/data/dedup_window.h"
#include "replay/data/fingerprint.h"
#include "trace/capture/fragment.h"

/* A rule may both mirror a packet and send it to the controller, and the
 * packet-in may then queue for this long. */
#define MAX_PACKET_IN_DELAY (500 * MILLISECOND)

enum {
    MAX_SIGHTINGS = 64,    /* Places that one packet is followed to. */
    MAX_COMPARISONS = 256, /* Of an item with waiting items. */
};

/* Packets. */

static struct packet *
find_packet(const struct dedup *dedup, uint64_t hash)
{
    return hash_node_owner(hash_table_find(&dedup->packets, hash),
                           offsetof(struct packet, node));
}

static struct packet *
hold_packet(struct dedup *dedup, uint64_t hash)
{
    struct packet *packet = find_packet(dedup, hash);

    if (!packet) {
        packet = xcalloc(1, sizeof *packet);
        TAILQ_INIT(&packet->lone_copies);
        TAILQ_INIT(&packet->lone_packet_ins);
        TAILQ_INIT(&packet->unanswered);
        hash_table_insert(&dedup->packets, &packet->node, hash);
    }
    packet->users++;
    return packet;
}

static void
release_packet(struct dedup *dedup, struct packet *packet)
{
    if (packet && !--packet->users) {
        hash_table_remove(&dedup->packets, &packet->node);
        free(packet->sightings.items);
        free(packet);
    }
}

void
sighting_forget(struct dedup *dedup, struct item *item)
{
    release_packet(dedup, item->packet);
    release_packet(dedup, item->passage);
}

static uint64_t
hash_passage(uint64_t core, uint64_t dpid)
{
    return hash_uint(dpid, hash_uint(core, 0));
}

bool
sighting_has_passed(const struct dedup *dedup, const struct item *item,
                    uint64_t dpid)
{
    return find_packet(dedup, hash_passage(item->core, dpid));
}

static struct fingerprint
attach_packet(struct dedup *dedup, struct item *item, struct bytes frame)
{
    struct fingerprint print = fingerprint_of(frame);

    item->packet = hold_packet(dedup, print.hash);
    item->core = print.core;
    item->place.dpid = item->event->connection.dpid;
    item->body =
        (struct bytes){frame.data + print.body, frame.size - print.body};
    return print;
}

/* Waiting for counterparts. */

static void
start_waiting(struct waiters *line, struct waiter *waiter, struct item *item)
{
    *waiter = (struct waiter){.line = line, .item = item};
    TAILQ_INSERT_TAIL(line, waiter, link);
}

static void
stop_waiting(struct waiter *waiter)
{
    if (waiter->line) {
        TAILQ_REMOVE(waiter->line, waiter, link);
        waiter->line = NULL;
    }
}

static void
stop_awaiting_answer(struct dedup *dedup, struct item *packet_in)
{
    stop_waiting(&packet_in->answering);
    if (packet_in->by_buffer.hash) {
        hash_table_remove(&dedup->buffers, &packet_in->by_buffer);
        packet_in->by_buffer.hash = 0;
    }
}

void
sighting_close(struct dedup *dedup, struct item *item)
{
    stop_waiting(&item->pairing);
    stop_awaiting_answer(dedup, item);
}

/* Compares two items that have the same fingerprint.  Either may be cut
 * short. */
static bool
holds_same_packet(const struct item *a, const struct item *b)
{
    return a->place.dpid == b->place.dpid
           && (!a->place.port || !b->place.port
               || a->place.port == b->place.port)
           && !memcmp(a->body.data, b->body.data,
                      MIN(a->body.size, b->body.size));
}

/* Returns the oldest packet-in that holds the item's packet, or NULL. */
static struct item *
find_packet_in(const struct waiters *line, const struct item *item)
{
    const struct waiter *waiter = TAILQ_FIRST(line);

    for (int i = 0; waiter && i < MAX_COMPARISONS; i++) {
        if (holds_same_packet(waiter->item, item)) {
            return waiter->item;
        }
        waiter = TAILQ_NEXT(waiter, link);
    }
    return NULL;
}

/* Returns whether a copy came just before the packet-in.  If too many copies
 * are alike to compare, it assumes so, lest a packet be sent twice. */
static bool
claim_copy(const struct item *packet_in)
{
    size_t comparisons = 0;
    struct waiter *waiter;

    TAILQ_FOREACH_REVERSE(waiter, &packet_in->packet->lone_copies, waiters,
                          link)
    {
        if (!is_within(waiter->item->time, packet_in->time,
                       MAX_PACKET_IN_DELAY)) {
            break;
        }
        if (++comparisons == MAX_COMPARISONS
            || holds_same_packet(waiter->item, packet_in)) {
            stop_waiting(waiter);
            return true;
        }
    }
    return false;
}

/* Places. */

struct sighting *
sighting_of(const struct item *item)
{
    for (size_t i = 0; i < item->packet->sightings.count; i++) {
        if (place_equals(item->packet->sightings.items[i].place, item->place)) {
            return &item->packet->sightings.items[i];
        }
    }
    return NULL;
}

/* Returns NULL if the packet has been to too many places. */
static struct sighting *
sight(struct item *item, const struct fingerprint *print)
{
    struct packet *packet = item->packet;

    if (!sighting_of(item) && packet->sightings.count < MAX_SIGHTINGS) {
        VECTOR_PUSH(&packet->sightings,
                    (struct sighting){.place = item->place, .ttl = print->ttl});
    }

    struct sighting *here = sighting_of(item);
    if (here) {
        here->last_seen = item->time;
    }
    return here;
}

static bool
gathers_evidence(const struct dedup *dedup)
{
    return !dedup->options.emit || dedup->options.packets_only;
}

/* Compares a packet's first copy or packet-in at a place with earlier ones. */
static void
gather_evidence(struct dedup *dedup, const struct item *item,
                const struct sighting *here)
{
    struct ingress *ingress = dedup->options.ingress;
    bool is_copy = item->event->kind == TRACE_PACKET;

    if (!gathers_evidence(dedup)
        || (is_copy ? here->copies : here->packet_ins)) {
        return;
    }
    if (item->packet->is_controllers && !is_copy) {
        ingress_note_link(ingress, here->place);
    }
    for (size_t i = 0; i < item->packet->sightings.count; i++) {
        const struct sighting *there = &item->packet->sightings.items[i];

        if (there == here
            || !is_within(there->last_seen, item->time, DEDUP_WINDOW)) {
            continue;
        }
        if (there->ttl > here->ttl || (!is_copy && there->releases)) {
            ingress_note_order(ingress, there->place, here->place);
            ingress_note_link(ingress, here->place);
        } else if (there->ttl < here->ttl) {
            ingress_note_order(ingress, here->place, there->place);
        } else if (there->place.dpid == here->place.dpid && !there->packet_ins
                   && !(is_copy && here->packet_ins)) {
            ingress_note_delay(ingress, there->place, here->place,
                               item->time - there->last_seen);
        }
    }
}

/* What the recorder selected. */

void
sighting_see_note(struct dedup *dedup, struct bytes text)
{
    size_t prefix = strlen(MIRROR_FILTER_NOTE);
    struct buffer rest = {0};
    struct error error;

    if (text.size >= prefix && !memcmp(text.data, MIRROR_FILTER_NOTE, prefix)) {
        buffer_put(&rest, text.data + prefix, text.size - prefix);
        mirror_filter_destroy(&dedup->filter);
        dedup->filter = (struct mirror_filter){0};
        dedup->has_filter =
            mirror_filter_parse(&dedup->filter, buffer_string(&rest), &error);
        buffer_destroy(&rest);
    }
}

static bool
was_selected(struct dedup *dedup, const struct item *packet_in)
{
    struct frame_layout layout;
    struct fragment fragment;
    struct header header;

    if (!dedup->has_filter) {
        return true;
    }
    frame_parse(packet_in->frame, &header, &layout);
    header_set(&header, FIELD_IN_PORT, packet_in->place.port);

    bool is_selected = mirror_filter_keeps(&dedup->filter, &header);
    if (!fragment_parse(packet_in->frame, &header, &layout, &fragment)) {
        return is_selected;
    }
    if (is_selected) {
        dedup->selected_datagram = fragment.datagram;
    }
    return dedup->selected_datagram == fragment.datagram;
}

/* A packet that got past the first table was mirrored there, and may have been
 * rewritten since.  A probe comes with its packet-out. */
static bool
is_recoverable(struct dedup *dedup, const struct item *item,
               const struct packet_in *in)
{
    uint64_t neighbor;

    return dedup->options.recovers && dedup->options.emit && !in->table
           && in->in_port && in->in_port != PORT_CONTROLLER
           && item->frame.size >= FRAME_ETHERNET_SIZE
           && !(lldp_is_probe(item->frame)
                && ingress_find_neighbor(dedup->options.ingress, item->place,
                                         &neighbor))
           && was_selected(dedup, item);
}

/* Messages. */

static uint64_t
hash_buffer(uint64_t dpid, uint32_t buffer_id)
{
    return hash_uint(buffer_id, dpid) | 1;
}

static struct item *
find_buffered(const struct dedup *dedup, uint64_t hash)
{
    return hash_node_owner(hash_table_find(&dedup->buffers, hash),
                           offsetof(struct item, by_buffer));
}

static void
await_answer(struct dedup *dedup, struct item *item, uint32_t buffer_id)
{
    start_waiting(&item->packet->unanswered, &item->answering, item);
    if (buffer_id != BUFFER_ID_NONE) {
        uint64_t hash = hash_buffer(item->place.dpid, buffer_id);
        struct item *previous = find_buffered(dedup, hash);

        if (previous) {
            stop_awaiting_answer(dedup, previous);
        }
        hash_table_insert(&dedup->buffers, &item->by_buffer, hash);
    }
}

static bool
is_for_other_recipient(struct sighting *here, const struct item *item,
                       const struct packet_in *in)
{
    uint64_t recipient =
        hash_uint(in->cookie, hash_uint(in->table, item->event->connection.id));

    if (here->packet_ins && recipient != here->recipient
        && is_within(here->last_packet_in, item->time, MAX_PACKET_IN_DELAY)) {
        return true;
    }
    here->recipient = recipient;
    here->last_packet_in = item->time;
    return false;
}

static void
see_packet_in(struct dedup *dedup, struct item *item, struct bytes frame)
{
    struct message message;
    const struct packet_in *in = &message.packet_in;

    if (!message_peek_decode(item->event->bytes, &dedup->arena, &message)) {
        return;
    }

    struct fingerprint print = attach_packet(dedup, item, frame);
    item->place.port = in->in_port;
    item->frame = frame;
    item->length = MAX(in->total_length, frame.size);
    item->packet->has_packet_in = true;
    ingress_note_sender(dedup->options.ingress, print.sender, item->place);

    struct sighting *here = sight(item, &print);
    if (!here || is_for_other_recipient(here, item, in)) {
        return;
    }
    gather_evidence(dedup, item, here);
    here->packet_ins++;
    await_answer(dedup, item, in->buffer_id);
    if (!claim_copy(item)) {
        start_waiting(&item->packet->lone_packet_ins, &item->pairing, item);
        item->is_recoverable = is_recoverable(dedup, item, in);
    }
}

/* 'packet_in' is the one that it answers, or NULL if that is not known. */
static void
see_release(struct dedup *dedup, struct item *item, struct packet *packet,
            struct item *packet_in)
{
    for (size_t i = 0; i < packet->sightings.count; i++) {
        struct sighting *sighting = &packet->sightings.items[i];

        sighting->releases +=
            sighting->packet_ins
            && sighting->place.dpid == item->event->connection.dpid;
    }
    if (packet_in) {
        stop_awaiting_answer(dedup, packet_in);
        packet_in->answer = item->number;
        item->question = packet_in->number;
    }
}

void
sighting_see_message(struct dedup *dedup, struct item *item)
{
    const struct trace_event *event = item->event;
    struct message_class class = message_classify(event->bytes);

    arena_reset(&dedup->arena);
    if (event->message.handling == TRACE_INJECTED) {
        return;
    }
    if (gathers_evidence(dedup)) {
        ingress_observe(dedup->options.ingress, event);
    }

    struct message_peek peek =
        message_peek_at(event->bytes, &class, &dedup->arena);
    if (class.type == MESSAGE_PACKET_IN) {
        if (peek.frame.size) {
            see_packet_in(dedup, item, peek.frame);
        }
    } else if (peek.buffer_id != BUFFER_ID_NONE) {
        struct item *packet_in = find_buffered(
            dedup, hash_buffer(event->connection.dpid, peek.buffer_id));

        if (packet_in) {
            see_release(dedup, item, packet_in->packet, packet_in);
        }
    } else if (peek.frame.size) {
        attach_packet(dedup, item, peek.frame);
        item->packet->is_controllers |= !item->packet->has_packet_in;
        see_release(dedup, item, item->packet,
                    find_packet_in(&item->packet->unanswered, item));
    }
}

/* Copies. */

bool
sighting_see_copy(struct dedup *dedup, struct item *item,
                  uint32_t fallback_port, struct item **successor)
{
    struct trace_event *event = item->event;
    struct fingerprint print = attach_packet(dedup, item, event->bytes);

    item->place.port = event->packet.in_port;
    *successor = find_packet_in(&item->packet->lone_packet_ins, item);
    if (*successor) {
        item->place = (*successor)->place;
        item->time = event->time = (*successor)->time;
        event->clock = 0;
        stop_waiting(&(*successor)->pairing);
    } else if (!item->place.port && event->connection.dpid_state) {
        uint32_t port = ingress_port_of(dedup->options.ingress, print.sender,
                                        item->place.dpid);

        item->place.port = port ? port : fallback_port;
    }
    if (!event->connection.dpid_state) {
        item->place.port = 0;
    }
    event->packet.in_port = item->place.port;
    if (dedup->options.emit) {
        item->passage =
            hold_packet(dedup, hash_passage(print.core, item->place.dpid));
    }

    struct sighting *here = sight(item, &print);
    if (!here) {
        return true;
    }
    gather_evidence(dedup, item, here);
    here->length = event->packet.length;
    here->copies++;
    if (*successor) {
        return true;
    }

    /* Each packet-out makes a copy, also a second one or a very late one. */
    uint64_t copies = here->copies + here->recovered;
    if (copies > here->packet_ins && here->copies <= here->releases) {
        return false;
    }
    start_waiting(&item->packet->lone_copies, &item->pairing, item);
    return true;
}
