/* Holds what a replay sent against the counters of the switches' ports. */

#include <inttypes.h>
#include <net/if.h>

#include "openflow/match/version.h"
#include "openflow/message/message_peek.h"
#include "replay/data/packet_player.h"

/* Hardware updates its counters only every second or two. */
#define COUNTER_PATIENCE (3 * SECOND)
#define COUNTER_INTERVAL (50 * MILLISECOND)

/* Returns the parts of the answer, or none. */
static struct bytes
ask_about_ports(struct peer *peer, enum message_type type)
{
    struct message request = {.type = type};

    if (type != MESSAGE_FEATURES_REQUEST) {
        request.port = PORT_ANY;
    }
    peer_ask(peer, request);
    return peer_await_answer(peer, peer->replay->options.timeout)
               ? buffer_bytes(&peer->answer)
               : (struct bytes){0};
}

/* The reply lasts until the loop runs. */
static bool
next_reply(struct stage *stage, struct bytes *parts, struct message *reply)
{
    struct bytes part;

    arena_reset(&stage->arena);
    return framing_next(parts, &part) == FRAMING_WHOLE
           && glance_decode(part, &stage->arena, reply)
           && reply->type != MESSAGE_ERROR;
}

/* Returns false if the switch does not tell. */
static bool
read_counters(struct stage *stage, struct peer *peer, port_readings *readings)
{
    struct bytes parts = ask_about_ports(peer, MESSAGE_PORT_STATS_REQUEST);
    struct message reply;

    readings->count = 0;
    while (next_reply(stage, &parts, &reply)
           && reply.type == MESSAGE_PORT_STATS_REPLY) {
        for (size_t i = 0; i < reply.port_stats.count; i++) {
            VECTOR_PUSH(readings, reply.port_stats.items[i]);
        }
    }
    return readings->count;
}

void
stage_begin_audit(struct stage *stage)
{
    int64_t start = timestamp_monotonic();

    if (stage->audited == stage->understudies.count) {
        return;
    }
    if (!stage->audited) {
        stage->overflows = overflows_read(NULL);
    }
    stage->audited = stage->understudies.count;
    HASH_TABLE_FOR_EACH (struct understudy, understudy, node,
                         &stage->understudies) {
        struct peer *peer =
            understudy->baseline.count
                ? NULL
                : stage_find_peer(stage, understudy->recorded_dpid);

        if (peer) {
            read_counters(stage, peer, &understudy->baseline);
        }
    }
    pace_postpone(&stage->replay->pace, timestamp_monotonic() - start);
}

static const struct port_stats *
find_port(const port_readings *readings, uint32_t port)
{
    for (size_t i = 0; i < readings->count; i++) {
        if (readings->items[i].port == port) {
            return &readings->items[i];
        }
    }
    return NULL;
}

/* Returns COUNT_UNKNOWN also if the counter has been reset. */
static uint64_t
growth(const struct understudy *understudy, const struct port_stats *now,
       enum port_counter counter)
{
    const struct port_stats *before =
        find_port(&understudy->baseline, now->port);

    return before && now->counters[counter] != COUNT_UNKNOWN
                   && now->counters[counter] >= before->counters[counter]
               ? now->counters[counter] - before->counters[counter]
               : COUNT_UNKNOWN;
}

/* Returns how many of an agent's frames its port has not counted. */
static uint64_t
count_missing(const struct understudy *understudy, const port_readings *now,
              const struct sender *sender)
{
    const struct port_stats *port = find_port(now, sender->store->port);
    uint64_t received = port ? growth(understudy, port, PORT_RX_PACKETS) : 0;

    return sender->store->dpid == understudy->dpid
               ? sender->frames - MIN(received, sender->frames)
               : 0;
}

static bool
has_received_all(const struct stage *stage, const struct understudy *understudy,
                 const port_readings *now)
{
    for (size_t i = 0; i < stage->senders.count; i++) {
        if (count_missing(understudy, now, &stage->senders.items[i])) {
            return false;
        }
    }
    return true;
}

/* Counts a loss, and returns whether it is the first, which is explained. */
static bool
note_loss(struct stage *stage, uint64_t packets)
{
    stage->counts.lost += packets;
    return packets && stage->counts.lost == packets;
}

static void
compare_counters(struct stage *stage, const struct understudy *understudy,
                 const port_readings *now)
{
    for (size_t i = 0; i < stage->senders.count; i++) {
        const struct sender *sender = &stage->senders.items[i];
        uint64_t missing = count_missing(understudy, now, sender);

        if (note_loss(stage, missing)) {
            error_format(&stage->counts.loss, 0,
                         "DataStore %s sent %" PRIu64 " frames, but port "
                         "%" PRIu32 " of switch %016" PRIx64 " received "
                         "%" PRIu64 "; check its 'port', the cable and the "
                         "MTU at both ends",
                         sender->store->name, sender->frames,
                         sender->store->port, understudy->dpid,
                         sender->frames - missing);
        }
    }

    /* A port that sends nothing is down, and drops every flood. */
    for (size_t i = 0; i < now->count; i++) {
        const struct port_stats *port = &now->items[i];
        uint64_t dropped = growth(understudy, port, PORT_TX_DROPPED);

        if (port->port < PORT_MAX && dropped != COUNT_UNKNOWN
            && growth(understudy, port, PORT_TX_PACKETS)
            && note_loss(stage, dropped)) {
            error_format(&stage->counts.loss, 0,
                         "port %" PRIu32 " of switch %016" PRIx64 " dropped "
                         "%" PRIu64 " frames; check the MTU at both ends of "
                         "its link, or slow the replay down",
                         port->port, understudy->dpid, dropped);
        }
    }
}

static void
audit_switch(struct stage *stage, const struct understudy *understudy)
{
    int64_t deadline = timestamp_monotonic() + COUNTER_PATIENCE;
    port_readings now = {0};
    struct peer *peer;

    while ((peer = stage_find_peer(stage, understudy->recorded_dpid))
           && read_counters(stage, peer, &now)) {
        if (has_received_all(stage, understudy, &now)
            || timestamp_monotonic() > deadline) {
            compare_counters(stage, understudy, &now);
            break;
        }
        replay_pause(stage->replay, COUNTER_INTERVAL, -1);
    }
    free(now.items);
}

/* For a userspace switch on this machine, whose ports are our interfaces. */
static void
audit_sockets(struct stage *stage, struct peer *peer, const overflows *lately)
{
    bool is_1_0 = peer->labels.version == OPENFLOW_1_0;
    enum message_type expected =
        is_1_0 ? MESSAGE_FEATURES_REPLY : MESSAGE_PORT_DESC_REPLY;
    struct bytes parts = ask_about_ports(
        peer, is_1_0 ? MESSAGE_FEATURES_REQUEST : MESSAGE_PORT_DESC_REQUEST);
    struct message reply;

    while (next_reply(stage, &parts, &reply) && reply.type == expected) {
        port_descriptions ports = is_1_0 ? reply.features.ports : reply.ports;

        for (size_t i = 0; i < ports.count; i++) {
            const struct port_description *port = &ports.items[i];
            uint64_t drops = overflows_at(lately, if_nametoindex(port->name));

            if (note_loss(stage, drops)) {
                error_format(&stage->counts.loss, 0,
                             "switch %016" PRIx64 " did not read %" PRIu64
                             " frames from port %" PRIu32 " in time; slow the "
                             "replay down",
                             peer->labels.dpid, drops, port->number);
            }
        }
    }
}

static void
audit_refusals(struct stage *stage)
{
    const struct replay_outcome *outcome = &stage->replay->outcome;

    for (size_t i = 0; i < outcome->refusals.count; i++) {
        const struct replay_refusal *refusal = &outcome->refusals.items[i];

        if (refusal->type == MESSAGE_PACKET_OUT
            && note_loss(stage, refusal->count
                                    - MIN(refusal->count, refusal->recorded))) {
            error_format(&stage->counts.loss, 0,
                         "switch %016" PRIx64 " refused their packet-outs: %s",
                         refusal->dpid, replay_refusal_explain(refusal));
        }
    }
}

void
stage_audit(struct stage *stage)
{
    if (stage->replay->is_stopped || !stage->audited) {
        return;
    }

    overflows lately = overflows_read(&stage->overflows);
    HASH_TABLE_FOR_EACH (struct understudy, understudy, node,
                         &stage->understudies) {
        struct peer *peer = stage_find_peer(stage, understudy->recorded_dpid);

        if (peer && lately.count) {
            audit_sockets(stage, peer, &lately);
        }
        if (understudy->baseline.count) {
            audit_switch(stage, understudy);
        }
    }
    free(lately.items);
    audit_refusals(stage);

    /* Without some of the rules, misses are what the user asked for. */
    if (!stage->omits_changes && !stage->playbook->is_excerpt
        && note_loss(stage, stage->transit.stranded)) {
        error_format(&stage->counts.loss, 0,
                     "they met no rule, unlike in the recording, and nothing "
                     "sent them on; raise --settle if the switch is slow to "
                     "use new rules, and keep the pace if rules expire");
    }
}
