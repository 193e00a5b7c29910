#include "model/switch/support.h"

#include "openflow/action/action_text.h"
#include "openflow/match/match_text.h"
#include "openflow/match/port.h"

/* An exec reads the connection that the packet had before its ct. */
static bool
reads_connection(const struct action *action)
{
    unsigned int offset = action->type == ACTION_MOVE
                              ? field_get(action->move.source.field)->offset
                              : 0;

    return offset >= offsetof(struct header, ct_state)
           && offset <= offsetof(struct header, ct_nw_proto);
}

static const char *
exec_gap(const struct action_ct *ct, struct arena *arena)
{
    ACTIONS_FOR_EACH (action, &ct->nested) {
        const char *gap = ct->table != TABLE_NONE && reads_connection(action)
                              ? "an exec that reads the connection"
                              : support_action_gap(action, arena);

        if (gap) {
            return gap;
        }
    }
    return NULL;
}

/* Moves a text to the arena. */
static const char *
keep(struct buffer *text, struct arena *arena)
{
    const char *kept = arena_string(arena, buffer_string(text));

    buffer_destroy(text);
    return kept;
}

static const char *
name_unknown(const struct action *action, struct arena *arena)
{
    struct buffer text = {0};

    action_format(&text, action, NULL);
    return keep(&text, arena);
}

const char *
support_action_gap(const struct action *action, struct arena *arena)
{
    if (action->type == ACTION_UNKNOWN
        || action->type == ACTION_UNKNOWN_INSTRUCTION) {
        return name_unknown(action, arena);
    }
    if (action_has_flag(action, ACTION_NOT_MODELLED)
        || action_is_opaque(action)) {
        return action_name(action->type);
    }
    return action->type == ACTION_CT ? exec_gap(action->ct, arena) : NULL;
}

const char *
support_match_gap(const struct match *match, struct arena *arena)
{
    struct buffer text = {0};

    buffer_put_string(&text, "a match on an unknown field (");
    match_format_opaque(&text, match);
    buffer_put_char(&text, ')');
    return keep(&text, arena);
}

bool
support_sets_icmp(const struct action_set *set, bool ipv6, enum field_id *field)
{
    if (set->field == FIELD_TP_SRC) {
        *field = ipv6 ? FIELD_ICMPV6_TYPE : FIELD_ICMP_TYPE;
    } else {
        *field = ipv6 ? FIELD_ICMPV6_CODE : FIELD_ICMP_CODE;
    }
    return set->form == SET_FORM_NAMED
           && (set->field == FIELD_TP_SRC || set->field == FIELD_TP_DST);
}

bool
support_may_forward(const struct actions *actions)
{
    ACTIONS_FOR_EACH (action, actions) {
        struct action_operands has = action_operands(action);

        if ((has.port && *has.port != PORT_CONTROLLER) || has.group || has.table
            || action_has_flag(action, ACTION_PICKS_PORT | ACTION_NOT_MODELLED)
            || (has.nested && support_may_forward(has.nested))) {
            return true;
        }
    }
    return false;
}
