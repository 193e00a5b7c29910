#include "replay/data/inflight.h"

#include "base/timestamp.h"

#define LONGEST_FLIGHT (10 * SECOND)

/* The longest that a packet may have queued on its way to a switch. */
#define LONGEST_RACE (2 * SECOND)

enum { MOST_FLIGHTS = 1 << 18, MOST_FRAMES = 256, MAX_FLOWS = 4096 };

struct flight {
    struct hash_node node;
    TAILQ_ENTRY(flight) link;
    int64_t time;
    uint64_t rank;
    VECTOR(struct visit) visits;
    uint64_t follower; /* The fingerprint of its flow's next packet, or 0. */
};

/* The latest packet of a flow.  Flows push each other out. */
struct flow_end {
    uint64_t flow;
    uint64_t fingerprint;
};

void
transit_init(struct transit *transit)
{
    *transit = (struct transit){0};
    TAILQ_INIT(&transit->by_age);
}

static uint64_t
strays_of(const struct visit *visit)
{
    return visit->live - MIN(visit->live, visit->recorded + visit->resent);
}

static void
close_visit(struct transit *transit, struct visit *visit)
{
    transit->strays += strays_of(visit);
    transit->stranded += MIN(strays_of(visit), visit->misses);
    transit->unasked += visit->held.count;
    for (size_t i = 0; i < visit->held.count; i++) {
        buffer_destroy(&visit->held.items[i].message);
    }
    free(visit->held.items);
    for (size_t i = 0; i < visit->frames.count; i++) {
        buffer_destroy(&visit->frames.items[i]);
    }
    free(visit->frames.items);
}

/* Returns the next oldest. */
static struct flight *
retire(struct transit *transit, struct flight *flight)
{
    struct flight *next = TAILQ_NEXT(flight, link);

    TAILQ_REMOVE(&transit->by_age, flight, link);
    hash_table_remove(&transit->flights, &flight->node);
    for (size_t i = 0; i < flight->visits.count; i++) {
        close_visit(transit, &flight->visits.items[i]);
    }
    free(flight->visits.items);
    free(flight);
    return next;
}

void
transit_clear(struct transit *transit)
{
    for (struct flight *flight = TAILQ_FIRST(&transit->by_age); flight;) {
        flight = retire(transit, flight);
    }
    hash_table_destroy(&transit->flights);
    transit->flights = (struct hash_table){0};
    free(transit->flow_ends);
    transit->flow_ends = NULL;
    free(transit->misses.items);
    memset(&transit->misses, 0, sizeof transit->misses);
}

static struct flight *
find_flight(const struct transit *transit, uint64_t fingerprint)
{
    return hash_node_owner(hash_table_find(&transit->flights, fingerprint),
                           offsetof(struct flight, node));
}

void
transit_launch(struct transit *transit, uint64_t fingerprint, int64_t time)
{
    struct flight *flight = TAILQ_FIRST(&transit->by_age);

    while (flight
           && (transit->flights.count >= MOST_FLIGHTS
               || (long double) time - flight->time > LONGEST_FLIGHT)) {
        flight = retire(transit, flight);
    }

    flight = find_flight(transit, fingerprint);
    if (flight) {
        TAILQ_REMOVE(&transit->by_age, flight, link);
    } else {
        flight = xcalloc(1, sizeof *flight);
        hash_table_insert(&transit->flights, &flight->node, fingerprint);
    }
    flight->time = time;
    flight->rank = ++transit->launches;
    TAILQ_INSERT_TAIL(&transit->by_age, flight, link);
}

void
transit_note_flow(struct transit *transit, uint64_t fingerprint, uint64_t flow)
{
    if (!transit->flow_ends) {
        transit->flow_ends = xcalloc(MAX_FLOWS, sizeof *transit->flow_ends);
    }

    struct flow_end *end = &transit->flow_ends[flow % MAX_FLOWS];
    struct flight *previous =
        end->flow == flow ? find_flight(transit, end->fingerprint) : NULL;
    find_flight(transit, fingerprint)->follower = 0;
    if (previous && end->fingerprint != fingerprint) {
        previous->follower = fingerprint;
    }
    *end = (struct flow_end){flow, fingerprint};
}

/* Whether the next packet of the flow has got past a switch without asking, as
 * opposed to being held there or on the way. */
static bool
is_overtaken(const struct transit *transit, const struct flight *flight,
             uint64_t dpid)
{
    const struct flight *follower = find_flight(transit, flight->follower);

    for (size_t i = 0; follower && i < follower->visits.count; i++) {
        const struct visit *visit = &follower->visits.items[i];

        if (visit->live
            > (visit->dpid == dpid ? 0 : visit->answers + visit->resent)) {
            return false;
        }
    }
    return follower;
}

struct visit *
transit_visit(struct transit *transit, uint64_t fingerprint, uint64_t dpid)
{
    struct flight *flight = find_flight(transit, fingerprint);
    size_t i = 0;

    if (!flight) {
        return NULL;
    }
    while (i < flight->visits.count && flight->visits.items[i].dpid != dpid) {
        i++;
    }
    if (i == flight->visits.count) {
        VECTOR_PUSH(&flight->visits, (struct visit){.dpid = dpid});
    }
    return &flight->visits.items[i];
}

uint64_t
transit_rank(const struct transit *transit, uint64_t fingerprint)
{
    const struct flight *flight = find_flight(transit, fingerprint);

    return flight ? flight->rank : 0;
}

void
transit_hear(struct visit *visit, struct bytes frame)
{
    if (visit->frames.count < MOST_FRAMES) {
        VECTOR_PUSH(&visit->frames, (struct buffer){0});
    }

    struct buffer *slot = &visit->frames.items[visit->live++ % MOST_FRAMES];
    buffer_clear(slot);
    buffer_put(slot, frame.data, frame.size);
}

struct bytes
transit_frame(const struct visit *visit, uint64_t number)
{
    return number && visit->live - number < visit->frames.count
               ? buffer_bytes(&visit->frames.items[(number - 1) % MOST_FRAMES])
               : (struct bytes){0};
}

void
transit_note_miss(struct transit *transit, struct miss miss)
{
    if (transit->misses.count == TRANSIT_MOST_MISSES) {
        transit->misses.count /= 2;
        memcpy(transit->misses.items,
               transit->misses.items + TRANSIT_MOST_MISSES / 2,
               transit->misses.count * sizeof miss);
    }
    VECTOR_PUSH(&transit->misses, miss);
}

struct bytes
transit_take_miss(struct transit *transit, uint64_t dpid, int64_t time,
                  uint64_t rank, uint32_t *in_port)
{
    struct bytes frame = {0};
    size_t kept = 0;

    for (size_t i = 0; i < transit->misses.count; i++) {
        struct miss miss = transit->misses.items[i];
        const struct flight *flight = find_flight(transit, miss.fingerprint);

        if (!flight || (long double) time - flight->time > LONGEST_RACE) {
            continue;
        }

        struct visit *visit =
            transit_visit(transit, miss.fingerprint, miss.dpid);
        if (!strays_of(visit)) {
            continue;
        }
        if (frame.size || miss.dpid != dpid || flight->rank >= rank) {
            transit->misses.items[kept++] = miss;
        } else if ((frame = transit_frame(visit,
                                          MIN(visit->answers, visit->recorded)
                                              + visit->resent + 1))
                       .size) {
            *in_port = miss.in_port;
            visit->by_packet_out = true;
            visit->resent++;
            transit->resent++;
            transit->overtaken += is_overtaken(transit, flight, dpid);
        }
    }
    transit->misses.count = kept;
    return frame;
}
