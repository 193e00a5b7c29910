#include "openflow/action/action_reference.h"

void
references_visit(const struct actions *actions,
                 void (*visit)(void *context, struct reference), void *context)
{
    ACTIONS_FOR_EACH (action, actions) {
        struct action_operands has = action_operands(action);

        if (has.port) {
            visit(context, (struct reference){REFERENCE_PORT, *has.port});
        } else if (has.group) {
            visit(context, (struct reference){REFERENCE_GROUP, *has.group});
        } else if (has.meter) {
            visit(context, (struct reference){REFERENCE_METER, *has.meter});
        } else if (has.nested) {
            references_visit(has.nested, visit, context);
        } else if (action->type == ACTION_LEARN) {
            visit(context, (struct reference){REFERENCE_LEARN_TABLE,
                                              action->learn->table});
        }
    }
}
