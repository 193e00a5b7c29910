#include "replay/lldp_relay.h"

#include "base/map.h"
#include "model/network/discovery.h"
#include "model/switch/model.h"
#include "openflow/message/message_peek.h"
#include "packet/lldp.h"

/* A controller that probes on a timer gets as long as it took in the recording,
 * up to this, even at top speed. */
#define MAX_PROBE_DELAY_LENGTH (6 * SECOND)

enum {
    MAX_LOST_PROBES = 3,
    MAX_LINKS = 1 << 18,
    LARGEST_PROBE = 2048,
    MAX_HALVINGS = 5,
};

/* What leaves one port, as one live controller sees it. */
struct lldp_link {
    const struct channel_address *controller;
    struct discovery_port from, to;

    struct buffer arrival; /* The recorded packet-in, if the link is up. */
    unsigned int lost;     /* Recorded probes since 'arrival'. */
    struct buffer probe;   /* The latest live frame. */
    bool is_reflected;     /* Since the link came up. */
};

struct lldp_relay {
    struct replay *replay;
    struct discovery *discovery;
    struct map links;
    struct arena arena;

    bool has_live_probes;
    unsigned int misses;
    int64_t recorded_start, live_start;
};

struct lldp_relay *
lldp_relay_create(struct replay *replay)
{
    struct lldp_relay *lldp_relay = xmalloc(sizeof *lldp_relay);

    *lldp_relay =
        (struct lldp_relay){.replay = replay, .discovery = discovery_create()};
    return lldp_relay;
}

void
lldp_relay_destroy(struct lldp_relay *lldp_relay)
{
    MAP_FOR_EACH (struct lldp_link, link, &lldp_relay->links) {
        buffer_destroy(&link->arrival);
        buffer_destroy(&link->probe);
    }
    map_destroy(&lldp_relay->links);
    discovery_destroy(lldp_relay->discovery);
    arena_destroy(&lldp_relay->arena);
    free(lldp_relay);
}

bool
lldp_relay_is_probe(struct bytes message, const struct message_class *class,
                    struct arena *arena)
{
    return (class->type == MESSAGE_PACKET_IN
            || class->type == MESSAGE_PACKET_OUT)
           && lldp_is_probe(message_peek_at(message, class, arena).frame);
}

static bool
same_port(struct discovery_port a, struct discovery_port b)
{
    return a.dpid == b.dpid && a.number == b.number;
}

/* Returns NULL if the link would be one too many. */
static struct lldp_link *
get_link(struct lldp_relay *lldp_relay, const struct live_connection *live,
         struct discovery_port from)
{
    const uint64_t key[] = {(uintptr_t) live->target, from.dpid, from.number};
    struct lldp_link *link =
        map_find_bytes(&lldp_relay->links, key, sizeof key);

    if (!link && map_count(&lldp_relay->links) < MAX_LINKS) {
        link = map_insert_bytes(&lldp_relay->links, key, sizeof key,
                                sizeof *link, NULL);
        *link = (struct lldp_link){.controller = live->target, .from = from};
    }
    return link;
}

static void
take_down(struct lldp_link *link)
{
    buffer_clear(&link->arrival);
    buffer_clear(&link->probe);
    link->is_reflected = false;
}

static struct live_connection *
find_receiver(const struct lldp_relay *lldp_relay, const struct lldp_link *link)
{
    LIVE_CONNECTIONS_FOR_EACH_WITH_DPID(live, link->to.dpid,
                                        &lldp_relay->replay->connections)
    {
        if (live->labels.dpid == link->to.dpid && !live->labels.auxiliary_id
            && live->target == link->controller
            && live->state == LIVE_CONNECTION_OPEN) {
            return live;
        }
    }
    return NULL;
}

static void
reflect(struct lldp_relay *lldp_relay, struct lldp_link *link)
{
    struct live_connection *receiver = find_receiver(lldp_relay, link);
    struct message message;

    if (receiver && link->arrival.size && link->probe.size
        && message_peek_decode(buffer_bytes(&link->arrival), &lldp_relay->arena,
                               &message)) {
        message.packet_in.buffer_id = BUFFER_ID_NONE;
        message.packet_in.frame = buffer_bytes(&link->probe);
        message.packet_in.total_length = link->probe.size;
        live_connection_send_message(receiver, message);
        link->is_reflected = true;
        lldp_relay->replay->outcome.counts.reflected++;
    }
}

typedef void link_visitor(struct lldp_relay *, struct lldp_link *,
                          struct bytes frame);

static void
visit_exits(struct lldp_relay *lldp_relay, const struct live_connection *live,
            struct bytes packet_out, link_visitor *visit)
{
    struct message message;

    arena_reset(&lldp_relay->arena);
    if (!message_peek_decode(packet_out, &lldp_relay->arena, &message)) {
        return;
    }
    ACTIONS_FOR_EACH (action, &message.packet_out.actions) {
        if (action->type == ACTION_OUTPUT && action->output.port < PORT_MAX) {
            struct discovery_port from = {live->labels.dpid,
                                          action->output.port};
            struct lldp_link *link = get_link(lldp_relay, live, from);

            if (link) {
                visit(lldp_relay, link, message.packet_out.frame);
            }
        }
    }
}

static void
send_live_probe(struct lldp_relay *lldp_relay, struct lldp_link *link,
                struct bytes frame)
{
    lldp_relay->has_live_probes = true;
    buffer_clear(&link->probe);
    buffer_put(&link->probe, frame.data, MIN(frame.size, LARGEST_PROBE));
    reflect(lldp_relay, link);
}

void
lldp_relay_receive(struct lldp_relay *lldp_relay,
                   const struct live_connection *live, struct bytes packet_out)
{
    visit_exits(lldp_relay, live, packet_out, send_live_probe);
}

static void
count_recorded_probe(struct lldp_relay *lldp_relay UNUSED,
                     struct lldp_link *link, struct bytes frame UNUSED)
{
    if (link->arrival.size && ++link->lost > MAX_LOST_PROBES) {
        take_down(link);
    }
}

static void
observe_port(struct lldp_relay *lldp_relay, const struct replay_step *step)
{
    struct message message;

    arena_reset(&lldp_relay->arena);
    if (!map_count(&lldp_relay->links)
        || !message_peek_decode(step->event.bytes, &lldp_relay->arena,
                                &message)) {
        return;
    }

    const struct port_status *status = &message.port_status;
    struct discovery_port port = {step->recorded->labels.dpid,
                                  status->port.number};
    if (status->reason == PORT_DELETED || !model_port_is_up(&status->port)) {
        MAP_FOR_EACH (struct lldp_link, link, &lldp_relay->links) {
            if (same_port(link->from, port) || same_port(link->to, port)) {
                take_down(link);
            }
        }
    }
}

void
lldp_relay_observe(struct lldp_relay *lldp_relay,
                   const struct replay_step *step, bool is_probe)
{
    enum message_type type = step->class.type;
    const struct live_connection *live = step->recorded->live;

    if (!lldp_relay->live_start && live) {
        lldp_relay->live_start = timestamp_monotonic();
        lldp_relay->recorded_start = step->event.time;
    }
    if (is_probe || type == MESSAGE_FEATURES_REPLY
        || type == MESSAGE_PORT_DESC_REPLY || type == MESSAGE_PORT_STATUS) {
        discovery_observe(lldp_relay->discovery, &step->event);
    }
    if (is_probe && type == MESSAGE_PACKET_OUT && live) {
        visit_exits(lldp_relay, live, step->event.bytes, count_recorded_probe);
    } else if (type == MESSAGE_PORT_STATUS && step->use == REPLAY_EVENT_PLAY) {
        observe_port(lldp_relay, step);
    }
}

static void
await_probe(struct lldp_relay *lldp_relay, const struct replay_step *step,
            const struct lldp_link *link)
{
    struct replay *replay = lldp_relay->replay;
    int64_t delay = MIN(step->event.time - lldp_relay->recorded_start,
                        MAX_PROBE_DELAY_LENGTH);
    int64_t deadline =
        MAX(timestamp_monotonic(), lldp_relay->live_start + delay)
        + (replay->options.timeout >> lldp_relay->misses);

    if (replay->options.without_waits
        || (lldp_relay->misses && !lldp_relay->has_live_probes)
        || lldp_relay->misses > MAX_HALVINGS) {
        return;
    }
    while (!link->is_reflected && engine_turn(replay, deadline)) {
    }
    if (!link->is_reflected) {
        lldp_relay->misses++;
        replay_misses_add(&replay->outcome.counts.missed, 1, MESSAGE_PACKET_OUT,
                          step->event.clock);
    }
}

bool
lldp_relay_play(struct lldp_relay *lldp_relay, const struct replay_step *step)
{
    const struct live_connection *live = step->recorded->live;
    struct discovery_port from, to = {.dpid = live->labels.dpid};
    struct message message;

    arena_reset(&lldp_relay->arena);
    if (!message_peek_decode(step->event.bytes, &lldp_relay->arena, &message)) {
        return false;
    }
    to.number = message.packet_in.in_port;

    struct lldp_link *link =
        discovery_find_peer(lldp_relay->discovery, to, &from)
            ? get_link(lldp_relay, live, from)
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
        reflect(lldp_relay, link);
        await_probe(lldp_relay, step, link);
    }
    return lldp_relay->has_live_probes;
}
