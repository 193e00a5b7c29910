#include "mirror/fragments.h"

#include <sys/queue.h>

#include "base/hash.h"
#include "base/memory.h"
#include "mirror/filter.h"

enum {
    MAX_DATAGRAMS = 1 << 16,

    IPV4_MORE_FRAGMENTS = 0x2000,
    IPV4_OFFSET_MASK = 0x1fff,
    IPV6_NEXT_HEADER_OFFSET = 6,
    IPV6_SIZE = 40,
    IPV6_MORE_FRAGMENTS = 0x0001,
    IPV6_OFFSET_MASK = 0xfff8,
    IP_PROTOCOL_AUTHENTICATION = 51,
};

/* One fragment's place in its datagram. */
struct part {
    uint64_t key; /* Of the datagram. */
    size_t offset;
    size_t size;
    bool is_last;
};

struct held {
    STAILQ_ENTRY(held) node;
    struct trace_event *event;
};

STAILQ_HEAD(held_list, held);

struct datagram {
    struct hash_node by_key;
    TAILQ_ENTRY(datagram) by_age;
    int64_t start_time;
    struct held_list held;
    bool keeps;

    /* A datagram that loops or is duplicated passes more than once. */
    size_t passes;
    size_t size; /* Or 0 before the last fragment. */
    size_t bytes_seen;
};

struct fragments {
    struct hash_table by_key;
    TAILQ_HEAD(, datagram) by_age;
    size_t held_bytes;
    struct held_list released;
    struct trace_event *last_released;
};

static struct part
read_ipv4(struct cursor packet, size_t size)
{
    size_t header_size = 4 * (size_t) (cursor_u8(&packet) & 0xf);

    cursor_skip(&packet, 3);

    uint16_t id = cursor_u16(&packet);
    uint16_t position = cursor_u16(&packet);
    cursor_skip(&packet, 1); /* The time to live. */
    return (struct part){
        .key = (uint64_t) cursor_u8(&packet) << 32 | id,
        .offset = 8 * (size_t) (position & IPV4_OFFSET_MASK),
        .size = size - header_size,
        .is_last = !(position & IPV4_MORE_FRAGMENTS),
    };
}

static struct part
read_ipv6(struct cursor packet, size_t size)
{
    size_t captured = packet.left;

    cursor_skip(&packet, IPV6_NEXT_HEADER_OFFSET);

    uint8_t next = cursor_u8(&packet);
    cursor_skip(&packet, IPV6_SIZE - IPV6_NEXT_HEADER_OFFSET - 1);
    while (next != IP_PROTOCOL_FRAGMENT && !packet.failed) {
        size_t unit = next == IP_PROTOCOL_AUTHENTICATION ? 4 : 8;

        next = cursor_u8(&packet);
        cursor_skip(&packet, 6 + unit * cursor_u8(&packet));
    }
    cursor_skip(&packet, 2);

    uint16_t position = cursor_u16(&packet);
    uint32_t id = cursor_u32(&packet);
    return (struct part){
        .key = id,
        .offset = position & IPV6_OFFSET_MASK,
        .size = size - (captured - packet.left),
        .is_last = !(position & IPV6_MORE_FRAGMENTS),
    };
}

static struct part
read_part(struct bytes frame, const struct header *header,
          const struct frame_layout *layout)
{
    size_t captured = layout->end - layout->network;
    struct cursor packet = cursor_open(frame.data + layout->network, captured);
    struct part part = header_get(header, FIELD_ETH_TYPE) == ETH_TYPE_IPV4
                           ? read_ipv4(packet, captured + layout->missing)
                           : read_ipv6(packet, captured + layout->missing);
    size_t addresses =
        offsetof(struct header, ipv6_label) - offsetof(struct header, nw_src);

    /* Two VLANs may use the same addresses. */
    part.key = hash_bytes(
        (const uint8_t *) header + offsetof(struct header, nw_src), addresses,
        hash_uint(part.key,
                  header_get(header, FIELD_VLAN_TCI) & VLAN_VID_MASK));
    return part;
}

struct fragments *
fragments_create(void)
{
    struct fragments *fragments = xcalloc(1, sizeof *fragments);

    TAILQ_INIT(&fragments->by_age);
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
forget(struct fragments *fragments, struct datagram *datagram)
{
    drop_held(fragments, &datagram->held);
    hash_table_remove(&fragments->by_key, &datagram->by_key);
    TAILQ_REMOVE(&fragments->by_age, datagram, by_age);
    free(datagram);
}

void
fragments_destroy(struct fragments *fragments)
{
    if (fragments) {
        HASH_TABLE_FOR_EACH (struct datagram, datagram, by_key,
                             &fragments->by_key) {
            forget(fragments, datagram);
        }
        drop_held(fragments, &fragments->released);
        hash_table_destroy(&fragments->by_key);
        free(fragments->last_released);
        free(fragments);
    }
}

static void
make_room(struct fragments *fragments, int64_t now)
{
    struct datagram *oldest = TAILQ_FIRST(&fragments->by_age);

    while (oldest
           && (now - oldest->start_time > FRAGMENTS_TIMEOUT
               || fragments->by_key.count >= MAX_DATAGRAMS
               || fragments->held_bytes > FRAGMENTS_MAX_HELD_BYTES)) {
        struct datagram *next = TAILQ_NEXT(oldest, by_age);

        forget(fragments, oldest);
        oldest = next;
    }
}

static struct datagram *
add_part(struct fragments *fragments, struct part part, int64_t now)
{
    make_room(fragments, now);

    struct datagram *datagram =
        hash_node_owner(hash_table_find(&fragments->by_key, part.key),
                        offsetof(struct datagram, by_key));
    if (!datagram) {
        datagram = xcalloc(1, sizeof *datagram);
        datagram->start_time = now;
        STAILQ_INIT(&datagram->held);
        hash_table_insert(&fragments->by_key, &datagram->by_key, part.key);
        TAILQ_INSERT_TAIL(&fragments->by_age, datagram, by_age);
    }
    datagram->bytes_seen += part.size;
    if (part.is_last) {
        datagram->size = part.offset + part.size;
    }
    return datagram;
}

/* The sender may then use the identification again. */
static void
forget_if_complete(struct fragments *fragments, struct datagram *datagram)
{
    if (datagram->size
        && datagram->bytes_seen == datagram->passes * datagram->size) {
        forget(fragments, datagram);
    }
}

void
fragments_see_first(struct fragments *fragments,
                    const struct trace_event *event,
                    const struct header *header,
                    const struct frame_layout *layout, bool keeps)
{
    struct datagram *datagram = add_part(
        fragments, read_part(event->bytes, header, layout), event->time);

    datagram->passes++;
    datagram->keeps = keeps;
    if (keeps) {
        STAILQ_CONCAT(&fragments->released, &datagram->held);
    }
    drop_held(fragments, &datagram->held);
    forget_if_complete(fragments, datagram);
}

bool
fragments_keep_later(struct fragments *fragments,
                     const struct trace_event *event,
                     const struct header *header,
                     const struct frame_layout *layout)
{
    struct datagram *datagram = add_part(
        fragments, read_part(event->bytes, header, layout), event->time);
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
