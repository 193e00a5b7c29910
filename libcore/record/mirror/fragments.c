#include "record/mirror/fragments.h"

#include "base/lru.h"
#include "base/memory.h"

enum { MAX_DATAGRAMS = 1 << 16 };

struct held {
    STAILQ_ENTRY(held) node;
    struct trace_event *event;
};

STAILQ_HEAD(held_list, held);

struct fragments_datagram {
    struct lru_node node;
    int64_t start_time;
    struct held_list held;
    bool keeps;

    /* A datagram that loops or is duplicated passes more than once. */
    size_t passes;
    size_t size; /* Or 0 before the last fragment. */
    size_t bytes_seen;
};

struct fragments {
    struct lru datagrams; /* By the time of their first arrival. */
    size_t held_bytes;
    struct held_list released;
    struct trace_event *last_released;
};

struct fragments *
fragments_create(void)
{
    struct fragments *fragments = xcalloc(1, sizeof *fragments);

    STAILQ_INIT(&fragments->released);
    return fragments;
}

/* The caller frees the result, which is NULL if the list is empty. */
static struct trace_event *
pop_held(struct fragments *fragments, struct held_list *list)
{
    struct held *held = STAILQ_FIRST(list);
    struct trace_event *event = held ? held->event : NULL;

    if (held) {
        fragments->held_bytes -= trace_event_clone_size(event);
        STAILQ_REMOVE_HEAD(list, node);
        free(held);
    }
    return event;
}

static void
drop_held(struct fragments *fragments, struct held_list *list)
{
    while (!STAILQ_EMPTY(list)) {
        free(pop_held(fragments, list));
    }
}

static void
forget(struct fragments *fragments, struct fragments_datagram *datagram)
{
    drop_held(fragments, &datagram->held);
    free(lru_remove(&fragments->datagrams, &datagram->node));
}

void
fragments_destroy(struct fragments *fragments)
{
    if (fragments) {
        while (lru_count(&fragments->datagrams)) {
            forget(fragments, lru_oldest(&fragments->datagrams));
        }
        lru_destroy(&fragments->datagrams, free);
        drop_held(fragments, &fragments->released);
        free(fragments->last_released);
        free(fragments);
    }
}

static void
make_room(struct fragments *fragments, int64_t now)
{
    struct fragments_datagram *oldest;

    while ((oldest = lru_oldest(&fragments->datagrams))
           && (now - oldest->start_time > FRAGMENTS_TIMEOUT
               || lru_count(&fragments->datagrams) >= MAX_DATAGRAMS
               || fragments->held_bytes > FRAGMENTS_MAX_HELD_BYTES)) {
        forget(fragments, oldest);
    }
}

static struct fragments_datagram *
add_part(struct fragments *fragments, const struct fragment *part, int64_t now)
{
    make_room(fragments, now);

    struct fragments_datagram *datagram =
        lru_find(&fragments->datagrams, part->datagram, part->id);
    if (!datagram) {
        datagram = xcalloc(1, sizeof *datagram);
        datagram->start_time = now;
        STAILQ_INIT(&datagram->held);
        lru_insert(&fragments->datagrams, &datagram->node, part->datagram,
                   part->id);
    }
    datagram->bytes_seen += part->size;
    if (part->is_last) {
        datagram->size = part->offset + part->size;
    }
    return datagram;
}

/* The sender may then use the identification again. */
static void
forget_if_complete(struct fragments *fragments,
                   struct fragments_datagram *datagram)
{
    if (datagram->size
        && datagram->bytes_seen == datagram->passes * datagram->size) {
        forget(fragments, datagram);
    }
}

void
fragments_see_first(struct fragments *fragments, const struct fragment *part,
                    int64_t time, bool keeps)
{
    struct fragments_datagram *datagram = add_part(fragments, part, time);

    datagram->passes++;
    datagram->keeps = keeps;
    if (keeps) {
        STAILQ_CONCAT(&fragments->released, &datagram->held);
    }
    drop_held(fragments, &datagram->held);
    forget_if_complete(fragments, datagram);
}

bool
fragments_keep_later(struct fragments *fragments, const struct fragment *part,
                     const struct trace_event *event)
{
    struct fragments_datagram *datagram =
        add_part(fragments, part, event->time);
    bool keeps = datagram->keeps;

    if (!datagram->passes) {
        struct held *held = xmalloc(sizeof *held);

        held->event = trace_event_clone(event);
        fragments->held_bytes += trace_event_clone_size(event);
        STAILQ_INSERT_TAIL(&datagram->held, held, node);
    } else {
        forget_if_complete(fragments, datagram);
    }
    return keeps;
}

const struct trace_event *
fragments_next_released(struct fragments *fragments)
{
    free(fragments->last_released);
    fragments->last_released = pop_held(fragments, &fragments->released);
    return fragments->last_released;
}
