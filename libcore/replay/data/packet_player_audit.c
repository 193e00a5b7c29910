/* Compares what a replay sent with the counters of the switches' ports. */

#include <inttypes.h>
#include <net/if.h>

#include "channel/dump_request.h"
#include "openflow/message/message_peek.h"
#include "replay/data/packet_player.h"

/* Hardware updates its counters only every second or two. */
#define COUNTER_TIMEOUT (3 * SECOND)
#define COUNTER_INTERVAL (50 * MILLISECOND)

/* Returns false if the switch does not tell. */
static bool
read_counters(struct packet_player *player, struct live_connection *live,
              port_readings *readings)
{
    struct bytes part,
        rest = live_connection_transact(
            live, dump_request(MESSAGE_PORT_STATS_REQUEST, DIALECT_STANDARD),
            player->replay->options.timeout);
    struct message reply;

    readings->count = 0;
    arena_reset(&player->arena);
    while (framing_next(&rest, &part) == FRAMING_WHOLE
           && message_peek_decode(part, &player->arena, &reply)
           && reply.type == MESSAGE_PORT_STATS_REPLY) {
        for (size_t i = 0; i < reply.port_stats.count; i++) {
            VECTOR_PUSH(readings, reply.port_stats.items[i]);
        }
    }
    return readings->count;
}

void
packet_player_begin_audit(struct packet_player *player)
{
    int64_t start = timestamp_monotonic();

    if (player->audited == map_count(&player->bound_switches)) {
        return;
    }
    if (!player->audited) {
        player->overflows = overflows_read(NULL);
    }
    player->audited = map_count(&player->bound_switches);
    MAP_FOR_EACH (struct bound_switch, bound, &player->bound_switches) {
        struct live_connection *live =
            bound->baseline.count
                ? NULL
                : packet_player_find_connection(player, bound->recorded_dpid);

        if (live) {
            read_counters(player, live, &bound->baseline);
        }
    }
    pace_postpone(&player->replay->pace, timestamp_monotonic() - start);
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
growth(const struct bound_switch *bound, const struct port_stats *now,
       enum port_counter counter)
{
    const struct port_stats *before = find_port(&bound->baseline, now->port);

    return before && now->counters[counter] != COUNT_UNKNOWN
                   && now->counters[counter] >= before->counters[counter]
               ? now->counters[counter] - before->counters[counter]
               : COUNT_UNKNOWN;
}

/* Returns how many of an agent's frames its port has not counted. */
static uint64_t
count_missing(const struct bound_switch *bound, const port_readings *now,
              const struct packet_sender *sender)
{
    const struct port_stats *port = find_port(now, sender->store->port);
    uint64_t received = port ? growth(bound, port, PORT_RX_PACKETS) : 0;

    return sender->store->dpid == bound->dpid
               ? sender->frames - MIN(received, sender->frames)
               : 0;
}

static bool
has_received_all(const struct packet_player *player,
                 const struct bound_switch *bound, const port_readings *now)
{
    for (size_t i = 0; i < player->senders.count; i++) {
        if (count_missing(bound, now, &player->senders.items[i])) {
            return false;
        }
    }
    return true;
}

/* Counts a loss, and returns whether it is the first, which is explained. */
static bool
note_loss(struct packet_player *player, uint64_t packets)
{
    player->counts.lost += packets;
    return packets && player->counts.lost == packets;
}

static void
compare_counters(struct packet_player *player, const struct bound_switch *bound,
                 const port_readings *now)
{
    for (size_t i = 0; i < player->senders.count; i++) {
        const struct packet_sender *sender = &player->senders.items[i];
        uint64_t missing = count_missing(bound, now, sender);

        if (note_loss(player, missing)) {
            error_format(&player->counts.loss, 0,
                         "DataStore %s sent %" PRIu64 " frames, but port "
                         "%" PRIu32 " of switch %016" PRIx64 " received "
                         "%" PRIu64 "; check its 'port', the cable and the "
                         "MTU at both ends",
                         sender->store->name, sender->frames,
                         sender->store->port, bound->dpid,
                         sender->frames - missing);
        }
    }

    /* A port that sends nothing is down, and drops every flood. */
    for (size_t i = 0; i < now->count; i++) {
        const struct port_stats *port = &now->items[i];
        uint64_t dropped = growth(bound, port, PORT_TX_DROPPED);

        if (port->port < PORT_MAX && dropped != COUNT_UNKNOWN
            && growth(bound, port, PORT_TX_PACKETS)
            && note_loss(player, dropped)) {
            error_format(&player->counts.loss, 0,
                         "port %" PRIu32 " of switch %016" PRIx64 " dropped "
                         "%" PRIu64 " frames; check the MTU at both ends of "
                         "its link, or slow the replay down",
                         port->port, bound->dpid, dropped);
        }
    }
}

static void
audit_switch(struct packet_player *player, const struct bound_switch *bound)
{
    int64_t deadline = timestamp_monotonic() + COUNTER_TIMEOUT;
    port_readings now = {0};
    struct live_connection *live;

    while ((live = packet_player_find_connection(player, bound->recorded_dpid))
           && read_counters(player, live, &now)) {
        if (has_received_all(player, bound, &now)
            || timestamp_monotonic() > deadline) {
            compare_counters(player, bound, &now);
            break;
        }
        replay_pause(player->replay, COUNTER_INTERVAL, -1);
    }
    free(now.items);
}

/* For a userspace switch on this machine, whose ports are our interfaces. */
static void
audit_sockets(struct packet_player *player, struct live_connection *live,
              const overflows *lately)
{
    live_ports ports =
        live_connection_list_ports(live, player->replay->options.timeout);

    for (size_t i = 0; i < ports.count; i++) {
        const struct port_description *port = &ports.items[i];
        uint64_t drops = overflows_at(lately, if_nametoindex(port->name));

        if (note_loss(player, drops)) {
            error_format(&player->counts.loss, 0,
                         "switch %016" PRIx64 " did not read %" PRIu64
                         " frames from port %" PRIu32 " in time; slow the "
                         "replay down",
                         live->labels.dpid, drops, port->number);
        }
    }
    free(ports.items);
}

static void
audit_errors(struct packet_player *player)
{
    const struct replay_outcome *outcome = &player->replay->outcome;

    for (size_t i = 0; i < outcome->errors.count; i++) {
        const struct replay_error_tally *tally = &outcome->errors.items[i];

        if (tally->type == MESSAGE_PACKET_OUT
            && note_loss(player,
                         tally->count - MIN(tally->count, tally->recorded))) {
            error_format(&player->counts.loss, 0,
                         "switch %016" PRIx64 " refused their packet-outs: %s",
                         tally->dpid, replay_error_explain(tally));
        }
    }
}

void
packet_player_audit(struct packet_player *player)
{
    if (player->replay->is_stopped || !player->audited) {
        return;
    }

    overflows lately = overflows_read(&player->overflows);
    MAP_FOR_EACH (struct bound_switch, bound, &player->bound_switches) {
        struct live_connection *live =
            packet_player_find_connection(player, bound->recorded_dpid);

        if (live && lately.count) {
            audit_sockets(player, live, &lately);
        }
        if (bound->baseline.count) {
            audit_switch(player, bound);
        }
    }
    free(lately.items);
    audit_errors(player);

    /* Without some of the rules, misses are what the user asked for. */
    if (!player->omits_changes && !player->merged->is_excerpt
        && note_loss(player, player->inflight.stranded)) {
        error_format(&player->counts.loss, 0,
                     "they met no rule, unlike in the recording, and nothing "
                     "sent them on; raise --settle if the switch is slow to "
                     "use new rules, and keep the pace if rules expire");
    }
}
