#include "dataplay/transit.h"

#include "base/timestamp.h"

#define LONGEST_FLIGHT (10 * SECOND)

enum { MOST_FLIGHTS = 1 << 18, MOST_FRAMES = 256 };

struct flight {
    struct hash_node node;
    TAILQ_ENTRY(flight) link;
    int64_t time;
    VECTOR(struct visit) visits;
};

void
transit_init(struct transit *transit)
{
    *transit = (struct transit){0};
    TAILQ_INIT(&transit->by_age);
}

static void
close_visit(struct transit *transit, struct visit *visit)
{
    transit->strays += visit->live - MIN(visit->live, visit->recorded);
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
    TAILQ_INSERT_TAIL(&transit->by_age, flight, link);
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
