#include "model/network/discovery.h"

#include "base/map.h"
#include "base/memory.h"
#include "model/network/probe.h"
#include "openflow/message/message.h"
#include "packet/frame.h"
#include "packet/lldp.h"

enum {
    /* Probes may differ each time, so a port keeps only its latest ones. */
    PROBES_KEPT = 4,

    /* A packet-in holds at least this much by default. */
    PROBE_BYTES_COMPARED = 128,

    /* Packet-ins can name any port, and each one takes memory. */
    MAX_PORTS = 1 << 20,
};

/* A probe is known by all its bytes, or, since actions may set its addresses,
 * by those that follow them. */
enum { KEY_WHOLE, KEY_PAYLOAD, KEY_COUNT };

struct sent_probe {
    struct hash_node by_bytes;
    struct discovery_place *from; /* NULL while this is unused. */
};

struct discovery_place {
    struct discovery_sighting seen;
    struct hash_node by_port;
    struct hash_node by_mac;      /* While 'seen' has one. */
    struct discovery_place *next; /* Of the same switch. */
    struct discovery_place *peer;
    struct discovery_place *first_peer;
    bool replugged; /* Its state has changed since its peer was last heard. */
    bool several_macs;
    bool several_ips;
    struct sent_probe probes[PROBES_KEPT][KEY_COUNT];
    size_t probe_count;
};

struct discovery {
    VECTOR(struct discovery_place *) places;
    struct hash_table by_port;
    struct hash_table probes;
    struct hash_table by_mac;
    struct map by_dpid; /* Each switch's newest place. */
    uint64_t packets_heard;
    uint64_t revision;
    discovery_ports changed; /* By the last event. */
    unsigned int omitted;
    struct arena scratch;
};

struct discovery *
discovery_create(void)
{
    return xcalloc(1, sizeof(struct discovery));
}

void
discovery_destroy(struct discovery *discovery)
{
    if (discovery) {
        for (size_t i = 0; i < discovery->places.count; i++) {
            free(discovery->places.items[i]);
        }
        free(discovery->places.items);
        hash_table_destroy(&discovery->by_port);
        hash_table_destroy(&discovery->probes);
        hash_table_destroy(&discovery->by_mac);
        map_destroy(&discovery->by_dpid);
        free(discovery->changed.items);
        arena_destroy(&discovery->scratch);
        free(discovery);
    }
}

static uint64_t
hash_port(struct discovery_port port)
{
    return hash_uint(port.number, hash_uint(port.dpid, 0));
}

static struct discovery_place *
find_place(const struct discovery *discovery, struct discovery_port port)
{
    HASH_TABLE_FOR_EACH_WITH_HASH (struct discovery_place, place, by_port,
                                   hash_port(port), &discovery->by_port) {
        if (place->seen.port.dpid == port.dpid
            && place->seen.port.number == port.number) {
            return place;
        }
    }
    return NULL;
}

static uint64_t
hash_mac(const struct discovery_place *place)
{
    return hash_bytes(place->seen.mac, sizeof place->seen.mac, 0);
}

static bool
share_mac(const struct discovery_place *a, const struct discovery_place *b)
{
    return a != b && a->seen.has_mac
           && !memcmp(a->seen.mac, b->seen.mac, sizeof a->seen.mac);
}

/* The other ports with the place's sender may gain or lose that host. */
static void
note_change(struct discovery *discovery, const struct discovery_place *place)
{
    discovery->revision++;
    VECTOR_PUSH(&discovery->changed, place->seen.port);
    HASH_TABLE_FOR_EACH_WITH_HASH (struct discovery_place, other, by_mac,
                                   hash_mac(place), &discovery->by_mac) {
        if (share_mac(place, other)) {
            VECTOR_PUSH(&discovery->changed, other->seen.port);
        }
    }
}

/* A host that has moved is where it was heard last. */
static bool
has_host(const struct discovery *discovery, const struct discovery_place *place)
{
    HASH_TABLE_FOR_EACH_WITH_HASH (struct discovery_place, other, by_mac,
                                   hash_mac(place), &discovery->by_mac) {
        if (share_mac(place, other) && !other->peer
            && other->seen.heard > place->seen.heard) {
            return false;
        }
    }
    return place->seen.has_mac && !place->peer;
}

/* Returns NULL for a port that can have neither a link nor a host. */
static struct discovery_place *
add_place(struct discovery *discovery, struct discovery_port port)
{
    struct discovery_place *place = find_place(discovery, port);

    if (!place && (port.number < PORT_MAX || port.number == PORT_LOCAL)
        && discovery->places.count < MAX_PORTS) {
        place = xcalloc(1, sizeof *place);
        place->seen.port = port;
        place->next = map_get_pointer(&discovery->by_dpid, port.dpid);
        map_put_pointer(&discovery->by_dpid, port.dpid, place);
        note_change(discovery, place);
        VECTOR_PUSH(&discovery->places, place);
        hash_table_insert(&discovery->by_port, &place->by_port,
                          hash_port(port));
    }
    return place;
}

/* Leaves out zeros at the end, which a link may have added as padding. */
static uint64_t
hash_probe(struct bytes frame, unsigned int key)
{
    struct cursor cursor =
        cursor_open(frame.data, MIN(frame.size, PROBE_BYTES_COMPARED));

    cursor_skip(&cursor, key == KEY_PAYLOAD ? 2 * ETHERNET_ADDRESS_SIZE : 0);

    struct bytes rest = cursor_rest(&cursor);
    while (rest.size && !rest.data[rest.size - 1]) {
        rest.size--;
    }
    return hash_bytes(rest.data, rest.size, key);
}

static void
note_probe(struct discovery *discovery, struct discovery_place *place,
           struct bytes frame)
{
    struct sent_probe *keys = place->probes[place->probe_count++ % PROBES_KEPT];

    discovery->revision += !place->seen.probed;
    place->seen.probed = true;
    for (unsigned int key = 0; key < KEY_COUNT; key++) {
        if (keys[key].from) {
            hash_table_remove(&discovery->probes, &keys[key].by_bytes);
        }
        keys[key].from = place;
        hash_table_insert(&discovery->probes, &keys[key].by_bytes,
                          hash_probe(frame, key));
    }
}

/* Returns the one port that such a probe was sent out of, or NULL. */
static struct discovery_place *
find_sender(const struct discovery *discovery, struct bytes frame,
            unsigned int key)
{
    uint64_t hash = hash_probe(frame, key);
    struct discovery_place *sender = NULL;

    HASH_TABLE_FOR_EACH_WITH_HASH (struct sent_probe, probe, by_bytes, hash,
                                   &discovery->probes) {
        if (sender && sender != probe->from) {
            return NULL;
        }
        sender = probe->from;
    }
    return sender;
}

static bool
is_host_traffic(const struct header *header)
{
    uint64_t type = header_get(header, FIELD_ETH_TYPE);

    return type == ETH_TYPE_IPV4 || type == ETH_TYPE_ARP
           || type == ETH_TYPE_IPV6;
}

static void
observe_packet_out(struct discovery *discovery, uint64_t dpid,
                   const struct packet_out *out)
{
    struct header header;

    /* A controller that names an ingress port is passing a packet on. */
    if (out->frame.size < FRAME_ETHERNET_SIZE
        || (out->in_port && out->in_port < PORT_MAX)) {
        return;
    }
    frame_parse(out->frame, &header, NULL);
    if (is_host_traffic(&header)) {
        return;
    }
    ACTIONS_FOR_EACH (action, &out->actions) {
        struct discovery_place *place =
            action->type == ACTION_OUTPUT ? add_place(
                discovery, (struct discovery_port){dpid, action->output.port})
                                          : NULL;

        if (place) {
            note_probe(discovery, place, out->frame);
        }
    }
}

/* Whether a new link at this port may take the place of its old one. */
static bool
can_relink(const struct discovery_place *place)
{
    return !place->peer || place->replugged || place->peer->replugged;
}

static void
set_peer(struct discovery *discovery, struct discovery_place *place,
         struct discovery_place *peer)
{
    if (place->peer == peer) {
        return;
    }
    if (place->peer) {
        place->peer->peer = NULL;
        note_change(discovery, place->peer);
    }
    place->peer = peer;
    note_change(discovery, place);
}

static void
note_link(struct discovery *discovery, struct discovery_place *a,
          struct discovery_place *b)
{
    if (a->peer != b && !(can_relink(a) && can_relink(b))) {
        discovery->revision += (!a->seen.shared && !can_relink(a))
                               || (!b->seen.shared && !can_relink(b));
        a->seen.shared |= !can_relink(a);
        b->seen.shared |= !can_relink(b);
        return;
    }
    if (!a->first_peer && !b->first_peer) {
        a->first_peer = b;
        b->first_peer = a;
    }
    set_peer(discovery, a, b);
    set_peer(discovery, b, a);
    a->replugged = b->replugged = false;
}

/* Keeps an address for as long as it is the only one. */
static void
note_address(uint8_t *kept, const uint8_t *address, size_t size, bool *has,
             bool *several)
{
    *several |= *has && memcmp(kept, address, size) != 0;
    *has = !*several;
    memcpy(kept, address, size);
}

static void
forget_sender(struct discovery *discovery, struct discovery_place *place)
{
    if (place->seen.has_mac) {
        note_change(discovery, place);
        hash_table_remove(&discovery->by_mac, &place->by_mac);
    }
    place->seen.has_mac = place->seen.has_ip = false;
}

static void
note_sender(struct discovery *discovery, struct discovery_place *place,
            const struct header *header)
{
    struct discovery_sighting seen = place->seen;
    uint64_t type = header_get(header, FIELD_ETH_TYPE);

    note_address(seen.mac, header->eth_src, sizeof seen.mac, &seen.has_mac,
                 &place->several_macs);
    if (!seen.has_mac) {
        forget_sender(discovery, place);
        return;
    }
    if ((type == ETH_TYPE_IPV4 || type == ETH_TYPE_ARP)
        && header_get(header, FIELD_IP_SRC)) {
        note_address(seen.ip, header->nw_src, sizeof seen.ip, &seen.has_ip,
                     &place->several_ips);
    }

    bool is_first = !place->seen.has_mac;
    bool is_news =
        !place->peer
        && (!has_host(discovery, place) || seen.has_ip != place->seen.has_ip);
    seen.heard = ++discovery->packets_heard;
    place->seen = seen;
    if (is_first) {
        hash_table_insert(&discovery->by_mac, &place->by_mac, hash_mac(place));
    }
    if (is_news) {
        note_change(discovery, place);
    }
}

static void
observe_packet_in(struct discovery *discovery, uint64_t dpid,
                  const struct packet_in *in)
{
    struct discovery_place *place =
        add_place(discovery, (struct discovery_port){dpid, in->in_port});
    struct discovery_place *sender = NULL;
    struct discovery_port claimed;
    struct header header;

    if (!place || in->frame.size < FRAME_ETHERNET_SIZE) {
        return;
    }
    frame_parse(in->frame, &header, NULL);
    if (is_host_traffic(&header)) {
        note_sender(discovery, place, &header);
        return;
    }
    for (unsigned int key = 0; !sender && key < KEY_COUNT; key++) {
        sender = find_sender(discovery, in->frame, key);
    }
    if (!sender && probe_parse(in->frame, &claimed)) {
        sender = add_place(discovery, claimed);
    }
    if (sender && sender != place) {
        note_link(discovery, sender, place);
    }
}

static void
observe_port_status(struct discovery *discovery, uint64_t dpid,
                    const struct port_status *status)
{
    struct discovery_place *place = find_place(
        discovery, (struct discovery_port){dpid, status->port.number});

    if (place) {
        forget_sender(discovery, place);
        place->replugged = true;
        place->several_macs = place->several_ips = false;
    }
}

static void
observe_message(struct discovery *discovery, uint64_t dpid, struct bytes bytes)
{
    enum message_type type = message_classify(bytes).type;
    struct message message;
    struct error error;

    if (type != MESSAGE_PACKET_IN && type != MESSAGE_PACKET_OUT
        && type != MESSAGE_PORT_STATUS) {
        return;
    }
    arena_reset(&discovery->scratch);
    if (message_decode(bytes, NULL, &discovery->scratch, &message, &error)
        != DECODE_OK) {
        return;
    }
    if (type == MESSAGE_PACKET_IN) {
        observe_packet_in(discovery, dpid, &message.packet_in);
    } else if (type == MESSAGE_PACKET_OUT) {
        observe_packet_out(discovery, dpid, &message.packet_out);
    } else {
        observe_port_status(discovery, dpid, &message.port_status);
    }
}

void
discovery_observe(struct discovery *discovery, const struct trace_event *event)
{
    struct cursor messages = cursor_open(event->bytes.data, event->bytes.size);

    discovery->changed.count = 0;
    if (event->kind == TRACE_NOTE && event->note.omits_topology) {
        discovery->revision++;
        discovery->omitted |= event->note.omits_topology;
    }
    while (event->kind == TRACE_MESSAGE && messages.left) {
        observe_message(discovery, event->connection.dpid,
                        trace_next_message(&messages));
    }
}

uint64_t
discovery_revision(const struct discovery *discovery)
{
    return discovery->revision;
}

const discovery_ports *
discovery_changed_ports(const struct discovery *discovery)
{
    return &discovery->changed;
}

unsigned int
discovery_omitted(const struct discovery *discovery)
{
    return discovery->omitted;
}

static bool
links_agree(const struct discovery_place *a, const struct discovery_place *b)
{
    if (!a->peer || !b->peer) {
        return a->peer == b->peer;
    }
    return a->seen.shared == b->seen.shared
           && a->peer->seen.port.dpid == b->peer->seen.port.dpid
           && a->peer->seen.port.number == b->peer->seen.port.number;
}

static bool
senders_agree(const struct discovery_sighting *a,
              const struct discovery_sighting *b)
{
    return a->has_mac == b->has_mac && a->has_ip == b->has_ip
           && (!a->has_mac || !memcmp(a->mac, b->mac, sizeof a->mac))
           && (!a->has_ip || !memcmp(a->ip, b->ip, sizeof a->ip));
}

unsigned int
discovery_compare(const struct discovery *part, const struct discovery *whole)
{
    static const struct discovery_place unseen;
    unsigned int omitted = whole->omitted & ~part->omitted;

    for (size_t i = 0; i < whole->places.count; i++) {
        const struct discovery_place *place = whole->places.items[i];
        const struct discovery_place *same = find_place(part, place->seen.port);

        same = same ? same : &unseen;
        if (!links_agree(place, same)) {
            omitted |= TRACE_OMITS_LINKS;
        } else if (!place->peer && !senders_agree(&place->seen, &same->seen)) {
            omitted |= TRACE_OMITS_HOSTS;
        }
    }
    return omitted;
}

void
discovery_foresee(struct discovery *discovery, const struct discovery *earlier)
{
    discovery->omitted = earlier->omitted;
    for (size_t i = 0; i < earlier->places.count; i++) {
        const struct discovery_place *known = earlier->places.items[i];
        struct discovery_place *place =
            known->seen.probed || known->first_peer
                ? add_place(discovery, known->seen.port)
                : NULL;

        if (place) {
            place->seen.probed = known->seen.probed;
        }
        if (place && known->first_peer) {
            place->peer = add_place(discovery, known->first_peer->seen.port);
        }
    }
}

bool
discovery_find_peer(const struct discovery *discovery,
                    struct discovery_port port, struct discovery_port *peer)
{
    const struct discovery_place *place = find_place(discovery, port);

    if (!place || !place->peer) {
        return false;
    }
    *peer = place->peer->seen.port;
    return true;
}

size_t
discovery_sighting_count(const struct discovery *discovery)
{
    return discovery->places.count;
}

const struct discovery_sighting *
discovery_sighting(const struct discovery *discovery, size_t index)
{
    return &discovery->places.items[index]->seen;
}

const struct discovery_sighting *
discovery_find(const struct discovery *discovery, struct discovery_port port)
{
    const struct discovery_place *place = find_place(discovery, port);

    return place ? &place->seen : NULL;
}

const struct discovery_sighting *
discovery_next_of_switch(const struct discovery *discovery, uint64_t dpid,
                         const struct discovery_sighting *seen)
{
    const struct discovery_place *place =
        seen ? CONTAINER_OF(seen, struct discovery_place, seen)->next
             : map_get_pointer(&discovery->by_dpid, dpid);

    return place ? &place->seen : NULL;
}

bool
discovery_has_host(const struct discovery *discovery,
                   const struct discovery_sighting *seen)
{
    return has_host(discovery,
                    CONTAINER_OF(seen, struct discovery_place, seen));
}

bool
discovery_carries_probe(struct bytes wire)
{
    enum message_type type = message_classify(wire).type;
    struct arena arena = {0};
    struct message message;
    struct error error;
    bool carries =
        (type == MESSAGE_PACKET_IN || type == MESSAGE_PACKET_OUT)
        && message_decode(wire, NULL, &arena, &message, &error) == DECODE_OK
        && lldp_is_probe(type == MESSAGE_PACKET_IN ? message.packet_in.frame
                                                   : message.packet_out.frame);

    arena_destroy(&arena);
    return carries;
}
