#include "model/switch/action_order.h"

/* A set keeps the last action of each slot, and all of SLOT_WRITE. */
enum action_order_slot {
    SLOT_NONE,
    SLOT_COPY_TTL_IN,
    SLOT_POP_VLAN,
    SLOT_POP_MPLS,
    SLOT_POP_PBB,
    SLOT_DECAP,
    SLOT_ENCAP,
    SLOT_PUSH_MPLS,
    SLOT_PUSH_PBB,
    SLOT_PUSH_VLAN,
    SLOT_COPY_TTL_OUT,
    SLOT_DEC_TTL,
    SLOT_DEC_MPLS_TTL,
    SLOT_DEC_NSH_TTL,
    SLOT_WRITE,

    /* Only the first of these that is filled runs.  Nobody knows where an
     * unknown action belongs, so it must not be lost behind another. */
    SLOT_UNKNOWN,
    SLOT_GROUP,
    SLOT_OUTPUT,
    SLOT_RESUBMIT,
    SLOT_CT_CLEAR,
    SLOT_CT,
    SLOT_COUNT
};

static const uint8_t slots[ACTION_TYPE_COUNT] = {
    [ACTION_COPY_TTL_IN] = SLOT_COPY_TTL_IN,
    [ACTION_POP_VLAN] = SLOT_POP_VLAN,
    [ACTION_STRIP_VLAN] = SLOT_POP_VLAN,
    [ACTION_POP_MPLS] = SLOT_POP_MPLS,
    [ACTION_POP_PBB] = SLOT_POP_PBB,
    [ACTION_DECAP] = SLOT_DECAP,
    [ACTION_ENCAP] = SLOT_ENCAP,
    [ACTION_PUSH_MPLS] = SLOT_PUSH_MPLS,
    [ACTION_PUSH_PBB] = SLOT_PUSH_PBB,
    [ACTION_PUSH_VLAN] = SLOT_PUSH_VLAN,
    [ACTION_COPY_TTL_OUT] = SLOT_COPY_TTL_OUT,
    [ACTION_DEC_TTL] = SLOT_DEC_TTL,
    [ACTION_DEC_MPLS_TTL] = SLOT_DEC_MPLS_TTL,
    [ACTION_DEC_NSH_TTL] = SLOT_DEC_NSH_TTL,
    [ACTION_SET_FIELD] = SLOT_WRITE,
    [ACTION_MOVE] = SLOT_WRITE,
    [ACTION_SET_QUEUE] = SLOT_WRITE,
    [ACTION_UNKNOWN] = SLOT_UNKNOWN,
    [ACTION_GROUP] = SLOT_GROUP,
    [ACTION_OUTPUT] = SLOT_OUTPUT,
    [ACTION_RESUBMIT] = SLOT_RESUBMIT,
    [ACTION_CT_CLEAR] = SLOT_CT_CLEAR,
    [ACTION_CT] = SLOT_CT,
};

bool
action_order_allows(const struct action *action)
{
    return slots[action->type] != SLOT_NONE;
}

bool
action_order_is_final(const struct action *action)
{
    return slots[action->type] >= SLOT_UNKNOWN;
}

struct actions
action_order(const struct actions *written, size_t count, struct arena *arena)
{
    const struct action *last[SLOT_COUNT] = {0};
    size_t total = 0;

    for (size_t i = 0; i < count; i++) {
        ACTIONS_FOR_EACH (action, &written[i]) {
            last[slots[action->type]] = action;
            total++;
        }
    }

    enum action_order_slot final = SLOT_UNKNOWN;
    while (final < SLOT_COUNT && !last[final]) {
        final++;
    }
    if (final == SLOT_COUNT) {
        return (struct actions){0};
    }

    struct action *items = arena_array(arena, total, sizeof *items);
    size_t used = 0;

    for (enum action_order_slot slot = SLOT_NONE + 1; slot < SLOT_WRITE;
         slot++) {
        if (last[slot]) {
            items[used++] = *last[slot];
        }
    }
    for (size_t i = 0; i < count; i++) {
        ACTIONS_FOR_EACH (action, &written[i]) {
            if (slots[action->type] == SLOT_WRITE) {
                items[used++] = *action;
            }
        }
    }
    items[used++] = *last[final];
    return (struct actions){items, used};
}
