#include "replay/lldp_relay.h"

#include "model/network/discovery.h"
#include "model/switch/model.h"
#include "openflow/message/message_peek.h"

/* A controller that probes on a timer gets as long as it took in the recording,
 * up to this, even at top speed. */
#define LONGEST_PROBE_DELAY (6 * SECOND)

enum {
    MOST_LOST_PROBES = 3,
    MOST_LINKS = 1 << 18,
    LARGEST_PROBE = 2048,
    MOST_HALVINGS = 5,
};

/* What leaves one port, as one live controller sees it. */
struct link {
    struct hash_node node;
    const struct channel_address *controller;
    struct discovery_port from, to;

    struct buffer arrival; /* The recorded packet-in, if the link is up. */
    unsigned int lost;     /* Recorded probes since that. */
    struct buffer probe;   /* The latest live frame. */
    bool is_reflected;     /* Since the link came up. */
};

struct reflector {
    struct replay *replay;
    struct discovery *discovery;
    struct hash_table links;
    struct arena arena;

    bool has_live_probes;
    unsigned int misses;
    int64_t recorded_start, live_start;
};

struct reflector *
reflector_create(struct replay *replay)
{
    struct reflector *reflector = xmalloc(sizeof *reflector);

    *reflector =
        (struct reflector){.replay = replay, .discovery = discovery_create()};
    return reflector;
}

void
reflector_destroy(struct reflector *reflector)
{
    HASH_TABLE_FOR_EACH (struct link, link, node, &reflector->links) {
        buffer_destroy(&link->arrival);
        buffer_destroy(&link->probe);
        free(link);
    }
    hash_table_destroy(&reflector->links);
    discovery_destroy(reflector->discovery);
    arena_destroy(&reflector->arena);
    free(reflector);
}

bool
reflector_is_probe(struct bytes message, const struct message_class *class,
                   struct arena *arena)
{
    return (class->type == MESSAGE_PACKET_IN
            || class->type == MESSAGE_PACKET_OUT)
           && discovery_is_probe(glance_at(message, class, arena).frame);
}

static bool
same_port(struct discovery_port a, struct discovery_port b)
{
    return a.dpid == b.dpid && a.number == b.number;
}

/* Returns NULL if the link would be one too many. */
static struct link *
get_link(struct reflector *reflector, const struct peer *peer,
         struct discovery_port from)
{
    uint64_t hash = hash_uint(from.dpid, from.number);

    HASH_TABLE_FOR_EACH_WITH_HASH (struct link, link, node, hash,
                                   &reflector->links) {
        if (link->controller == peer->target && same_port(link->from, from)) {
            return link;
        }
    }
    if (reflector->links.count == MOST_LINKS) {
        return NULL;
    }

    struct link *link = xmalloc(sizeof *link);
    *link = (struct link){.controller = peer->target, .from = from};
    hash_table_insert(&reflector->links, &link->node, hash);
    return link;
}

static void
take_down(struct link *link)
{
    buffer_clear(&link->arrival);
    buffer_clear(&link->probe);
    link->is_reflected = false;
}

static struct peer *
find_receiver(const struct reflector *reflector, const struct link *link)
{
    PEERS_FOR_EACH_WITH_DPID(peer, link->to.dpid, &reflector->replay->peers)
    {
        if (peer->labels.dpid == link->to.dpid && !peer->labels.auxiliary_id
            && peer->target == link->controller && peer->state == PEER_OPEN) {
            return peer;
        }
    }
    return NULL;
}

static void
reflect(struct reflector *reflector, struct link *link)
{
    struct peer *receiver = find_receiver(reflector, link);
    struct message message;

    if (receiver && link->arrival.size && link->probe.size
        && glance_decode(buffer_bytes(&link->arrival), &reflector->arena,
                         &message)) {
        message.packet_in.buffer_id = BUFFER_ID_NONE;
        message.packet_in.frame = buffer_bytes(&link->probe);
        message.packet_in.total_length = link->probe.size;
        peer_send_message(receiver, message);
        link->is_reflected = true;
        reflector->replay->outcome.counts.reflected++;
    }
}

typedef void link_visitor(struct reflector *, struct link *,
                          struct bytes frame);

static void
visit_exits(struct reflector *reflector, const struct peer *peer,
            struct bytes packet_out, link_visitor *visit)
{
    struct message message;

    arena_reset(&reflector->arena);
    if (!glance_decode(packet_out, &reflector->arena, &message)) {
        return;
    }
    ACTIONS_FOR_EACH (action, &message.packet_out.actions) {
        if (action->type == ACTION_OUTPUT && action->output.port < PORT_MAX) {
            struct discovery_port from = {peer->labels.dpid,
                                          action->output.port};
            struct link *link = get_link(reflector, peer, from);

            if (link) {
                visit(reflector, link, message.packet_out.frame);
            }
        }
    }
}

static void
send_live_probe(struct reflector *reflector, struct link *link,
                struct bytes frame)
{
    reflector->has_live_probes = true;
    buffer_clear(&link->probe);
    buffer_put(&link->probe, frame.data, MIN(frame.size, LARGEST_PROBE));
    reflect(reflector, link);
}

void
reflector_receive(struct reflector *reflector, const struct peer *peer,
                  struct bytes packet_out)
{
    visit_exits(reflector, peer, packet_out, send_live_probe);
}

static void
count_recorded_probe(struct reflector *reflector UNUSED, struct link *link,
                     struct bytes frame UNUSED)
{
    if (link->arrival.size && ++link->lost > MOST_LOST_PROBES) {
        take_down(link);
    }
}

static void
observe_port(struct reflector *reflector, const struct step *step)
{
    struct message message;

    arena_reset(&reflector->arena);
    if (!reflector->links.count
        || !glance_decode(step->event.bytes, &reflector->arena, &message)) {
        return;
    }

    const struct port_status *status = &message.port_status;
    struct discovery_port port = {step->dialogue->labels.dpid,
                                  status->port.number};
    if (status->reason == PORT_DELETED || !model_port_is_live(&status->port)) {
        HASH_TABLE_FOR_EACH (struct link, link, node, &reflector->links) {
            if (same_port(link->from, port) || same_port(link->to, port)) {
                take_down(link);
            }
        }
    }
}

void
reflector_observe(struct reflector *reflector, const struct step *step,
                  bool is_probe)
{
    enum message_type type = step->class.type;
    const struct peer *peer = step->dialogue->peer;

    if (!reflector->live_start && peer) {
        reflector->live_start = timestamp_monotonic();
        reflector->recorded_start = step->event.time;
    }
    if (is_probe || type == MESSAGE_FEATURES_REPLY
        || type == MESSAGE_PORT_DESC_REPLY || type == MESSAGE_PORT_STATUS) {
        discovery_observe(reflector->discovery, &step->event);
    }
    if (is_probe && type == MESSAGE_PACKET_OUT && peer) {
        visit_exits(reflector, peer, step->event.bytes, count_recorded_probe);
    } else if (type == MESSAGE_PORT_STATUS && step->use == CUE_PLAY) {
        observe_port(reflector, step);
    }
}

static void
await_probe(struct reflector *reflector, const struct step *step,
            const struct link *link)
{
    struct replay *replay = reflector->replay;
    int64_t delay =
        MIN(step->event.time - reflector->recorded_start, LONGEST_PROBE_DELAY);
    int64_t deadline = MAX(timestamp_monotonic(), reflector->live_start + delay)
                       + (replay->options.timeout >> reflector->misses);

    if (replay->options.without_waits
        || (reflector->misses && !reflector->has_live_probes)
        || reflector->misses > MOST_HALVINGS) {
        return;
    }
    while (!link->is_reflected && engine_turn(replay, deadline)) {
    }
    if (!link->is_reflected) {
        reflector->misses++;
        replay_misses_add(&replay->outcome.counts.missed, 1, MESSAGE_PACKET_OUT,
                          step->event.clock);
    }
}

bool
reflector_play(struct reflector *reflector, const struct step *step)
{
    const struct peer *peer = step->dialogue->peer;
    struct discovery_port from, to = {.dpid = peer->labels.dpid};
    struct message message;

    arena_reset(&reflector->arena);
    if (!glance_decode(step->event.bytes, &reflector->arena, &message)) {
        return false;
    }
    to.number = message.packet_in.in_port;

    struct link *link = discovery_find_peer(reflector->discovery, to, &from)
                            ? get_link(reflector, peer, from)
                            : NULL;
    if (!link) {
        return false;
    }

    bool is_new = !link->arrival.size || !same_port(link->to, to);
    link->to = to;
    link->lost = 0;
    buffer_clear(&link->arrival);
    buffer_put(&link->arrival, step->event.bytes.data, step->event.bytes.size);
    if (is_new) {
        link->is_reflected = false;
        reflect(reflector, link);
        await_probe(reflector, step, link);
    }
    return reflector->has_live_probes;
}
