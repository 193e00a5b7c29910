#include "openflow/action/action.h"

#include "openflow/action/action_text.h"
#include "openflow/action/action_wire.h"

static bool
is_lost(struct subfield subfield)
{
    const struct field *field = field_get(subfield.field);

    return subfield.bits && field_is_tunnel_option(field)
           && subfield.start + subfield.bits > field->stored_bits;
}

bool
action_is_opaque(const struct action *action)
{
    if (action->type == ACTION_SET_FIELD) {
        const struct field *field = field_get(action->set.field);

        return field_is_tunnel_option(field)
               && (!field->length || !field_holds(field, action->set.value));
    }

    struct action_operands operands = action_operands(action);
    return action->type == ACTION_UNKNOWN
           || action->type == ACTION_UNKNOWN_INSTRUCTION
           || is_lost(operands.reads) || is_lost(operands.writes);
}

/* Writes one spelling of an action.  The latest version's wire form leaves the
 * fewest choices; the text covers what that lacks. */
static void
put_canonical(struct buffer *out, const struct action *action)
{
    struct error error;

    buffer_clear(out);
    if (action->type == ACTION_SET_FIELD && !action_is_opaque(action)) {
        struct header_patch patch;

        field_patch(field_get(action->set.field), action->set.value,
                    action->set.mask, &patch);
        buffer_put_u16(out, patch.offset);
        buffer_put(out, patch.value, patch.size);
        buffer_put(out, patch.mask, patch.size);
    } else if (action->type == ACTION_OUTPUT
               && action->output.port != PORT_CONTROLLER) {
        buffer_put_u32(out, action->output.port);
    } else if (!instructions_encode(out, OPENFLOW_1_5,
                                    &(struct actions){action, 1}, &error)) {
        buffer_clear(out);
        action_format(out, action, NULL);
    }
}

static enum action_type
canonical_type(const struct action *action)
{
    return action->type == ACTION_STRIP_VLAN ? ACTION_POP_VLAN : action->type;
}

bool
actions_equal(const struct actions *a, const struct actions *b)
{
    struct buffer a_form = {0};
    struct buffer b_form = {0};
    bool equal = a->count == b->count;

    for (size_t i = 0; equal && i < a->count; i++) {
        const struct action *x = &a->items[i];
        const struct action *y = &b->items[i];

        if (canonical_type(x) != canonical_type(y)) {
            equal = false;
        } else if (x->type == ACTION_CLONE || x->type == ACTION_WRITE_ACTIONS) {
            equal = actions_equal(&x->nested, &y->nested);
        } else {
            put_canonical(&a_form, x);
            put_canonical(&b_form, y);
            equal = a_form.size == b_form.size
                    && !memcmp(a_form.data, b_form.data, a_form.size);
        }
    }
    buffer_destroy(&a_form);
    buffer_destroy(&b_form);
    return equal;
}

bool
actions_output_to_port(const struct actions *actions, uint32_t port)
{
    ACTIONS_FOR_EACH (action, actions) {
        struct action_operands has = action_operands(action);

        if ((has.port && *has.port == port)
            || (has.nested && actions_output_to_port(has.nested, port))) {
            return true;
        }
    }
    return false;
}

bool
actions_output_to_group(const struct actions *actions, uint32_t group)
{
    ACTIONS_FOR_EACH (action, actions) {
        struct action_operands has = action_operands(action);

        if ((has.group && *has.group == group)
            || (has.nested && actions_output_to_group(has.nested, group))) {
            return true;
        }
    }
    return false;
}
