#include "sim/event_queue.h"

#include "base/memory.h"
#include "base/timestamp.h"

/* Less than the time between two events, unless there is a delay as well. */
#define LEAST_REORDERING_SPAN (500 * MICROSECOND)

void
agenda_init(struct agenda *agenda)
{
    TAILQ_INIT(&agenda->parcels);
}

void
agenda_destroy(struct agenda *agenda)
{
    for (struct parcel *parcel; (parcel = agenda_take(agenda, INT64_MAX));) {
        free(parcel);
    }
}

static struct bytes
copy_into(uint8_t *place, struct bytes bytes)
{
    if (bytes.size) {
        memcpy(place, bytes.data, bytes.size);
    }
    return (struct bytes){place, bytes.size};
}

static int64_t
choose_due(struct medium *medium, bool direction, int64_t now, bool is_end)
{
    const struct impairment *impairment = &medium->impairment;
    int64_t span = MAX(impairment->delay, LEAST_REORDERING_SPAN);
    int64_t *last = &medium->last_due[direction];

    *last = MAX(*last, now + impairment->delay);
    if (impairment->reorder > 0 && is_end) {
        return *last + span;
    }
    return random_chance(&medium->random, impairment->reorder)
               ? *last + 1 + (int64_t) random_below(&medium->random, span)
               : *last;
}

bool
agenda_post(struct agenda *agenda, int64_t now, const struct parcel *original,
            struct medium *medium, bool direction)
{
    bool is_end = !original->content.size;

    if (medium && !is_end
        && random_chance(&medium->random, medium->impairment.loss)) {
        return false;
    }

    struct parcel *parcel =
        xmalloc(sizeof *parcel + original->stamp.size + original->content.size);
    uint8_t *room = (uint8_t *) (parcel + 1);

    *parcel = *original;
    parcel->stamp = copy_into(room, original->stamp);
    parcel->content = copy_into(room + parcel->stamp.size, original->content);
    parcel->due = medium ? choose_due(medium, direction, now, is_end) : now;

    struct parcel *previous = TAILQ_LAST(&agenda->parcels, parcel_list);
    while (previous && previous->due > parcel->due) {
        previous = TAILQ_PREV(previous, parcel_list, link);
    }
    if (previous) {
        TAILQ_INSERT_AFTER(&agenda->parcels, previous, parcel, link);
    } else {
        TAILQ_INSERT_HEAD(&agenda->parcels, parcel, link);
    }
    return true;
}

int64_t
agenda_next_time(const struct agenda *agenda)
{
    const struct parcel *first = TAILQ_FIRST(&agenda->parcels);

    return first ? first->due : INT64_MAX;
}

struct parcel *
agenda_take(struct agenda *agenda, int64_t now)
{
    struct parcel *first = TAILQ_FIRST(&agenda->parcels);

    /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it misreads TAILQ_REMOVE. */
    if (!first || first->due > now) {
        return NULL;
    }
    TAILQ_REMOVE(&agenda->parcels, first, link);
    return first;
}
