#include "trace/clock_alignment.h"

#include "base/map.h"
#include "base/timestamp.h"

/* Clocks drift, so only markers this near to an event are used. */
#define NEIGHBORHOOD (10 * SECOND)

/* A larger change is taken for a clock that was set, not for a slow marker. */
#define MAX_DELAY_LENGTH SECOND

enum { NEIGHBORS = 8 }; /* Markers on each side of an event. */

enum clock_role {
    ROLE_APART,    /* A pipe, or a trace with no packets and no messages. */
    ROLE_LEADER,   /* A control trace. */
    ROLE_FOLLOWER, /* A DataStore's trace. */
    ROLE_UNMARKED, /* Packets without markers. */
};

struct sent_marker {
    size_t leader;
    uint64_t clock;
    int64_t time;
};

struct marker_index {
    struct trace_reader *const *readers;
    struct map sent; /* By recording and sequence. */
};

/* A control trace has a connection before its first marker, and a DataStore's
 * trace has none. */
static bool
find_role(struct trace_reader *reader, enum clock_role *role,
          struct error *error)
{
    const struct trace_event *event;
    enum next next = NEXT_END;

    *role = ROLE_APART;
    if (!trace_reader_can_rewind(reader)) {
        return true;
    }
    while ((*role == ROLE_APART || *role == ROLE_UNMARKED)
           && (next = trace_reader_next(reader, &event, error)) == NEXT_ITEM) {
        if (event->kind == TRACE_MARKER) {
            *role = ROLE_FOLLOWER;
        } else if (event->kind == TRACE_PACKET) {
            *role = ROLE_UNMARKED;
        } else if (event->connection.id
                   || (event->kind == TRACE_CHECKPOINT && event->bytes.size)) {
            *role = ROLE_LEADER;
        }
    }
    return next != NEXT_ERROR && trace_reader_rewind(reader, error);
}

/* Notes the markers of a leader, if 'found' is NULL, or else of a follower. */
static bool
scan(struct marker_index *markers, size_t index, anchors *found,
     struct error *error)
{
    struct trace_reader *reader = markers->readers[index];
    const struct trace_event *event;
    enum next next;

    while ((next = trace_reader_next(reader, &event, error)) == NEXT_ITEM) {
        if (event->kind != TRACE_MARKER) {
            continue;
        }

        const uint64_t key[] = {event->marker.recording,
                                event->marker.sequence};
        struct sent_marker *sent =
            map_find_bytes(&markers->sent, key, sizeof key);
        if (found && sent) {
            VECTOR_PUSH(found, (struct clock_anchor){event->clock, event->time,
                                                     sent->leader, sent->clock,
                                                     sent->time});
        } else if (!found && !sent) {
            sent = map_insert_bytes(&markers->sent, key, sizeof key,
                                    sizeof *sent, NULL);
            *sent = (struct sent_marker){index, event->clock, event->time};
        }
    }
    return next != NEXT_ERROR && trace_reader_rewind(reader, error);
}

static size_t
first_with_role(const enum clock_role roles[], size_t count,
                enum clock_role role)
{
    size_t i = 0;

    while (i < count && roles[i] != role) {
        i++;
    }
    return i;
}

static bool
anchor_followers(struct marker_index *markers, enum clock_role roles[],
                 size_t count, anchors found[], struct error *error)
{
    size_t follower = first_with_role(roles, count, ROLE_FOLLOWER);
    bool ok = true;

    if (follower == count) {
        return true;
    }

    /* With no control trace, the first DataStore's trace leads. */
    if (first_with_role(roles, count, ROLE_LEADER) == count) {
        roles[follower] = ROLE_LEADER;
    }
    for (size_t i = 0; ok && i < count; i++) {
        ok = roles[i] != ROLE_LEADER || scan(markers, i, NULL, error);
    }
    for (size_t i = 0; ok && i < count; i++) {
        ok = roles[i] != ROLE_FOLLOWER || scan(markers, i, &found[i], error);
    }
    return ok;
}

bool
clock_alignment_find(struct trace_reader *const readers[], size_t count,
                     anchors found[], const struct warnings *warnings,
                     struct error *error)
{
    if (count < 2) {
        return true;
    }

    struct marker_index markers = {.readers = readers};
    enum clock_role *roles = xcalloc(count, sizeof *roles);
    bool ok = true;

    for (size_t i = 0; ok && i < count; i++) {
        ok = find_role(readers[i], &roles[i], error);
    }
    ok = ok && anchor_followers(&markers, roles, count, found, error);

    bool has_leader = first_with_role(roles, count, ROLE_LEADER) < count;
    for (size_t i = 0; ok && has_leader && i < count; i++) {
        if (roles[i] >= ROLE_FOLLOWER && !found[i].count) {
            warnings_report(warnings,
                            "%s: shares no marker with the other traces, so "
                            "its own clock places its packets",
                            trace_reader_name(readers[i]));
        }
    }
    free(roles);
    map_destroy(&markers.sent);
    return ok;
}

/* A trace may hold any time, so the arithmetic wraps instead of overflowing. */
static int64_t
subtract(int64_t a, int64_t b)
{
    return (int64_t) ((uint64_t) a - (uint64_t) b);
}

static uint64_t
distance(int64_t a, int64_t b)
{
    return (uint64_t) MAX(a, b) - (uint64_t) MIN(a, b);
}

static int64_t
offset_near(const anchors *all, size_t index)
{
    const struct clock_anchor *center = &all->items[index];
    int64_t own = subtract(center->time, center->leader_time);
    int64_t least = own;

    for (size_t i = index - MIN(index, NEIGHBORS);
         i < MIN(all->count, index + NEIGHBORS + 1); i++) {
        const struct clock_anchor *anchor = &all->items[i];
        int64_t offset = subtract(anchor->time, anchor->leader_time);

        if (distance(anchor->leader_time, center->leader_time) <= NEIGHBORHOOD
            && distance(offset, own) <= MAX_DELAY_LENGTH) {
            least = MIN(least, offset);
        }
    }
    return least;
}

int64_t
clock_alignment_convert(const anchors *all, size_t next, int64_t time)
{
    const struct clock_anchor *items = all->items;
    bool next_is_nearer = !next
                          || (next < all->count
                              && distance(items[next].time, time)
                                     < distance(items[next - 1].time, time));

    time = subtract(time, offset_near(all, next_is_nearer ? next : next - 1));
    if (next < all->count) {
        time = MIN(time, items[next].leader_time);
    }
    return next ? MAX(time, items[next - 1].leader_time) : time;
}
