#include "model/switch/action_set.h"

#include "model/switch/action_order.h"
#include "openflow/match/port.h"

struct action_writes {
    const struct action_writes *earlier;
    struct actions actions;
    size_t count; /* With the earlier ones. */
};

struct stack_item {
    const struct stack_item *below;
    struct header value; /* The bits are the low ones of xxreg0. */
};

const struct action_writes *
action_writes_add(const struct action_writes *earlier, struct actions actions,
                  struct arena *arena)
{
    struct action_writes *written = arena_allocate(arena, sizeof *written);

    *written = (struct action_writes){earlier, actions,
                                      earlier ? earlier->count + 1 : 1};
    return written;
}

struct actions
action_writes_order(const struct action_writes *written, struct arena *arena)
{
    if (!written) {
        return (struct actions){0};
    }

    size_t count = written->count;
    struct actions *lists = arena_array(arena, count, sizeof *lists);

    for (; written; written = written->earlier) {
        lists[written->count - 1] = written->actions;
    }
    return action_order(lists, count, arena);
}

uint32_t
action_writes_output(const struct action_writes *written)
{
    uint32_t port = PORT_UNSET;

    for (; written; written = written->earlier) {
        uint32_t own = PORT_UNSET;

        ACTIONS_FOR_EACH (action, &written->actions) {
            if (action->type == ACTION_GROUP) {
                return PORT_UNSET;
            }
            own = action->type == ACTION_OUTPUT ? action->output.port : own;
        }
        port = port == PORT_UNSET ? own : port;
    }
    return port;
}

/* Copies a subfield of one header to one of another, bit by bit. */
static void
copy_bits(struct subfield from, const struct header *source, struct subfield to,
          struct header *destination)
{
    for (uint16_t i = 0; i < to.bits; i++) {
        struct subfield from_bit = {from.field, from.start + i, 1};
        struct subfield to_bit = {to.field, to.start + i, 1};

        subfield_set(to_bit, destination,
                     i < from.bits ? subfield_get(from_bit, source) : 0);
    }
}

static struct subfield
stack_bits(void)
{
    return (struct subfield){FIELD_XXREG0, 0, field_get(FIELD_XXREG0)->bits};
}

const struct stack_item *
stack_push(const struct stack_item *stack, struct subfield source,
           const struct header *header, struct arena *arena)
{
    struct stack_item *item = arena_allocate(arena, sizeof *item);

    copy_bits(source, header, stack_bits(), &item->value);
    item->below = stack;
    return item;
}

const struct stack_item *
stack_pop(const struct stack_item *stack, struct subfield destination,
          struct header *header)
{
    if (!stack) {
        return NULL;
    }
    copy_bits(stack_bits(), &stack->value, destination, header);
    return stack->below;
}
