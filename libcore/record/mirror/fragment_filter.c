#include "record/mirror/fragment_filter.h"

#include "base/lru.h"
#include "base/memory.h"

enum { MAX_DATAGRAMS = 1 << 16 };

struct held {
    STAILQ_ENTRY(held) node;
    struct trace_event *event;
};

STAILQ_HEAD(held_list, held);

struct filtered_datagram {
    struct lru_node node;
    int64_t start_time;
    struct held_list held;
    bool keeps;

    /* A datagram that loops or is duplicated passes more than once. */
    size_t passes;
    size_t size; /* Or 0 before the last fragment. */
    size_t bytes_seen;
};

struct fragment_filter {
    struct lru datagrams; /* By the time of their first arrival. */
    size_t held_bytes;
    struct held_list released;
    struct trace_event *last_released;
};

struct fragment_filter *
fragment_filter_create(void)
{
    struct fragment_filter *filter = xcalloc(1, sizeof *filter);

    STAILQ_INIT(&filter->released);
    return filter;
}

/* The caller frees the result, which is NULL if the list is empty. */
static struct trace_event *
pop_held(struct fragment_filter *filter, struct held_list *list)
{
    struct held *held = STAILQ_FIRST(list);
    struct trace_event *event = held ? held->event : NULL;

    if (held) {
        filter->held_bytes -= trace_event_clone_size(event);
        STAILQ_REMOVE_HEAD(list, node);
        free(held);
    }
    return event;
}

static void
drop_held(struct fragment_filter *filter, struct held_list *list)
{
    while (!STAILQ_EMPTY(list)) {
        free(pop_held(filter, list));
    }
}

static void
forget(struct fragment_filter *filter, struct filtered_datagram *datagram)
{
    drop_held(filter, &datagram->held);
    free(lru_remove(&filter->datagrams, &datagram->node));
}

void
fragment_filter_destroy(struct fragment_filter *filter)
{
    if (filter) {
        while (lru_count(&filter->datagrams)) {
            forget(filter, lru_oldest(&filter->datagrams));
        }
        lru_destroy(&filter->datagrams, free);
        drop_held(filter, &filter->released);
        free(filter->last_released);
        free(filter);
    }
}

static void
make_room(struct fragment_filter *filter, int64_t now)
{
    struct filtered_datagram *oldest;

    while ((oldest = lru_oldest(&filter->datagrams))
           && (now - oldest->start_time > FRAGMENT_FILTER_TIMEOUT
               || lru_count(&filter->datagrams) >= MAX_DATAGRAMS
               || filter->held_bytes > FRAGMENT_FILTER_MAX_HELD_BYTES)) {
        forget(filter, oldest);
    }
}

static struct filtered_datagram *
add_part(struct fragment_filter *filter, const struct fragment *part,
         int64_t now)
{
    make_room(filter, now);

    struct filtered_datagram *datagram =
        lru_find(&filter->datagrams, part->datagram, part->id);
    if (!datagram) {
        datagram = xcalloc(1, sizeof *datagram);
        datagram->start_time = now;
        STAILQ_INIT(&datagram->held);
        lru_insert(&filter->datagrams, &datagram->node, part->datagram,
                   part->id);
    }
    datagram->bytes_seen += part->size;
    if (part->is_last) {
        datagram->size = part->offset + part->size;
    }
    return datagram;
}

/* After a complete datagram, its sender may use the identification again. */
static void
forget_if_complete(struct fragment_filter *filter,
                   struct filtered_datagram *datagram)
{
    if (datagram->size
        && datagram->bytes_seen == datagram->passes * datagram->size) {
        forget(filter, datagram);
    }
}

void
fragment_filter_see_first(struct fragment_filter *filter,
                          const struct fragment *part, int64_t time, bool keeps)
{
    struct filtered_datagram *datagram = add_part(filter, part, time);

    datagram->passes++;
    datagram->keeps = keeps;
    if (keeps) {
        STAILQ_CONCAT(&filter->released, &datagram->held);
    }
    drop_held(filter, &datagram->held);
    forget_if_complete(filter, datagram);
}

bool
fragment_filter_keep_later(struct fragment_filter *filter,
                           const struct fragment *part,
                           const struct trace_event *event)
{
    struct filtered_datagram *datagram = add_part(filter, part, event->time);
    bool keeps = datagram->keeps;

    if (!datagram->passes) {
        struct held *held = xmalloc(sizeof *held);

        held->event = trace_event_clone(event);
        filter->held_bytes += trace_event_clone_size(event);
        STAILQ_INSERT_TAIL(&datagram->held, held, node);
    } else {
        forget_if_complete(filter, datagram);
    }
    return keeps;
}

const struct trace_event *
fragment_filter_next_released(struct fragment_filter *filter)
{
    free(filter->last_released);
    filter->last_released = pop_held(filter, &filter->released);
    return filter->last_released;
}
