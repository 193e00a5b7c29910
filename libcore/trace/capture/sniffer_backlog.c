#include "trace/capture/sniffer_backlog.h"

#include <string.h>

void
backlog_destroy(struct backlog *backlog)
{
    free(backlog->heap.items);
}

static bool
precedes(const struct backlog_slot *a, const struct backlog_slot *b)
{
    return a->frame != b->frame ? a->frame < b->frame : a->serial < b->serial;
}

void
backlog_push(struct backlog *backlog, const struct backlog_item *item)
{
    size_t size = item->messages.size;
    struct backlog_item *copy = xmalloc(sizeof *copy + size);
    struct backlog_slot slot = {item->stamp.frame, backlog->pushed++, copy};

    *copy = *item;
    if (size) {
        copy->messages.data = memcpy(copy + 1, item->messages.data, size);
    }
    copy->weight += sizeof slot + sizeof *copy + size;
    backlog->weight += copy->weight;

    size_t place = backlog->heap.count;
    VECTOR_PUSH(&backlog->heap, slot);
    struct backlog_slot *slots = backlog->heap.items;
    while (place && precedes(&slot, &slots[(place - 1) / 2])) {
        slots[place] = slots[(place - 1) / 2];
        place = (place - 1) / 2;
    }
    slots[place] = slot;
}

struct backlog_item *
backlog_front(const struct backlog *backlog)
{
    return backlog->heap.count ? backlog->heap.items[0].item : NULL;
}

struct backlog_item *
backlog_pop(struct backlog *backlog)
{
    struct backlog_slot *slots = backlog->heap.items;
    struct backlog_item *front = slots[0].item;
    size_t count = --backlog->heap.count;
    size_t place = 0;

    for (size_t child = 1; child < count; child = 2 * place + 1) {
        if (child + 1 < count && precedes(&slots[child + 1], &slots[child])) {
            child++;
        }
        if (!precedes(&slots[child], &slots[count])) {
            break;
        }
        slots[place] = slots[child];
        place = child;
    }
    slots[place] = slots[count];
    backlog->weight -= front->weight;
    return front;
}
