#include "model/switch/deadline.h"

static void
place(deadline_heap *heap, size_t position, struct deadline_slot slot)
{
    heap->items[position - 1] = slot;
    slot.deadline->position = position;
}

static int64_t
time_at(const deadline_heap *heap, size_t position)
{
    return heap->items[position - 1].time;
}

/* Puts 'slot' where it belongs, starting from the hole at 'position'. */
static void
settle(deadline_heap *heap, size_t position, struct deadline_slot slot)
{
    while (position > 1 && time_at(heap, position / 2) > slot.time) {
        place(heap, position, heap->items[position / 2 - 1]);
        position /= 2;
    }
    for (size_t child; (child = position * 2) <= heap->count;
         position = child) {
        if (child < heap->count
            && time_at(heap, child + 1) < time_at(heap, child)) {
            child++;
        }
        if (time_at(heap, child) >= slot.time) {
            break;
        }
        place(heap, position, heap->items[child - 1]);
    }
    place(heap, position, slot);
}

void
deadline_set(deadline_heap *heap, struct deadline *deadline, int64_t time)
{
    size_t position = deadline->position;

    if (time != DEADLINE_NEVER) {
        struct deadline_slot slot = {time, deadline};

        if (!position) {
            VECTOR_PUSH(heap, slot);
            position = heap->count;
        }
        settle(heap, position, slot);
    } else if (position) {
        struct deadline_slot last = heap->items[--heap->count];

        deadline->position = 0;
        if (position <= heap->count) {
            settle(heap, position, last);
        }
    }
}
